package reference

import (
	"math"
	"math/rand/v2"
)

// Walk returns a random walk with steps of deviation 1.
func Walk(r *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := 1; i < n; i++ {
		values[i] = values[i-1] + r.NormFloat64()
	}
	return values
}

// Warp returns a copy of values that runs up to a third faster or slower, in
// smooth waves, with Gaussian noise of the given deviation added.
func Warp(r *rand.Rand, values []float64, noise float64) []float64 {
	last := float64(len(values) - 1)
	waves := float64(2 + r.IntN(5))
	warped := make([]float64, len(values))
	for i := range warped {
		at := float64(i) + last*math.Sin(math.Pi*waves*float64(i)/last)/(3*math.Pi*waves)
		j := min(max(int(at), 0), len(values)-2)
		warped[i] = values[j] + (at-float64(j))*(values[j+1]-values[j]) + noise*r.NormFloat64()
	}
	return warped
}
