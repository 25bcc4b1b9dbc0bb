package main

// emitPrefetch writes the kernel that asks for cache lines behind each of some pointers.
func emitPrefetch(m machine, name string) {
	field := func(name string) mem { return mem{base: frame, field: "prefetchFrame_" + name} }
	const pointers, count, address, lines word = 1, 2, 3, 4
	m.begin(name)
	m.loadWord(pointers, field("pointers"))
	m.loadWord(count, field("count"))
	m.label("pointer")
	m.loadWord(address, mem{base: pointers})
	m.addWord(address, field("offset"))
	m.loadWord(lines, field("lines"))
	m.label("line")
	m.prefetch(address)
	m.addBytes(address, 64)
	m.countDown(lines, "line")
	m.addBytes(pointers, 8)
	m.countDown(count, "pointer")
	m.ret()
}
