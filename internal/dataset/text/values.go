package text

import "slices"

// Values collects numbers in blocks. A growing slice would leave copies behind, and so take
// twice its Budget before that refused it.
type Values struct {
	full [][]float64
	last []float64
}

// Append adds a number.
func (v *Values) Append(x float64) {
	const block = 1 << 13
	if len(v.last) == cap(v.last) {
		if len(v.last) > 0 {
			v.full = append(v.full, v.last)
		}
		v.last = make([]float64, 0, min(max(8, len(v.last)+len(v.last)/2), block))
	}
	v.last = append(v.last, x)
}

// Empty reports whether there is no number.
func (v *Values) Empty() bool { return len(v.last) == 0 }

// Last returns the latest number.
func (v *Values) Last() float64 { return v.last[len(v.last)-1] }

// All returns the numbers in one slice, and the same slice at each call.
func (v *Values) All() []float64 {
	if v.full != nil {
		v.full, v.last = nil, slices.Concat(append(v.full, v.last)...)
	}
	return v.last
}
