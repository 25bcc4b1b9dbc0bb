package main

// blurVectors is how many vectors of outputs are summed at once.
const blurVectors = 4

func blurField(name string) mem { return mem{base: frame, field: "blurFrame_" + name} }

// emitBlur writes the convolution with a symmetric kernel.
func emitBlur(m machine, name string) {
	const (
		sums        vec = 0
		weight, tmp vec = blurVectors, blurVectors + 1
	)
	const (
		centre word = iota + 1
		out
		blocks
		left
		right
		weights
		taps
	)
	width := 8 * m.lanes()

	m.begin(name)
	m.loadWord(centre, blurField("values"))
	m.loadWord(out, blurField("out"))
	m.loadWord(blocks, blurField("blocks"))

	m.label("block")
	m.loadWord(weights, blurField("weights"))
	m.loadWord(taps, blurField("radius"))
	m.moveWord(left, centre)
	m.moveWord(right, centre)
	m.broadcast(weight, mem{base: weights})
	for v := range blurVectors {
		m.mul(sums+vec(v), weight, mem{base: centre, bytes: v * width})
	}

	m.label("tap")
	m.addBytes(left, -8)
	m.addBytes(right, 8)
	m.addBytes(weights, 8)
	m.broadcast(weight, mem{base: weights})
	for v := range blurVectors {
		m.load(tmp, mem{base: left, bytes: v * width})
		m.add(tmp, tmp, mem{base: right, bytes: v * width})
		m.mul(tmp, tmp, weight)
		m.add(sums+vec(v), sums+vec(v), tmp)
	}
	m.countDown(taps, "tap")

	for v := range blurVectors {
		m.store(mem{base: out, bytes: v * width}, sums+vec(v))
	}
	m.addBytes(centre, blurVectors*width)
	m.addBytes(out, blurVectors*width)
	m.countDown(blocks, "block")
	m.ret()
}
