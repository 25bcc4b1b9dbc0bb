package main

// This file has the cells of a batch with a penalty. Between columns, a row's register holds the lesser
// of its next cell's diagonal neighbour, and its left one plus the penalty.

// descent goes down the rows of one column. Its two registers take the cells in turn.
type descent struct {
	*batchEmitter
	above, spare vec
	target       operand
}

// enter takes the cell above the first row.
func (d *descent) enter() {
	d.load(d.above, mem{base: batchRow})
	d.add(d.spare, d.above, d.constant("penalty"))
	d.min(batchLeft, batchLeft, d.spare)
}

// fill leaves the cell of row r in above. Unless passOn, the next row is not in this column. Unless goOn, this row ends here.
func (d *descent) fill(r int, passOn, goOn bool) {
	own, cost, cell := batchLeft+vec(r), batchQuery+vec(r), d.spare
	if !d.channels {
		d.cost(d, cell, cost, d.target, 0)
		cost = cell
	}
	d.add(cell, own, cost)
	d.add(own, cell, d.constant("penalty"))
	if passOn {
		d.min(own+1, own+1, own)
	}
	if goOn {
		d.min(own, own, d.above)
	}
	d.above, d.spare = cell, d.above
}

// cellsWithPenalty returns the register with the last row's cell.
func (e *batchEmitter) cellsWithPenalty(first, end int) vec {
	d := descent{e, batchAbove, batchTmp, batchTarget}
	if first == 0 {
		d.enter()
	}
	for r := first; r < end; r++ {
		d.fill(r, r+1 < end, r == 0 || r > first)
	}
	if end < e.rows {
		e.move(batchLeft+vec(end), d.above)
	}
	return d.above
}

// staggeredColumns fills the whole columns of five rows, the lower two a column behind the others. With a
// penalty each cell waits longer for the one above, and the processor has the other half to do meanwhile.
func (e *batchEmitter) staggeredColumns() {
	const upperRows, lowerAbove, lowerSpare = 3, batchLeft + 5, batchQuery + 5
	step := func(withUpper, withLower bool) {
		upper, lower := descent{e, batchAbove, batchTmp, batchTarget}, descent{e, lowerAbove, lowerSpare, mem{base: batchY, bytes: -vectorBytes(e)}}
		if withUpper {
			e.load(batchTarget, mem{base: batchY})
			upper.enter()
		}
		for r := range upperRows {
			if withUpper {
				upper.fill(r, true, true)
			}
			if r += upperRows; withLower && r < e.rows {
				lower.fill(r, r+1 < e.rows, true)
			}
		}
		if withLower {
			e.storeCell(lower.above, -vectorBytes(e))
		}
		if withUpper {
			e.move(lowerAbove, upper.above)
			e.addBytes(batchY, vectorBytes(e))
			e.addBytes(batchRow, vectorBytes(e))
		}
	}
	step(true, false)
	e.jump("next")
	e.label("column")
	step(true, true)
	e.label("next")
	e.countDown(batchColumns, "column")
	step(false, true)
}
