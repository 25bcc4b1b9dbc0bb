package kernel

import "math"

// margin is the room on each side of a row for the cells that a skewed strip
// computes outside the grid.
const margin = maxHeight + 2*depth

// Grid is the cost grid of one pair, x down the rows and y along the columns,
// of which one row is held at a time.
type Grid struct {
	set     *Set
	variant *variant
	cost    Cost
	x, y    [][]float64
	// phases holds y dealt into four hands, so that every fourth value is
	// contiguous: y[c][j] is at (c*depth + p%depth)*hand + p/depth, p = j+margin.
	phases []float64
	hand   int
	row    []float64
}

// SetColumns chooses the kernels, the cost and y. SetRows must follow.
func (g *Grid) SetColumns(set *Set, cost Cost, y [][]float64) {
	g.set, g.variant, g.cost, g.y = set, set.variant(cost, len(y)), cost, y
	m := len(y[0])
	g.row = Resize(g.row, m+2*margin)
	if set.Lanes == 1 {
		return
	}
	g.hand = (m+2*margin)/depth + 1
	g.phases = Resize(g.phases, len(y)*depth*g.hand)
	for c, values := range y {
		var hands [depth][]float64
		whole := len(values) / depth
		for p := range hands {
			hand := g.phases[(c*depth+p)*g.hand:][:g.hand]
			clear(hand[:margin/depth])
			hands[p] = hand[margin/depth:]
			clear(hands[p][whole:])
		}
		h0, h1, h2, h3 := hands[0][:whole], hands[1][:whole], hands[2][:whole], hands[3][:whole]
		for i := range h0 {
			v := (*[depth]float64)(values[depth*i:])
			h0[i], h1[i], h2[i], h3[i] = v[0], v[1], v[2], v[3]
		}
		for p, v := range values[depth*whole:] {
			hands[p][whole] = v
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
