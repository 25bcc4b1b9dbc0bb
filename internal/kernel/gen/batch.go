package main

// batchRows is how many rows one pass over the columns fills: enough
// independent work to hide the latency of min and add, in 16 registers.
const batchRows = 6

func batchField(name string) mem { return mem{base: frame, field: "batchFrame_" + name} }

// emitBatch writes the kernel that fills some rows of one grid in each lane.
func emitBatch(m machine, name string, v variant, rows int) {
	const (
		left vec = 0
		// With one channel, query holds x; with several it sums their costs.
		query                    vec = batchRows
		above, target, tmp, zero vec = 12, 13, 14, 15
	)
	const (
		xs word = iota + 1
		ys
		row
		columns
		xChannel
		remaining
	)
	width := 8 * m.lanes()

	m.begin(name)
	m.loadWord(xs, batchField("x"))
	m.loadWord(ys, batchField("y"))
	m.loadWord(row, batchField("row"))
	m.loadWord(columns, batchField("columns"))
	m.broadcast(above, batchField("corner"))
	m.zero(zero)
	for r := range rows {
		m.broadcast(left+vec(r), batchField("edge"))
		if !v.channels {
			m.broadcast(query+vec(r), mem{base: xs, bytes: 8 * r})
		}
	}

	m.label("column")
	if v.channels {
		for r := range vec(rows) {
			m.zero(query + r)
		}
		m.moveWord(xChannel, xs)
		m.loadWord(remaining, batchField("channels"))
		m.label("channel")
	}
	m.load(target, mem{base: ys})
	m.addBytes(ys, width)
	if v.channels {
		for r := range rows {
			m.broadcast(tmp, mem{base: xChannel, bytes: 8 * r})
			v.cost(m, tmp, tmp, target, zero)
			m.add(query+vec(r), query+vec(r), tmp)
		}
		m.addBytes(xChannel, 8*batchRows)
		m.countDown(remaining, "channel")
	}

	// Left and diagonal neighbours first: they do not wait for the row above.
	for r := vec(rows - 1); r > 0; r-- {
		m.min(left+r, left+r, left+r-1)
	}
	m.min(left, left, above)
	m.load(above, mem{base: row})
	up := above
	for r := range vec(rows) {
		cost := query + r
		if !v.channels {
			cost = tmp
			v.cost(m, cost, query+r, target, zero)
		}
		m.min(left+r, left+r, up)
		m.add(left+r, left+r, cost)
		up = left + r
	}
	m.store(mem{base: row}, up)
	m.addBytes(row, width)
	m.countDown(columns, "column")
	m.ret()
}
