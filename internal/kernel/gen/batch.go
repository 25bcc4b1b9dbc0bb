package main

import "fmt"

// batchRows is how many rows one pass over the columns fills: enough
// independent work to hide the latency of min and add, in 16 registers.
func batchRows(v variant) int {
	switch {
	case v.channels:
		return 4
	case v.penalty:
		return 5
	}
	return 6
}

func batchField(name string) mem { return mem{base: frame, field: "batchFrame_" + name} }

// batchEmitter writes the kernel that fills one grid in each lane, some rows in
// each pass. Every row of a pass starts and ends one column after the row above.
type batchEmitter struct {
	machine
	variant
	rows, labels int
}

// Vector registers. batchLeft+r holds row r's last cell. With one channel,
// batchQuery+r holds its value of x; with several it sums their costs.
const (
	batchLeft, batchQuery                         vec = 0, 6
	batchAbove, batchTarget, batchTmp, batchLeast vec = 12, 13, 14, 15
	// Several channels have four rows, which leaves these free.
	batchHigh, batchGap, batchZero vec = 4, 5, 10
)

// General registers. passY and passRow are where the pass began.
const (
	batchX word = iota + 1
	batchY
	batchRow
	passY
	passRow
	batchColumns
	batchPasses
	batchChannel
	batchChannels
)

func emitBatch(m machine, name string, v variant, rows int) {
	e := batchEmitter{machine: m, variant: v, rows: rows}
	e.begin(name)
	e.loadWord(batchX, batchField("x"))
	e.loadWord(passY, batchField("y"))
	e.loadWord(passRow, batchField("row"))
	e.loadWord(batchPasses, batchField("passes"))
	if v.ranges || v.excess {
		e.zero(batchZero)
	}

	e.label("pass")
	e.moveWord(batchY, passY)
	e.moveWord(batchRow, passRow)
	e.loadWord(batchColumns, batchField("columns"))
	e.load(batchAbove, mem{base: batchRow, bytes: -vectorBytes(m)})
	e.broadcast(batchLeast, e.constant("infinity"))
	for r := range rows {
		e.broadcast(batchLeft+vec(r), e.constant("infinity"))
		if !v.channels {
			e.broadcast(batchQuery+vec(r), mem{base: batchX, bytes: r * e.size()})
		}
	}
	if v.penalty {
		e.move(batchLeft, batchAbove)
	}
	for r := 1; r < rows; r++ {
		e.column(0, r)
	}
	e.jumpIfZero(batchColumns, "end")
	if v.penalty && !v.channels && rows > 1 {
		e.staggeredColumns()
	} else {
		e.label("column")
		e.column(0, rows)
		e.countDown(batchColumns, "column")
	}
	e.label("end")
	e.extend()
	for r := 1; r < rows; r++ {
		e.column(r, rows)
	}

	e.broadcast(batchTmp, e.constant("bound"))
	e.jumpIfAnyAtMost(batchLeast, batchTmp, "live")
	e.ret() // with passes as it was, which tells that every lane is over the bound
	e.label("live")
	e.addBytes(batchX, rows*e.pointBytes())
	e.addWord(passY, batchField("nextY"))
	e.addWord(passRow, batchField("nextRow"))
	e.countDown(batchPasses, "pass")
	e.storeWord(batchField("passes"), batchPasses)
	e.ret()
}

// extend fills spare columns for as long as a row is within the bound.
func (e *batchEmitter) extend() {
	e.loadWord(batchColumns, batchField("spareColumns"))
	e.jumpIfZero(batchColumns, "extended")
	e.label("spare")
	e.min(batchTmp, batchLeft, batchLeft+vec(e.rows-1))
	for r := 1; r < e.rows-1; r++ {
		e.min(batchTmp, batchTmp, batchLeft+vec(r))
	}
	e.broadcast(batchTarget, e.constant("bound"))
	e.jumpIfAnyAtMost(batchTmp, batchTarget, "extend")
	e.jump("stopped")
	e.label("extend")
	e.column(0, e.rows)
	e.countDown(batchColumns, "spare")
	e.label("stopped")
	e.storeWord(batchField("spareColumns"), batchColumns)
	e.label("extended")
}

func (e *batchEmitter) constant(name string) mem { return batchField(fmt.Sprint(name, 8*e.size())) }

