package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normal(r *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = r.NormFloat64()
	}
	return values
}

func TestEnvelopeAndProjectionEqualNaive(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var e Envelope[float64]
	var p Projection
	for trial := range 600 {
		n, set, abs := 1+r.IntN(70), Sets()[trial%len(Sets())], r.IntN(2) == 0
		around, values, radius, mean, scale := normal(r, n), normal(r, Padded(n)), r.IntN(n+2), r.NormFloat64(), 3*r.Float64()
		e.Around(set, around, radius)
		got, want := p.Project(set, values, &e, mean, scale, abs, math.Inf(1)), 0.0
		for i := range n {
			near, z := around[max(i-radius, 0):min(i+radius+1, n)], float64((values[i]-mean)*scale)
			lower, upper := slices.Min(near), slices.Max(near)
			nearest := min(max(z, lower), upper)
			if want += costOf(abs, z-nearest); e.Lower[i] != lower || e.Upper[i] != upper || p.Values[i] != nearest {
				t.Fatalf("%s, point %d of %d, radius %d: %v in [%v, %v], want %v in [%v, %v]", set.Name, i, n, radius, p.Values[i], e.Lower[i], e.Upper[i], nearest, lower, upper)
			}
		}
		if math.Abs(got-want) > 1e-13*want {
			t.Fatalf("%s, %d points, radius %d: the sum is %v, want %v", set.Name, n, radius, got, want)
		}
	}
}

func TestMomentsEqualNaive(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n, count, set := 4+r.IntN(30), r.IntN(40), Sets()[trial%len(Sets())]
		values, sums, squares := normal(r, n+count), []float64{0}, []float64{0}
		for i, v := range values {
			sums, squares = append(sums, sums[i]+v), append(squares, squares[i]+v*v)
		}
		means, scales := make([]float64, count), make([]float64, count)
		set.Moments(means, scales, sums, squares, n, 1e-9)
		for at := range count {
			var mean, variance float64
			for _, v := range values[at : at+n] {
				mean += v / float64(n)
			}
			for _, v := range values[at : at+n] {
				variance += (v - mean) * (v - mean) / float64(n)
			}
			if math.Abs(means[at]-mean) > 1e-12 || math.Abs(scales[at]*math.Sqrt(variance)-1) > 1e-9 {
				t.Fatalf("%s, window %d of %d points: mean %v and scale %v, want %v and %v", set.Name, at, n, means[at], scales[at], mean, 1/math.Sqrt(variance))
			}
		}
	}
}
