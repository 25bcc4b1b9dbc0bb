package reference

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// Scaled is the distance under z from a window to a shape that is resampled to its length along
// straight lines. The sum is scaled back to the shape's length.
func Scaled(shape, window []float64, radius int) float64 {
	m, n := len(shape), len(window)
	resized := make([]float64, n)
	for i := range resized {
		at := float64(i*(m-1)) / float64(n-1)
		left := min(int(at), m-2)
		resized[i] = shape[left] + (shape[left+1]-shape[left])*(at-float64(left))
	}
	d := Distance(zScores(resized), zScores(window), false, func(i, j int) bool { return max(i-j, j-i) <= radius })
	return d * math.Sqrt(float64(m)/float64(n))
}

func zScores(values []float64) [][]float64 {
	mean, deviation := stat.PopMeanStdDev(values, nil)
	z := make([]float64, len(values))
	for i, v := range values {
		z[i] = (v - mean) / deviation
	}
	return [][]float64{z}
}
