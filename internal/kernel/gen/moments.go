package main

func momentsField(name string) mem { return mem{base: frame, field: "momentsFrame_" + name} }

// emitMoments writes the mean and inverse deviation of consecutive windows, one a lane.
func emitMoments(m machine, name string) {
	const perPoint, rootN, least, sum, mean, spread vec = 0, 1, 2, 3, 4, 5
	const (
		sumsBefore word = iota + 1
		sumsAfter
		squaresBefore
		squaresAfter
		means
		scales
		vectors
	)

	m.begin(name)
	for i, field := range []string{"sumsBefore", "sumsAfter", "squaresBefore", "squaresAfter", "means", "scales", "vectors"} {
		m.loadWord(sumsBefore+word(i), momentsField(field))
	}
	m.broadcast(perPoint, momentsField("perPoint"))
	m.broadcast(rootN, momentsField("rootN"))
	m.broadcast(least, momentsField("least"))

	m.label("vector")
	m.load(sum, mem{base: sumsAfter})
	m.sub(sum, sum, mem{base: sumsBefore})
	m.mul(mean, sum, perPoint)
	m.store(mem{base: means}, mean)
	m.mul(sum, sum, mean)
	m.load(spread, mem{base: squaresAfter})
	m.sub(spread, spread, mem{base: squaresBefore})
	m.sub(spread, spread, sum)
	m.max(spread, spread, least)
	m.sqrt(spread)
	m.div(spread, rootN, spread)
	m.store(mem{base: scales}, spread)
	for pointer := sumsBefore; pointer <= scales; pointer++ {
		m.addBytes(pointer, 8*m.lanes())
	}
	m.countDown(vectors, "vector")
	m.ret()
}
