// Package naive is DTW straight from its definition, for tests of the services
// and commands. It shares no code with the library.
package naive

import "math"

// Distance is exact DTW with squared cost. Each series is a list of channels.
func Distance(x, y [][]float64) float64 {
	n, m := len(x[0]), len(y[0])
	sums := make([][]float64, n+1)
	for i := range sums {
		sums[i] = make([]float64, m+1)
		for j := range sums[i] {
			switch {
			case i > 0 && j > 0:
				sums[i][j] = Cost(x, y, i-1, j-1) + min(sums[i-1][j-1], sums[i-1][j], sums[i][j-1])
			case i > 0 || j > 0:
				sums[i][j] = math.Inf(1)
			}
		}
	}
	return math.Sqrt(sums[n][m])
}

// Cost is the squared cost of one cell.
func Cost(x, y [][]float64, i, j int) (sum float64) {
	for c := range x {
		d := x[c][i] - y[c][j]
		sum += float64(d * d)
	}
	return sum
}

// Near allows for another order of summing the channels.
func Near(a, b float64) bool { return math.Abs(a-b) <= 1e-12*max(math.Abs(a), math.Abs(b)) }
