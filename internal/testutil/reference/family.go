package reference

import (
	"math"
	"math/rand/v2"
)

// Family makes series that are awkward for a lower bound: alike enough to be close, and at one
// level and magnitude, which may be anything from the least float64 to 1e100.
type Family struct {
	random      *rand.Rand
	level, unit float64
	base        []float64
}

// NewFamily draws a level, a magnitude and a shape.
func NewFamily(r *rand.Rand) *Family {
	f := &Family{random: r, unit: 1, base: Walk(r, 64)}
	if r.IntN(2) == 0 {
		f.unit = []float64{5e-324, 1e-310, 1e-200, 1e-162, 1e-150, 1e-40, 1e-20, 1e19, 1e38, 1e96}[r.IntN(10)]
	}
	if r.IntN(3) == 0 {
		f.level = f.unit * math.Pow(10, 16*r.Float64()) * float64(1-2*r.IntN(2))
	}
	return f
}

// Series returns a member. Most are the family's shape with more or less noise, and a few are nothing like it.
func (f *Family) Series(length, channels int) [][]float64 {
	r, all := f.random, make([][]float64, channels)
	kind, noise := r.IntN(12), math.Pow(10, -9*r.Float64()*r.Float64())
	for c := range all {
		all[c] = make([]float64, length)
		unit := f.unit
		if r.IntN(16) == 0 {
			unit = math.Pow(10, 240*r.Float64()-140)
		}
		for i := range all[c] {
			v := f.base[(i*len(f.base)/length+c)%len(f.base)]
			switch kind {
			case 0:
				v = f.base[c%len(f.base)]
			case 1:
				v = r.NormFloat64()
			case 2:
				v += 1000 * float64(r.IntN(length+1)/length)
			case 3:
				v = math.Round(v)
			case 4: // far from the shape at every point, where the bounds are tight
				v = 40 + noise
			default:
				v += noise * r.NormFloat64()
			}
			all[c][i] = min(max(f.level+v*unit, -1e100), 1e100)
		}
	}
	return all
}
