package band

import (
	"sync"

	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Series is a series with what bands are built from. Each part is worked out
// when a band first needs it, and then kept. It is safe for concurrent use.
type Series struct {
	values    *dtw.Series
	landmarks func() (*landmarks, error)
	pyramid   func() (*pyramid, error)
}

// NewSeries joins values with a function that returns their features, in order
// of position. Bands that use no features never call it.
func NewSeries(values *dtw.Series, extract func() []features.Feature) *Series {
	return &Series{
		values:    values,
		landmarks: sync.OnceValues(func() (*landmarks, error) { return newLandmarks(values, extract) }),
		pyramid:   sync.OnceValues(func() (*pyramid, error) { return newPyramid(values) }),
	}
}

func (s *Series) len() int {
	if s == nil {
		return 0
	}
	return s.values.Len()
}

// landmarks are the features of a series in the form that matching needs.
type landmarks struct {
	length, bins int
	features     []landmark
	// deviations has one entry for each channel.
	deviations []float64
}

type landmark struct {
	position, start, end, channel int
	// amplitude is in the units of the series; place is position over length.
	amplitude, scale, place, strength float64
	descriptor                        []uint8
}

func newLandmarks(values *dtw.Series, extract func() []features.Feature) (*landmarks, error) {
	l := &landmarks{length: values.Len()}
	if extract == nil {
		return l, nil
	}
	var means []float64
	for _, channel := range values.Channels() {
		_, mean, deviation := features.Normalize(channel)
		means, l.deviations = append(means, mean), append(l.deviations, deviation)
	}
	found := extract()
	if err := features.Check(found, l.length, len(means)); err != nil {
		return nil, err
	}
	l.features = make([]landmark, 0, len(found))
	for _, f := range found {
		l.bins = len(f.Descriptor)
		start, end := f.Scope(l.length)
		l.features = append(l.features, landmark{
			position: f.Position, start: start, end: end, channel: f.Channel,
			amplitude:  means[f.Channel] + float64(float64(f.Amplitude)*l.deviations[f.Channel]),
			scale:      float64(f.Scale),
			place:      float64(f.Position) / float64(max(l.length-1, 1)),
			strength:   float64(f.Strength),
			descriptor: f.Descriptor,
		})
	}
	return l, nil
}
