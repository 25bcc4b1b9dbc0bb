package main

import "fmt"

// depth is the number of vectors in a strip's anti-diagonal.
const depth = 4

// stripEmitter writes the kernel that sweeps a strip of lanes*depth rows; see
// strip.go in the parent folder for the layout.
type stripEmitter struct {
	machine
	variant
	masked bool

	// left is the last anti-diagonal and older the one before; they trade
	// places each step. above is left's last vector, shifted one lane.
	left, older [depth]vec
}

// Vector registers. With one channel, window holds the last four vectors of y;
// with several it sums their costs.
const (
	above, clock, scratch0, scratch1 vec = 8, 9, 10, 11
	window                           vec = 12
)

// General registers. The four from phase point into the phases of y.
const (
	state word = iota + 1
	xs
	row
	kept
	everyRow
	step
	xChannel
	remaining
	phase
)

func stripField(name string) mem { return mem{base: frame, field: "stripFrame_" + name} }

func (e *stripEmitter) vector(name string, k int) mem {
	return mem{state, "stripState_" + name, k * 8 * e.lanes()}
}

// diagonal returns the register with the diagonal neighbours of vector k.
func (e *stripEmitter) diagonal(k int) vec {
	if k == 0 {
		return above
	}
	return e.older[k-1]
}

func emitStrip(m machine, name string, v variant, masked bool) {
	e := stripEmitter{m, v, masked, [depth]vec{0, 1, 2, 3}, [depth]vec{4, 5, 6, 7}}
	e.begin(name)
	e.resume()
	e.label("sweep")
	for u := range depth {
		e.antiDiagonal(u)
	}
	for u := range word(depth) {
		e.addBytes(phase+u, 8)
	}
	e.addBytes(row, 8*depth)
	e.addBytes(step, depth)
	e.jumpIfLess(step, stripField("until"), "sweep")
	e.jumpIfNotLess(step, stripField("limit"), "suspend")
	e.continueWhileLive()
	e.label("suspend")
	e.suspend()
	e.ret()
}

func (e *stripEmitter) resume() {
	e.loadWord(state, stripField("state"))
	e.loadWord(xs, stripField("x"))
	e.loadWord(row, stripField("row"))
	e.loadWord(kept, stripField("kept"))
	e.loadWord(everyRow, stripField("everyRow"))
	e.loadWord(step, stripField("step"))
	for k := range depth {
		e.loadWord(phase+word(k), mem{frame, "stripFrame_y", 8 * k})
		e.load(e.left[k], e.vector("left", k))
		e.load(e.diagonal(k), e.vector("diagonal", k))
		if !e.channels && k > 0 {
			e.load(window+vec(k), mem{base: phase + word(k), bytes: -8})
		}
	}
	if e.masked {
		e.broadcast(clock, stripField("clock"))
	}
}

func (e *stripEmitter) suspend() {
	e.storeWord(stripField("step"), step)
	for k := range depth {
		e.store(e.vector("left", k), e.left[k])
		e.store(e.vector("diagonal", k), e.diagonal(k))
	}
}

func (e *stripEmitter) continueWhileLive() {
	e.min(scratch0, e.left[0], e.diagonal(0))
	for k := 1; k < depth; k++ {
		e.min(scratch1, e.left[k], e.diagonal(k))
		e.min(scratch0, scratch0, scratch1)
	}
	e.broadcast(scratch1, stripField("bound"))
	e.jumpIfAnyAtMost(scratch0, scratch1, "sweep")
}

