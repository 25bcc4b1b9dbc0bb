package band

import (
	"cmp"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// landmarks are the features of a series in the form that matching needs.
type landmarks struct {
	bins int
	// features is in order of channel and scale, so that those which may pair
	// with a given feature lie together.
	features []landmark
	// deviations has one entry for each channel.
	deviations []float64
}

type landmark struct {
	position, start, end, channel int
	// amplitude is in the units of the series; place is position over length.
	amplitude, scale, place, strength float64
	descriptor                        packed
}

// newLandmarks keeps the strongest most features, or all for 0.
func newLandmarks(values *dtw.Series, extract func() []features.Feature, most int) (*landmarks, error) {
	l := &landmarks{}
	if extract == nil {
		return l, nil
	}
	var means []float64
	for _, channel := range values.Channels() {
		_, mean, deviation := features.Normalize(channel)
		means, l.deviations = append(means, mean), append(l.deviations, deviation)
	}
	found, length := slices.Clone(extract()), values.Len()
	if err := features.Check(found, length, len(means)); err != nil {
		return nil, err
	}
	if most > 0 && len(found) > most {
		slices.SortStableFunc(found, func(a, b features.Feature) int { return cmp.Compare(b.Strength, a.Strength) })
		found = found[:most]
	}
	slices.SortStableFunc(found, func(a, b features.Feature) int {
		return cmp.Or(cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.Scale, b.Scale))
	})

	l.features = make([]landmark, len(found))
	for i, f := range found {
		l.bins = len(f.Descriptor)
		start, end := f.Scope(length)
		l.features[i] = landmark{
			position: f.Position, start: start, end: end, channel: f.Channel,
			amplitude:  means[f.Channel] + float64(float64(f.Amplitude)*l.deviations[f.Channel]),
			scale:      float64(f.Scale),
			place:      float64(f.Position) / float64(max(length-1, 1)),
			strength:   float64(f.Strength),
			descriptor: pack(f.Descriptor),
		}
	}
	return l, nil
}
