package reference

import (
	"math"
	"slices"
)

// Rules is DTW with every option of a distance. The zero value is plain DTW with squared cost.
type Rules struct {
	Abs, OpenBegin, OpenEnd, PerPoint bool
	Penalty                           float64
	// Weights, unless nil, multiply each channel's cost.
	Weights []float64
	// Inside says which cells a path may cross; nil allows all.
	Inside func(i, j int) bool
}

//go:norace
func (r Rules) cost(x, y [][]float64, i, j int) (sum float64) {
	if r.Weights == nil {
		return Cost(x, y, i, j, r.Abs)
	}
	for c, weight := range r.Weights {
		sum += float64(weight * Cost(x[c:c+1], y[c:c+1], i, j, r.Abs))
	}
	return sum
}

// Matrix returns every summed cost, with a border: cell (i, j) is at [i+1][j+1].
//
//go:norace
func (r Rules) Matrix(x, y [][]float64) [][]float64 {
	d := make([][]float64, len(x[0])+1)
	for i := range d {
		d[i] = make([]float64, len(y[0])+1)
		for j := range d[i] {
			switch {
			case i == 0 && (j == 0 || r.OpenBegin):
			case i == 0 || j == 0 || r.Inside != nil && !r.Inside(i-1, j-1):
				d[i][j] = math.Inf(1)
			default:
				d[i][j] = r.cost(x, y, i-1, j-1) + min(d[i-1][j-1], d[i-1][j]+r.Penalty, d[i][j-1]+r.Penalty)
			}
		}
	}
	return d
}

// Align returns the distance and its path. Of equal paths it takes the one that ends first, and
// walking back prefers the diagonal step, and then the step in x.
func (r Rules) Align(x, y [][]float64) (distance float64, path [][2]int) {
	d, i, j := r.Matrix(x, y), len(x[0]), len(y[0])
	if r.OpenEnd {
		j = slices.Index(d[i], slices.Min(d[i]))
	}
	sum := d[i][j]
	if r.PerPoint {
		sum /= float64(len(x[0]) + len(y[0]))
	}
	for i > 0 {
		path = append(path, [2]int{i - 1, j - 1})
		diagonal, up, left := d[i-1][j-1], d[i-1][j]+r.Penalty, d[i][j-1]+r.Penalty
		switch min(diagonal, up, left) {
		case diagonal:
			i, j = i-1, j-1
		case up:
			i--
		default:
			j--
		}
	}
	slices.Reverse(path)
	return finish(sum, r.Abs), path
}
