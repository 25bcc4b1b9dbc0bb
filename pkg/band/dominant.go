package band

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// pair is a feature of x matched with one of y.
type pair struct {
	x, y *feature
	// distance is between the descriptors, scaled to length 1. gap is the difference
	// between the amplitudes, in standard deviations of the series.
	distance, gap float64
	score         float64
	// kept is set by prune and by chain.
	kept bool
}

// dominantPairs matches each feature of x with the feature of y whose descriptor
// is nearest, among those within the thresholds, if no other comes close. The
// pairs are in order of position in x.
func dominantPairs(ctx context.Context, xs, ys *Series, o Options) ([]pair, error) {
	x, xErr := xs.features(o.Kind)
	y, yErr := ys.features(o.Kind)
	if err := cmp.Or(xErr, yErr); err != nil || len(x.features) == 0 || len(y.features) == 0 {
		return nil, err
	}
	if x.bins != y.bins {
		return nil, fmt.Errorf("one series has descriptors of %d bins and the other of %d", x.bins, y.bins)
	}

	t, pairs := o.thresholds(), make([]pair, 0, len(x.features))
	// y.features[from:to] are those in the channel of f whose scale is near enough to its own.
	from, to := 0, 0
	descriptor := make(probe, 0, 24)
	for i := range x.features {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f, g := &x.features[i], y.features
		for from < len(g) && (g[from].channel < f.channel || g[from].channel == f.channel && float64(g[from].scale)*t.Scale < float64(f.scale)) {
			from++
		}
		for to = max(to, from); to < len(g) && g[to].channel == f.channel && float64(g[to].scale) <= float64(f.scale)*t.Scale; {
			to++
		}
		unit := max(x.deviations[f.channel], y.deviations[f.channel], math.SmallestNonzeroFloat64)
		descriptor = descriptor.load(x.from(i)[:wordsFor(x.bins)])
		if p, ok := dominant(f, descriptor, g[from:to], y.from(from), unit, &t); ok {
			pairs = append(pairs, p)
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return int(a.x.position - b.x.position) })
	return pairs, nil
}

// dominant picks the match of f among candidates, whose packed descriptors are at the
// start of words. unit is the standard deviation that amplitudes are measured in.
func dominant(f *feature, descriptor probe, candidates []feature, words []uint64, unit float64, t *Thresholds) (pair, bool) {
	const none = math.MaxInt32
	maxGap := t.Amplitude * unit
	nearest, best, second := 0, none, none
	for j := range candidates {
		g := &candidates[j]
		d, shift := int(f.squares+g.squares)-2*descriptor.dot(words[j*len(descriptor):]), math.Abs(f.place-g.place)
		// Written as assignments, which compile without branches to mispredict.
		if math.Abs(f.amplitude-g.amplitude) > maxGap {
			d = none
		}
		if shift > t.Shift {
			d = none
		}
		// Repeats of one shape have equal descriptors. The nearest in time wins such a tie.
		if d == best && d != none && shift < math.Abs(f.place-candidates[nearest].place) {
			nearest = j
		}
		if d < best {
			nearest = j
		}
		best, second = min(best, d), min(second, max(best, d))
	}
	if best == none || second != none && float64(best)*t.Dominance*t.Dominance > float64(second) {
		return pair{}, false
	}
	g := &candidates[nearest]
	return pair{x: f, y: g, distance: math.Sqrt(float64(best)) / math.MaxUint8, gap: math.Abs(f.amplitude-g.amplitude) / unit}, true
}
