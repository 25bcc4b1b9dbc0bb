package main

// emitTranspose writes the kernel that reads one series for each lane, a vector of each
// at a time, and writes one vector for each point. In single precision it reads 16-bit
// codes, two in a lane, and scales them.
func emitTranspose(m machine, name string) {
	field := func(name string, bytes int) mem { return mem{frame, "transposeFrame_" + name, bytes} }
	const source, out, blocks word = 1, 2, 3
	m.begin(name)
	m.loadWord(out, field("out", 0))
	m.loadWord(blocks, field("blocks", 0))
	write := func(v vec) {
		m.store(mem{base: out}, v)
		m.addWord(out, field("stride", 0))
	}

	m.label("block")
	for l := range m.lanes() {
		m.loadWord(source, field("sources", 8*l))
		m.addWord(source, field("read", 0))
		m.load(vec(l), mem{base: source})
	}
	m.loadWord(source, field("read", 0))
	m.addBytes(source, vectorBytes(m))
	m.storeWord(field("read", 0), source)
	points, free := transpose(m)
	if m.size() == 8 {
		for p := range vec(m.lanes()) {
			write(points + p)
		}
	} else {
		offsets, steps, second := free, free+1, free+2
		m.load(offsets, field("offsets", 0))
		m.load(steps, field("steps", 0))
		for p := range vec(m.lanes()) {
			m.unpack(points+p, second)
			for _, v := range []vec{points + p, second} {
				m.mul(v, v, steps)
				m.add(v, v, offsets)
				write(v)
			}
		}
	}
	m.countDown(blocks, "block")
	m.ret()
}

// transpose turns over the square in the first registers, with the help of as many again. It
// returns where each of the two groups begins. First the values within blocks of 16 bytes
// are exchanged, and then the blocks.
func transpose(m machine) (result, free vec) {
	n, perBlock := vec(m.lanes()), vec(16/m.size())
	from, to, blocks := vec(0), n, n/perBlock
	for round := vec(1); round < perBlock; round *= 2 {
		for group := vec(0); group < n; group += perBlock {
			for k := range perBlock / 2 {
				m.interleave(to+group+2*k, to+group+2*k+1, from+group+k, from+group+k+perBlock/2)
			}
		}
		from, to = to, from
	}
	for round := vec(1); round < blocks; round *= 2 {
		for c := range perBlock {
			for k := range blocks / 2 {
				m.splitBlocks(to+c+k*perBlock, to+c+(k+blocks/2)*perBlock, from+c+2*k*perBlock, from+c+(2*k+1)*perBlock)
			}
		}
		from, to = to, from
	}
	return from, to
}

// emitReduce writes the kernel that finds the low and the high of each run of vectors.
func emitReduce(m machine, name string) {
	field := func(name string) mem { return mem{base: frame, field: "reduceFrame_" + name} }
	const low, high, value vec = 0, 1, 2
	const values, out, runs, remaining word = 1, 2, 3, 4
	m.begin(name)
	m.loadWord(values, field("values"))
	m.loadWord(out, field("out"))
	m.loadWord(runs, field("runs"))

	m.label("run")
	m.loadWord(remaining, field("run"))
	m.load(low, mem{base: values})
	m.load(high, mem{base: values})
	m.label("point")
	m.load(value, mem{base: values})
	m.signedMin(low, low, value)
	m.max(high, high, value)
	m.addWord(values, field("stride"))
	m.countDown(remaining, "point")
	m.store(mem{base: out}, low)
	m.store(mem{base: out, bytes: vectorBytes(m)}, high)
	m.addWord(out, field("stride"))
	m.addWord(out, field("stride"))
	m.countDown(runs, "run")
	m.ret()
}

// emitClamp writes LB_Keogh for one series in each lane. Either those are moved into the
// ranges of a query, and changed, or a query is moved into the ranges of those.
func emitClamp(m machine, name string, v variant, lanesMove bool) {
	field := func(name string) mem { return mem{base: frame, field: "clampFrame_" + name} }
	const sum, value, low, high, nearest vec = 0, 1, 2, 3, 4
	const values, lower, upper, count word = 1, 2, 3, 4
	m.begin(name)
	for i, name := range []string{"values", "lower", "upper", "count"} {
		m.loadWord(values+word(i), field(name))
	}
	m.load(sum, field("sums"))
	next := func(dst vec, pointer word, inLanes bool) {
		if inLanes {
			m.load(dst, mem{base: pointer})
			m.addBytes(pointer, vectorBytes(m))
		} else {
			m.broadcast(dst, mem{base: pointer})
			m.addBytes(pointer, m.size())
		}
	}

	m.label("point")
	next(value, values, lanesMove)
	next(low, lower, !lanesMove)
	next(high, upper, !lanesMove)
	m.max(nearest, value, low)
	m.signedMin(nearest, nearest, high)
	if lanesMove {
		m.store(mem{base: values, bytes: -vectorBytes(m)}, nearest)
	}
	v.cost(m, value, value, nearest, 0)
	m.add(sum, sum, value)
	m.countDown(count, "point")
	m.store(field("sums"), sum)
	m.ret()
}