// antiDiagonal emits step u of the four in one turn of the loop.
func (e *stripEmitter) antiDiagonal(u int) {
	if e.channels {
		e.sumChannels(u)
	} else {
		e.load(window+vec(u), mem{base: phase + word(u)})
	}
	// Downwards, so that each older vector is used before it is overwritten.
	for k := depth - 1; k >= 0; k-- {
		cell, cost := e.older[k], window+vec(k)
		if e.penalty {
			e.cheapestWithPenalty(k, u)
			if e.masked {
				e.mask(cell, clock, e.vector("from", k), e.vector("to", k), scratch0, scratch1)
			}
		}
		if !e.channels {
			cost = scratch0
			e.cost(e, cost, window+vec((u-k+depth)%depth), mem{base: xs, bytes: k * 8 * e.lanes()}, scratch1)
		}
		if !e.penalty {
			if e.masked {
				e.mask(cost, clock, e.vector("from", k), e.vector("to", k), scratch1, cell)
			}
			e.min(cell, e.left[k], e.diagonal(k))
			e.min(cell, cell, e.up(k, u))
		}
		e.add(cell, cell, cost)
	}
	e.left, e.older = e.older, e.left
	e.storeFirstLane(mem{base: row, bytes: 8 * (u + 1 - depth*e.lanes())}, e.left[depth-1])
	if e.masked {
		e.add(clock, clock, e.vector("tick", 0))
	}

	e.keep(u)
}

// up returns the register with the upper neighbours of vector k at step u. For the
// first vector, those take the place of its diagonal ones.
func (e *stripEmitter) up(k, u int) vec {
	if k > 0 {
		return e.left[k-1]
	}
	e.shiftIn(above, e.left[depth-1], mem{base: row, bytes: 8 * u}, scratch1)
	return above
}

// cheapestWithPenalty leaves the least predecessor of vector k in its older register. A cell plus the penalty serves
// both as a left and as an upper neighbour, so it is left in the older register of the next vector.
func (e *stripEmitter) cheapestWithPenalty(k, u int) {
	cell, up, penalty := e.older[k], scratch1, e.vector("penalty", 0)
	if k == depth-1 {
		e.add(cell, e.left[k], penalty)
	}
	if e.channels { // this variant also serves the strip in which a path may begin anywhere
		e.min(e.diagonal(k), e.diagonal(k), e.vector("start", k))
	}
	e.min(cell, cell, e.diagonal(k))
	if k > 0 {
		up = e.older[k-1]
	}
	e.add(up, e.up(k, u), penalty)
	e.min(cell, cell, up)
}

// keep stores the anti-diagonal, its last vector alone, or nothing.
func (e *stripEmitter) keep(u int) {
	last, done := fmt.Sprint("keepLast", u), fmt.Sprint("kept", u)
	e.jumpIfZero(kept, done)
	e.jumpIfZero(everyRow, last)
	for k := range depth - 1 {
		e.store(mem{base: kept, bytes: k * 8 * e.lanes()}, e.left[k])
	}
	e.addBytes(kept, (depth-1)*8*e.lanes())
	e.label(last)
	e.store(mem{base: kept}, e.left[depth-1])
	e.addBytes(kept, 8*e.lanes())
	e.label(done)
}

func (e *stripEmitter) sumChannels(u int) {
	for k := range vec(depth) {
		e.zero(window + k)
	}
	if e.excess {
		e.zero(scratch1)
	}
	e.moveWord(xChannel, xs)
	e.loadWord(remaining, stripField("channels"))
	loop := fmt.Sprint("channel", u)
	e.label(loop)
	for k := range depth {
		y := mem{base: phase + word((u-k+depth)%depth)}
		if k > u {
			y.bytes = -8
		}
		e.load(scratch0, y)
		e.cost(e, scratch0, scratch0, mem{base: xChannel, bytes: k * 8 * e.lanes()}, scratch1)
		e.add(window+vec(k), window+vec(k), scratch0)
	}
	e.addBytes(xChannel, depth*8*e.lanes())
	for k := range word(depth) {
		e.addWord(phase+k, stripField("nextChannel"))
	}
	e.countDown(remaining, loop)
	for k := range word(depth) {
		e.addWord(phase+k, stripField("rewind"))
	}
}