// pointBytes is the size of one value of x, or of one range.
func (e *batchEmitter) pointBytes() int {
	if e.ranges {
		return 2 * e.size()
	}
	return e.size()
}

// column fills the rows from first to before end in the next column.
func (e *batchEmitter) column(first, end int) {
	if e.channels {
		e.sumChannels(first, end)
	} else {
		e.nextTarget(batchTarget)
	}
	last := batchLeft + vec(end-1)
	if e.penalty {
		last = e.cellsWithPenalty(first, end)
	} else {
		e.cells(first, end)
	}
	if end == e.rows {
		e.storeCell(last, 0)
	}
	e.addBytes(batchRow, vectorBytes(e))
}

// storeCell stores a cell of the last row, so many bytes from the column in hand.
func (e *batchEmitter) storeCell(cell vec, bytes int) {
	e.store(mem{base: batchRow, bytes: bytes}, cell)
	e.min(batchLeast, batchLeast, cell)
}

func (e *batchEmitter) cells(first, end int) {
	// Left and diagonal neighbours first: they do not wait for the row above.
	for r := end - 1; r >= max(first, 1); r-- {
		e.min(batchLeft+vec(r), batchLeft+vec(r), batchLeft+vec(r-1))
	}
	if first == 0 {
		e.min(batchLeft, batchLeft, batchAbove)
		e.load(batchAbove, mem{base: batchRow})
		e.min(batchLeft, batchLeft, batchAbove)
	}
	for r := first; r < end; r++ {
		cell, cost := batchLeft+vec(r), batchQuery+vec(r)
		if !e.channels {
			e.cost(e, batchTmp, cost, batchTarget, 0)
			cost = batchTmp
		}
		if r > first {
			e.min(cell, cell, cell-1)
		}
		e.add(cell, cell, cost)
	}
}

func (e *batchEmitter) nextTarget(dst vec) {
	e.load(dst, mem{base: batchY})
	e.addBytes(batchY, vectorBytes(e))
}

func (e *batchEmitter) sumChannels(first, end int) {
	e.labels++
	loop, done := fmt.Sprint("channel", e.labels), fmt.Sprint("summed", e.labels)
	e.channel(batchX, first, end, false)
	e.loadWord(batchChannels, batchField("moreChannels"))
	e.jumpIfZero(batchChannels, done)
	e.moveWord(batchChannel, batchX)
	e.label(loop)
	e.addWord(batchChannel, batchField("nextChannel"))
	e.channel(batchChannel, first, end, true)
	e.countDown(batchChannels, loop)
	e.label(done)
}

// channel sets the rows' costs to those of the next channel, or adds those.
func (e *batchEmitter) channel(x word, first, end int, add bool) {
	e.nextTarget(batchTarget)
	if e.ranges {
		e.nextTarget(batchHigh)
	}
	for r := first; r < end; r++ {
		sum := batchQuery + vec(r)
		cost := sum
		if add {
			cost = batchTmp
		}
		e.broadcast(cost, mem{base: x, bytes: r * e.pointBytes()})
		if e.ranges {
			e.broadcast(batchGap, mem{base: x, bytes: r*e.pointBytes() + e.size()})
			e.sub(cost, cost, batchHigh)
			e.sub(batchGap, batchTarget, batchGap)
			e.max(cost, cost, batchGap)
			e.max(cost, cost, batchZero)
			if !e.absolute {
				e.mul(cost, cost, cost)
			}
		} else {
			e.cost(e, cost, cost, batchTarget, batchZero)
		}
		if add {
			e.add(sum, sum, cost)
		}
	}
}

// emitSkip writes the kernel that passes over vectors for as long as all their lanes are above a bound.
func emitSkip(m machine, name string) {
	field := func(name string) mem { return mem{base: frame, field: "skipFrame_" + name} }
	const bound, cells vec = 0, 1
	const row, count word = 1, 2
	m.begin(name)
	m.loadWord(row, field("row"))
	m.loadWord(count, field("count"))
	m.broadcast(bound, field(fmt.Sprint("bound", 8*m.size())))
	m.label("vector")
	m.load(cells, mem{base: row})
	m.jumpIfAnyAtMost(cells, bound, "found")
	m.addWord(row, field("stride"))
	m.countDown(count, "vector")
	m.label("found")
	m.storeWord(field("count"), count)
	m.ret()
}
