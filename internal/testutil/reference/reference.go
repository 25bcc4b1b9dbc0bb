// Package reference is DTW as the textbook gives it, sharing no code with the
// kernels. Tests take their right answers from it, and benchmarks their unit.
package reference

import "math"

// Cost is the cost of pairing point i of x with point j of y.
//
//go:norace
func Cost(x, y [][]float64, i, j int, abs bool) float64 {
	var sum float64
	for c := range x {
		if d := x[c][i] - y[c][j]; abs {
			sum += math.Abs(d)
		} else {
			sum += float64(d * d)
		}
	}
	return sum
}

// Matrix is that of plain DTW. Cells that inside refuses are +Inf; nil allows all.
func Matrix(x, y [][]float64, abs bool, inside func(i, j int) bool) [][]float64 {
	return Rules{Abs: abs, Inside: inside}.Matrix(x, y)
}

// Distance is the last cell of Matrix, under a root unless abs.
func Distance(x, y [][]float64, abs bool, inside func(i, j int) bool) float64 {
	return finish(Matrix(x, y, abs, inside)[len(x[0])][len(y[0])], abs)
}

// PathDistance adds up the costs along a path.
func PathDistance(x, y [][]float64, abs bool, path [][2]int) float64 {
	var sum float64
	for _, cell := range path {
		sum += Cost(x, y, cell[0], cell[1], abs)
	}
	return finish(sum, abs)
}

func finish(sum float64, abs bool) float64 {
	if abs {
		return sum
	}
	return math.Sqrt(sum)
}

// TwoRow is the plain two-row loop over the whole grid, with squared cost.
// It compares with branches, which is faster in Go than the built-in min.
//
//go:norace
func TwoRow(x, y []float64) float64 {
	above, row := make([]float64, len(y)), make([]float64, len(y))
	for j := range above {
		above[j] = math.Inf(1)
	}
	corner := 0.0
	for _, a := range x {
		left, diagonal := math.Inf(1), corner
		above, row = above[:len(y)], row[:len(y)]
		for j, b := range y {
			best, up := diagonal, above[j]
			if up < best {
				best = up
			}
			if left < best {
				best = left
			}
			d := a - b
			left, diagonal = float64(d*d)+best, up
			row[j] = left
		}
		above, row, corner = row, above, math.Inf(1)
	}
	return math.Sqrt(above[len(y)-1])
}

// Spring is the plain SPRING loop with squared cost: the least distance from the
// pattern to a stretch of values of any length, and where that starts and ends.
func Spring(pattern, values []float64) (distance float64, start, end int) {
	sums, starts := make([]float64, len(pattern)), make([]int, len(pattern))
	for i := range sums {
		sums[i] = math.Inf(1)
	}
	distance = math.Inf(1)
	for t, v := range values {
		up, upStart, diagonal, diagonalStart := 0.0, t, 0.0, t
		for i, p := range pattern {
			left, leftStart := sums[i], starts[i]
			if diagonal < up {
				up, upStart = diagonal, diagonalStart
			}
			if left < up {
				up, upStart = left, leftStart
			}
			up += float64((p - v) * (p - v))
			sums[i], starts[i], diagonal, diagonalStart = up, upStart, left, leftStart
		}
		if up < distance {
			distance, start, end = up, upStart, t
		}
	}
	return math.Sqrt(distance), start, end
}
