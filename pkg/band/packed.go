package band

// Descriptors are packed so that one integer product does three terms of a dot product.
// A word holds six bins, as two sets of three lanes; the second set lies a byte above the
// first. A set times one with its lanes reversed has the sum of their terms in its top lane.
const (
	// laneBits holds the dot product of any two descriptors that pass features.Check.
	laneBits    = 21
	laneMask    = 1<<laneBits - 1
	setMask     = 0xff | 0xff<<laneBits | 0xff<<(2*laneBits)
	binsPerWord = 6
)

func wordsFor(bins int) int { return (bins + binsPerWord - 1) / binsPerWord }

// pack fills words, which are zero, and returns the descriptor's squared length.
func pack(words []uint64, descriptor []uint8) (squares int32) {
	for i, v := range descriptor {
		words[i/binsPerWord] |= uint64(v) << (i%3*laneBits + i/3%2*8)
		squares += int32(v) * int32(v)
	}
	return squares
}

// probe is a descriptor ready for dot products: the two sets of each word, with their lanes reversed.
type probe [][2]uint64

func (p probe) load(words []uint64) probe {
	reverse := func(set uint64) uint64 {
		return set>>(2*laneBits) | set&(laneMask<<laneBits) | set&laneMask<<(2*laneBits)
	}
	p = p[:0]
	for _, w := range words {
		p = append(p, [2]uint64{reverse(w & setMask), reverse(w >> 8 & setMask)})
	}
	return p
}

// dot is the product with the descriptor at the start of words.
func (p probe) dot(words []uint64) int {
	var products uint64
	for i, w := range words[:len(p)] {
		products += w&setMask*p[i][0] + w>>8&setMask*p[i][1]
	}
	return int(products >> (2 * laneBits) & laneMask)
}
