package kernel

import "math"

const (
	keoghVectors = 4
	keoghGroup   = 8
)

// SortedEnvelope holds the range that each point of a window must be in to cost
// nothing, in the order in which the points are tried.
type SortedEnvelope struct {
	points []keoghPoint
	// count leaves out the padding up to a whole group; length is the window's.
	count, length int
}

type keoghPoint struct {
	offset       int // in bytes
	upper, lower float64
}

type keoghFrame struct {
	values, means, scales, out *float64
	first, lastGroup           *keoghPoint
	bound, weight              float64
}

// Add appends the point at index of a window.
func (e *SortedEnvelope) Add(index int, lower, upper float64) {
	e.points = append(e.points[:e.count], keoghPoint{8 * index, upper, lower})
	e.count, e.length = e.count+1, max(e.length, index+1)
	for len(e.points)%keoghGroup != 0 {
		e.points = append(e.points, keoghPoint{0, math.Inf(1), math.Inf(-1)})
	}
}

// Keogh lowers sums[t] to weight times LB_Keogh of the window of values from t, less
// means[t] and times scales[t]. It may stop short at any such product above bound.
func (s *Set) Keogh(sums, values, means, scales []float64, e *SortedEnvelope, abs bool, weight, bound float64) {
	bound /= weight
	values, means, scales = values[:len(sums)+e.length-1], means[:len(sums)], scales[:len(sums)]
	t, fill := 0, s.keogh[0]
	if abs {
		fill = s.keogh[1]
	}
	if step := keoghVectors * s.Lanes; fill != nil && len(sums) >= step {
		f := &keoghFrame{first: &e.points[0], lastGroup: &e.points[len(e.points)-keoghGroup], bound: bound, weight: weight}
		for ; t+step <= len(sums); t += step {
			f.values, f.means, f.scales, f.out = &values[t], &means[t], &scales[t], &sums[t]
			fill(f)
		}
	}
	for ; t < len(sums); t++ {
		sums[t] = min(sums[t], weight*e.keogh(values[t:], means[t], scales[t], abs, bound))
	}
}

// keogh returns LB_Keogh of one window, or any sum above bound.
func (e *SortedEnvelope) keogh(window []float64, mean, scale float64, abs bool, bound float64) (sum float64) {
	for _, p := range e.points[:e.count] {
		z := float64((window[p.offset/8] - mean) * scale)
		if z > p.upper {
			sum += costOf(abs, z-p.upper)
		} else if z < p.lower {
			sum += costOf(abs, p.lower-z)
		}
		if sum > bound {
			break
		}
	}
	return sum
}
