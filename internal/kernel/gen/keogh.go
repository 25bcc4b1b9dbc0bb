package main

// A Keogh kernel sums keoghVectors vectors of windows, and looks whether it can
// stop after every keoghGroup points.
const (
	keoghVectors = 4
	keoghGroup   = 8
)

func keoghField(name string) mem { return mem{base: frame, field: "keoghFrame_" + name} }

// emitKeogh writes LB_Keogh for consecutive z-normalised windows, one a lane.
func emitKeogh(m machine, name string, v variant) {
	const (
		sums                              vec = 0
		upper, lower, zero, bound, z, tmp vec = 4, 5, 6, 7, 8, 9
	)
	const (
		values word = iota + 1
		means
		scales
		out
		point
		at
	)
	const pointSize = 24
	width := 8 * m.lanes()

	m.begin(name)
	m.loadWord(values, keoghField("values"))
	m.loadWord(means, keoghField("means"))
	m.loadWord(scales, keoghField("scales"))
	m.loadWord(out, keoghField("out"))
	m.loadWord(point, keoghField("first"))
	m.broadcast(bound, keoghField("bound"))
	m.zero(zero)
	for k := range vec(keoghVectors) {
		m.zero(sums + k)
	}

	m.label("group")
	for p := range keoghGroup {
		m.moveWord(at, values)
		m.addWord(at, mem{point, "keoghPoint_offset", p * pointSize})
		m.broadcast(upper, mem{point, "keoghPoint_upper", p * pointSize})
		m.broadcast(lower, mem{point, "keoghPoint_lower", p * pointSize})
		for k := range keoghVectors {
			m.load(z, mem{base: at, bytes: k * width})
			m.sub(z, z, mem{base: means, bytes: k * width})
			m.mul(z, z, mem{base: scales, bytes: k * width})
			m.sub(tmp, lower, z)
			m.sub(z, z, upper)
			m.max(z, z, tmp)
			m.max(z, z, zero)
			if !v.absolute {
				m.mul(z, z, z)
			}
			m.add(sums+vec(k), sums+vec(k), z)
		}
	}
	m.jumpIfNotLess(point, keoghField("lastGroup"), "done")
	m.addBytes(point, keoghGroup*pointSize)
	m.min(z, sums, sums+1)
	m.min(tmp, sums+2, sums+3)
	m.min(z, z, tmp)
	m.jumpIfAnyAtMost(z, bound, "group")

	m.label("done")
	m.broadcast(tmp, keoghField("weight"))
	for k := range keoghVectors {
		m.mul(z, sums+vec(k), tmp)
		m.min(z, z, mem{base: out, bytes: k * width})
		m.store(mem{base: out, bytes: k * width}, z)
	}
	m.ret()
}
