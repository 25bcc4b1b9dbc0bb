package features

import (
	"math"
	"math/bits"
	"slices"
)

// minStrength keeps rounding noise on straight stretches from becoming keypoints.
const minStrength = 1e-6

// usualPoints is the most keypoints that the default settings hold at once, to size buffers.
const usualPoints = 64

// keypoint is an extremum of the differences of Gaussians.
type keypoint struct {
	// It lies at index plus offset, in the samples of its octave.
	octave, level, index int
	offset               float64
	strength             float32
}

// keypoints returns the maxima and minima that pass the epsilon test, or the
// strongest s.Keep of them.
func (space scaleSpace) keypoints(s Settings, work *scratch) []keypoint {
	differences := make([][]float64, s.Levels+2)
	for l := range differences {
		differences[l] = work.take(len(space.octaves[0][0]))
	}
	points := work.points[:0]
	floor := minStrength
	// Coarse octaves first: theirs tend to be strong, which soon raises the floor.
	for o := range slices.Backward(space.octaves) {
		space.differences(differences, o)
		for l := 1; l <= s.Levels; l++ {
			d := differences[l]
			for i := 1; i < len(d)-1; i++ {
				if math.Abs(d[i]) < floor || !extreme(differences[l-1:l+2], i, 1-s.Epsilon) {
					continue
				}
				points = append(points, keypoint{o, l, i, vertex(d[i-1], d[i], d[i+1]), float32(math.Abs(d[i]))})
				if s.Keep > 0 && len(points)/2 >= s.Keep {
					points = strongest(points, s.Keep)
					floor = float64(points[s.Keep-1].strength)
				}
			}
		}
	}
	work.points = points
	if s.Keep > 0 {
		return strongest(points, s.Keep)
	}
	return points
}

// strongest prefers, among equals, the keypoint that was found first.
func strongest(points []keypoint, keep int) []keypoint {
	return lowest(points, keep, func(k *keypoint) uint32 { return descending(k.strength) })
}

// descending is a key that is lower for a greater strength.
func descending(strength float32) uint32 { return ^math.Float32bits(strength) }

// lowest overwrites items with up to n of them, in order of their keys, and equal ones in
// the order given. It sorts integers, which is faster than comparing and swapping the items.
func lowest[T keypoint | Feature](items []T, n int, key func(*T) uint32) []T {
	order := make([]uint64, 0, usualPoints)
	for i := range items {
		order = append(order, uint64(key(&items[i]))<<32|uint64(i))
	}
	sortDistinct(order)
	sorted := make([]T, 0, usualPoints)
	for _, o := range order[:min(n, len(order))] {
		sorted = append(sorted, items[uint32(o)])
	}
	return items[:copy(items, sorted)]
}

// sortDistinct places each of a few keys by counting the lower ones, since a sort would mispredict half its branches.
func sortDistinct(keys []uint64) {
	if len(keys) > usualPoints {
		slices.Sort(keys)
		return
	}
	var sorted [usualPoints]uint64
	// Two at a time, since each count waits for its own last sum.
	for i := 0; i < len(keys); i += 2 {
		a, b := keys[i], keys[min(i+1, len(keys)-1)]
		var belowA, belowB uint64
		for _, other := range keys {
			belowA, belowB = belowA+below(other, a), belowB+below(other, b)
		}
		sorted[belowA], sorted[belowB] = a, b
	}
	copy(keys, sorted[:])
}

// below is 1 if a < b, and otherwise 0.
func below(a, b uint64) uint64 {
	_, borrow := bits.Sub64(a, b, 0)
	return borrow
}

// extreme reports whether the middle level at i reaches factor times each of its
// neighbours, in the direction of its own sign.
func extreme(levels [][]float64, i int, factor float64) bool {
	v := levels[1][i]
	factor, v = math.Copysign(factor, v), math.Abs(v)
	for _, level := range levels {
		if v < factor*level[i-1] || v < factor*level[i] || v < factor*level[i+1] {
			return false
		}
	}
	return true
}

// vertex is the offset of the turning point of the parabola through three
// values, within half a sample. It places coarse keypoints between samples.
func vertex(left, centre, right float64) float64 {
	curvature := (left - centre) + (right - centre)
	if curvature == 0 || (curvature < 0) != (centre > 0) {
		return 0
	}
	return min(max((left-right)/(2*curvature), -0.5), 0.5)
}
