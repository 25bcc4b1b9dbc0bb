package band

import (
	"cmp"
	"slices"

	"github.com/sdtw/sdtw/internal/heap"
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
	return heap.FlatSize[feature](cap(l.features)) + heap.FlatSize[uint64](cap(l.words)) + heap.FlatSize[float64](cap(l.deviations)), nil
}
