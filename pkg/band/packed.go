package band

// laneBits holds the dot product of any two descriptors that pass features.Check.
const (
	laneBits = 21
	laneMask = 1<<laneBits - 1
)

// packed is a descriptor with three bins to a word. Multiplying a word by one
// with its lanes reversed leaves three terms of their dot product in the top lane.
type packed struct {
	words   []uint64
	squares int
}

func pack(descriptor []uint8) packed {
	p := packed{words: make([]uint64, (len(descriptor)+2)/3)}
	for i, v := range descriptor {
		p.words[i/3] |= uint64(v) << (i % 3 * laneBits)
		p.squares += int(v) * int(v)
	}
	return p
}

// reversed returns p with the lanes of each word reversed, in buf.
func (p packed) reversed(buf []uint64) packed {
	for _, w := range p.words {
		buf = append(buf, w>>(2*laneBits)|w&(laneMask<<laneBits)|w&laneMask<<(2*laneBits))
	}
	return packed{buf, p.squares}
}

// squaredDistance is that between a descriptor and a reversed one.
func (p *packed) squaredDistance(reversed *packed) int {
	var products uint64
	other := reversed.words[:len(p.words)]
	for i, w := range p.words {
		products += w * other[i]
	}
	return p.squares + reversed.squares - 2*int(products>>(2*laneBits)&laneMask)
}
