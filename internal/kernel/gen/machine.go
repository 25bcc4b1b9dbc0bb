package main

// vec is a vector register. Kernels use 16, which is all that AVX2 has, or two for each lane.
type vec int

// word is a general register. Register 0 holds the kernel's only argument.
type word int

const frame word = 0

// mem is an address: a register plus a go_asm.h field offset plus bytes.
type mem struct {
	base  word
	field string
	bytes int
}

// operand is a vec or a mem.
type operand interface{ isOperand() }

func (vec) isOperand() {}
func (mem) isOperand() {}

// machine is the few operations that the kernels need of an instruction set. No
// operation fuses a product with a sum, so every machine gives the same bits.
type machine interface {
	// setSingle makes the functions that follow work on float32, or again on float64.
	setSingle(bool)
	// size is the bytes of a value, and lanes the values in a vector.
	size() int
	lanes() int
	// begin opens a function of one pointer argument and loads it into frame.
	begin(name string)
	ret()
	// assembly returns the source of all the functions so far.
	assembly() ([]byte, error)

	loadWord(dst word, src mem)
	storeWord(dst mem, src word)
	moveWord(dst, src word)
	addBytes(dst word, n int)
	addWord(dst word, src mem)

	label(name string)
	jump(label string)
	jumpIfLess(a word, b mem, label string)
	jumpIfNotLess(a word, b mem, label string)
	jumpIfZero(a word, label string)
	// countDown subtracts one and jumps unless that leaves zero.
	countDown(a word, label string)
	// jumpIfAnyAtMost compares each lane of a with b, and may overwrite a.
	jumpIfAnyAtMost(a, b vec, label string)

	prefetch(at word)
	load(dst vec, src mem)
	store(dst mem, src vec)
	broadcast(dst vec, src mem)
	storeFirstLane(dst mem, src vec)
	zero(dst vec)
	move(dst, src vec)
	// shiftIn moves src down one lane and puts a scalar in the last.
	shiftIn(dst, src vec, last mem, tmp vec)
	// interleave alternates the values of a and b within each block of 16 bytes.
	interleave(low, high, a, b vec)
	// splitBlocks gives even the even blocks of a and then of b, and odd the others.
	splitBlocks(even, odd, a, b vec)
	// unpack converts the two uint16 in each lane of low to float32.
	unpack(low, high vec)

	add(dst, a vec, b operand)
	sub(dst, a vec, b operand)
	mul(dst, a vec, b operand)
	div(dst, a vec, b operand)
	sqrt(dst vec)
	// min takes no negative operands.
	min(dst, a vec, b operand)
	signedMin(dst, a vec, b operand)
	max(dst, a vec, b operand)
	abs(dst vec)
	// mask sets cost to +Inf in the lanes where clock is outside [from, to].
	// It may overwrite t0 and t1.
	mask(cost, clock vec, from, to mem, t0, t1 vec)
}

// precision is the size of a machine's values and vectors.
type precision struct {
	single      bool
	vectorBytes int
}

func (p *precision) setSingle(single bool) { p.single = single }
func (p *precision) lanes() int            { return p.vectorBytes / p.size() }

func (p *precision) size() int { return pick(p, 8, 4) }

func pick[T any](p *precision, double, single T) T {
	if p.single {
		return single
	}
	return double
}

func vectorBytes(m machine) int { return m.size() * m.lanes() }

// variant is what a kernel is specialised for.
type variant struct {
	absolute bool // absolute, not squared, differences
	channels bool // more than one
	excess   bool // positive sums in place of differences; only with channels
	ranges   bool // gaps between ranges in place of differences; only with channels
	penalty  bool // on each step that is not diagonal
}

func (v variant) name() string {
	name := "Squared"
	if v.absolute {
		name = "Abs"
	}
	if v.excess {
		return name + "Excess"
	}
	if v.ranges {
		return name + "Ranges"
	}
	if v.channels {
		name += "Channels"
	}
	if v.penalty {
		name += "Penalty"
	}
	return name
}

// cost leaves the cost of pairing a with b in dst. Only excess reads zero.
func (v variant) cost(m machine, dst, a vec, b operand, zero vec) {
	if v.excess {
		m.add(dst, a, b)
		m.max(dst, dst, zero)
	} else {
		m.sub(dst, a, b)
	}
	if !v.absolute {
		m.mul(dst, dst, dst)
	} else if !v.excess {
		m.abs(dst)
	}
}

// outside leaves +Inf in the lanes of dst where clock is outside [from, to]
// and -Inf in the rest. It stands in for mask registers: the clock ticks in
// units so large that the product of two differences always overflows.
func outside(m machine, dst, tmp, clock vec, from, to mem) {
	m.sub(dst, clock, from)
	m.sub(tmp, clock, to)
	m.mul(dst, dst, tmp)
}
