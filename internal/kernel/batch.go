package kernel

import "math"

// batchRows is how many rows a batch kernel fills in one pass.
const batchRows = 6

// Batch fills the whole grids of one query against several targets, one a lane.
// Unlike a Strip it has no idle lanes and shifts none, so it is the faster on short series.
type Batch struct {
	frame batchFrame
	// y holds the targets by column, then channel, then lane; row by column,
	// then lane; x the rows of one pass by channel.
	x, y, row []float64
}

// batchFrame is the argument of a batch kernel. Left of the first column lie
// edge, and corner in the row above.
type batchFrame struct {
	x, y, row         *float64
	columns, channels int
	corner, edge      float64
}

// Run sets sums[i] to the summed cost of x against targets[i], for 1 to
// set.Lanes targets of any lengths. The set must not be the Go twin, which has one lane.
func (b *Batch) Run(set *Set, cost Cost, x [][]float64, targets [][][]float64, sums []float64) {
	lanes, channels, columns := set.Lanes, len(x), 0
	for _, y := range targets {
		columns = max(columns, len(y[0]))
	}
	// A cell depends on nothing to its right, so a short target's lane may run on.
	b.y = Resize(b.y, columns*channels*lanes)
	clear(b.y)
	for l, y := range targets {
		for c, values := range y {
			dst, stride := b.y[c*lanes+l:], channels*lanes
			for j, v := range values {
				dst[j*stride] = v
			}
		}
	}
	b.row = Resize(b.row, columns*lanes)
	Fill(b.row, math.Inf(1))
	b.x = Resize(b.x, channels*batchRows)
	b.frame = batchFrame{&b.x[0], &b.y[0], &b.row[0], columns, channels, 0, math.Inf(1)}

	v := set.variant(cost, channels)
	for i, n := 0, len(x[0]); i < n; {
		rows, fill := batchRows, v.batch
		if n-i < batchRows {
			rows, fill = 1, v.batchRow
		}
		for c, values := range x {
			copy(b.x[c*batchRows:], values[i:i+rows])
		}
		fill(&b.frame)
		b.frame.corner = math.Inf(1)
		i += rows
	}
	for l, y := range targets {
		sums[l] = b.row[(len(y[0])-1)*lanes+l]
	}
}
