package main

func projectField(name string) mem { return mem{base: frame, field: "projectFrame_" + name} }

// emitProject writes LB_Keogh of one series, a vector of its points at a time.
func emitProject(m machine, name string, v variant) {
	const sum, mean, scale, z, nearest vec = 0, 1, 2, 3, 4
	const (
		values word = iota + 1
		lower
		upper
		out
		vectors
	)

	m.begin(name)
	for i, field := range []string{"values", "lower", "upper", "out", "vectors"} {
		m.loadWord(values+word(i), projectField(field))
	}
	m.broadcast(mean, projectField("mean"))
	m.broadcast(scale, projectField("scale"))
	m.zero(sum)

	m.label("vector")
	m.load(z, mem{base: values})
	m.sub(z, z, mean)
	m.mul(z, z, scale)
	m.max(nearest, z, mem{base: lower})
	m.signedMin(nearest, nearest, mem{base: upper})
	m.store(mem{base: out}, nearest)
	v.cost(m, z, z, nearest, 0)
	m.add(sum, sum, z)
	for pointer := values; pointer <= out; pointer++ {
		m.addBytes(pointer, 8*m.lanes())
	}
	m.countDown(vectors, "vector")
	m.store(projectField("sums"), sum)
	m.ret()
}

func widenField(name string) mem { return mem{base: frame, field: "widenFrame_" + name} }

// emitWiden writes one pass that joins each range of an envelope with one further on.
func emitWiden(m machine, name string) {
	const low, high vec = 0, 1
	const (
		lower word = iota + 1
		upper
		nextLower
		nextUpper
		vectors
	)

	m.begin(name)
	for i, field := range []string{"lower", "upper", "nextLower", "nextUpper", "vectors"} {
		m.loadWord(lower+word(i), widenField(field))
	}
	m.label("vector")
	m.load(low, mem{base: lower})
	m.load(high, mem{base: upper})
	m.signedMin(low, low, mem{base: nextLower})
	m.max(high, high, mem{base: nextUpper})
	m.store(mem{base: lower}, low)
	m.store(mem{base: upper}, high)
	for pointer := lower; pointer <= nextUpper; pointer++ {
		m.addBytes(pointer, vectorBytes(m))
	}
	m.countDown(vectors, "vector")
	m.ret()
}
