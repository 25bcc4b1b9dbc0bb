package kernel

import "math"

// margin is the room on each side of a row for the cells that a slanted strip
// computes outside the grid.
const margin = maxHeight + 2*depth

// Grid is the cost grid of one pair, x down the rows and y along the columns,
// of which one row is held at a time.
type Grid struct {
	set  *Set
	cost Cost
	x, y [][]float64
	// phases holds y split into four phases, each of every fourth value, so that a vector
	// loads in one piece: y[c][j] is at (c*depth + p%depth)*phaseLength + p/depth, p = j+margin.
	phases      []float64
	phaseLength int
	row         []float64
}

// SetColumns chooses the kernels, the cost and y. SetRows must follow.
func (g *Grid) SetColumns(set *Set, cost Cost, y [][]float64) {
	g.set, g.cost, g.y = set, cost, y
	m := len(y[0])
	g.row = Resize(g.row, m+2*margin)
	if set.Lanes == 1 {
		return
	}
	g.phaseLength = (m+2*margin)/depth + 1
	g.phases = Resize(g.phases, len(y)*depth*g.phaseLength)
	for c, values := range y {
		var phases [depth][]float64
		whole := len(values) / depth
		for p := range phases {
			phase := g.phases[(c*depth+p)*g.phaseLength:][:g.phaseLength]
			clear(phase[:margin/depth])
			phases[p] = phase[margin/depth:]
			clear(phases[p][whole:])
		}
		p0, p1, p2, p3 := phases[0][:whole], phases[1][:whole], phases[2][:whole], phases[3][:whole]
		for i := range p0 {
			v := (*[depth]float64)(values[depth*i:])
			p0[i], p1[i], p2[i], p3[i] = v[0], v[1], v[2], v[3]
		}
		for p, v := range values[depth*whole:] {
			phases[p][whole] = v
		}
	}
}

// SetRows chooses x and rewinds.
func (g *Grid) SetRows(x [][]float64) {
	g.x = x
	g.Rewind()
}

// Rewind makes Row the one above the grid.
func (g *Grid) Rewind() {
	Fill(g.row, math.Inf(1))
	g.row[margin-1] = 0
}

// Release drops the series, so that a pooled Grid does not keep them alive.
func (g *Grid) Release() { g.x, g.y = nil, nil }

// Row returns the summed costs that lie above the next strip. A strip replaces
// them with its last row as it goes.
func (g *Grid) Row() []float64 { return g.row[margin : len(g.row)-margin] }

// Restore makes Row the given costs from column first on, and +Inf elsewhere
// up to column end.
func (g *Grid) Restore(first int, costs []float64, end int) {
	g.row[margin+first-1] = math.Inf(1)
	row := g.Row()[first:]
	Fill(row[copy(row, costs):max(len(costs), end-first)], math.Inf(1))
}

// Height is the number of rows in a strip.
func (g *Grid) Height() int { return g.set.Height() }

// Top is the first row of the first strip. Strips are counted back from the
// last row, so the first may start above the grid.
func (g *Grid) Top() int { return -(-len(g.x[0]) & (g.Height() - 1)) }
