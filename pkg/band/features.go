package band

import (
	"cmp"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// featureSet holds the features of a series in the form that matching needs.
type featureSet struct {
	bins int
	// features is in order of channel and scale, so that those which may pair
	// with a given feature lie together.
	features []feature
	// words holds their packed descriptors, in the same order.
	words []uint64
	// deviations has one entry for each channel.
	deviations []float64
}

// feature is features.Feature with its scope. Its fields are narrow, because a short series may have dozens.
type feature struct {
	// amplitude is in the units of the series; place is position over length.
	amplitude, place              float64
	scale, strength               float32
	position, start, end, channel int32
	// squares is the squared length of the descriptor.
	squares int32
}

// from returns the packed descriptors from that of feature i on.
func (l *featureSet) from(i int) []uint64 { return l.words[i*wordsFor(l.bins):] }

// build keeps the keep strongest features, or all for 0. It returns the bytes of heap that they take.
func (l *featureSet) build(values *dtw.Series, extract func() []features.Feature, keep int) (size int, err error) {
	if extract == nil {
		return 0, nil
	}
	var means []float64
	for _, channel := range values.Channels() {
		_, mean, deviation := features.Normalize(channel)
		means, l.deviations = append(means, mean), append(l.deviations, deviation)
	}
	found, length := slices.Clone(extract()), values.Len()
	if err := features.Check(found, length, len(means)); err != nil {
		return 0, err
	}
	if keep > 0 && len(found) > keep {
		slices.SortStableFunc(found, func(a, b features.Feature) int { return cmp.Compare(b.Strength, a.Strength) })
		found = found[:keep]
	}
	slices.SortStableFunc(found, func(a, b features.Feature) int {
		return cmp.Or(cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.Scale, b.Scale))
	})

	if len(found) > 0 {
		l.bins = len(found[0].Descriptor)
	}
	l.features, l.words = make([]feature, len(found)), make([]uint64, len(found)*wordsFor(l.bins))
	for i, f := range found {
		start, end := f.Scope(length)
		l.features[i] = feature{
			position: int32(f.Position), start: int32(start), end: int32(end), channel: int32(f.Channel),
			amplitude: means[f.Channel] + float64(float64(f.Amplitude)*l.deviations[f.Channel]),
			scale:     f.Scale,
			place:     float64(f.Position) / float64(max(length-1, 1)),
			strength:  f.Strength,
			squares:   pack(l.from(i), f.Descriptor),
		}
	}
	return kernel.FlatSize[feature](cap(l.features)) + kernel.FlatSize[uint64](cap(l.words)) + kernel.FlatSize[float64](cap(l.deviations)), nil
}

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
