package band

import (
	"sync"
	"sync/atomic"

	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Series is a series with what bands are built from. Each part is worked out
// when a band first needs it, and then kept. It is safe for concurrent use.
type Series struct {
	values *dtw.Series
	// The paper's bands match all features, the salient band the strongest.
	all, strongest func() (*landmarks, error)
	pyramid        func() (*pyramid, error)
	lastFixed      atomic.Pointer[fixedBand]
}

// mostGuides is how many features the salient band matches at most, since more
// take longer than the cells that they save.
const mostGuides = 64

// NewSeries joins values with a function that returns their features, in order
// of position. Bands that use no features never call it, and nil stands for none.
func NewSeries(values *dtw.Series, extract func() []features.Feature) *Series {
	return &Series{
		values:    values,
		all:       sync.OnceValues(func() (*landmarks, error) { return newLandmarks(values, extract, 0) }),
		strongest: sync.OnceValues(func() (*landmarks, error) { return newLandmarks(values, extract, mostGuides) }),
		pyramid:   sync.OnceValues(func() (*pyramid, error) { return newPyramid(values) }),
	}
}

func (s *Series) len() int {
	if s == nil {
		return 0
	}
	return s.values.Len()
}

func (s *Series) landmarks(kind Kind) (*landmarks, error) {
	if kind == "" || kind == Salient {
		return s.strongest()
	}
	return s.all()
}
