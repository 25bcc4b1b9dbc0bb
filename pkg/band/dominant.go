package band

import (
	"context"
	"fmt"
	"math"
)

// pair is a feature of x matched with one of y.
type pair struct {
	x, y *landmark
	// distance is between the descriptors, which have length 1; gap between the
	// amplitudes, in deviations.
	distance, gap float64
	score         float64
}

// dominantPairs matches each feature of x with the feature of y whose descriptor
// is nearest, among those within the thresholds, if no other comes close.
func dominantPairs(ctx context.Context, xs, ys *Series, t Thresholds) ([]pair, error) {
	x, err := xs.landmarks()
	if err != nil {
		return nil, err
	}
	y, err := ys.landmarks()
	if err != nil || len(x.features) == 0 || len(y.features) == 0 {
		return nil, err
	}
	if x.bins != y.bins {
		return nil, fmt.Errorf("one series has descriptors of %d bins and the other of %d", x.bins, y.bins)
	}

	pairs := make([]pair, 0, len(x.features))
	for i := range x.features {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f := &x.features[i]
		unit := max(x.deviations[f.channel], y.deviations[f.channel], math.SmallestNonzeroFloat64)
		maxGap, minScale, maxScale := t.Amplitude*unit, f.scale/t.Scale, f.scale*t.Scale
		var nearest *landmark
		best, second := math.MaxInt32, math.MaxInt32
		for j := range y.features {
			g := &y.features[j]
			if g.scale < minScale || g.scale > maxScale || math.Abs(f.amplitude-g.amplitude) > maxGap ||
				math.Abs(f.place-g.place) > t.Shift || f.channel != g.channel {
				continue
			}
			d := squaredDistance(f.descriptor, g.descriptor)
			// Repeats of one shape tie, and then the nearest in time is meant.
			if d < best || d == best && math.Abs(f.place-g.place) < math.Abs(f.place-nearest.place) {
				nearest, best, d = g, d, best
			}
			second = min(second, d)
		}
		if nearest == nil || second != math.MaxInt32 && float64(best)*t.Dominance*t.Dominance > float64(second) {
			continue
		}
		pairs = append(pairs, pair{
			x: f, y: nearest,
			distance: math.Sqrt(float64(best)) / math.MaxUint8,
			gap:      math.Abs(f.amplitude-nearest.amplitude) / unit,
		})
	}
	return pairs, nil
}

func squaredDistance(a, b []uint8) int {
	b = b[:len(a)]
	sum := 0
	for i, v := range a {
		d := int(v) - int(b[i])
		sum += d * d
	}
	return sum
}
