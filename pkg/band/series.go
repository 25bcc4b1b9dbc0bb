package band

import (
	"sync"
	"sync/atomic"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Series is a series with what bands are built from. Each part is worked out
// when a band first needs it, and then kept. It is safe for concurrent use.
type Series struct {
	values  *dtw.Series
	extract func() []features.Feature
	// A short series in the default band never needs its aids.
	kept atomic.Pointer[aids]
}

type aids struct {
	// The paper's bands match all features, the salient band the strongest.
	all, strongest lazy[landmarks]
	coarse         lazy[pyramid]
	lastFixed      atomic.Pointer[fixedBand]
}

// lazy is sync.OnceValues without its allocations, which would outweigh a short series.
type lazy[T any] struct {
	once  sync.Once
	value atomic.Pointer[T] // so that Size can read it without waiting for once
	err   error
}

func (l *lazy[T]) get(build func() (*T, error)) (*T, error) {
	l.once.Do(func() {
		value, err := build()
		l.value.Store(value)
		l.err = err
	})
	return l.value.Load(), l.err
}

// mostGuides is how many features the salient band matches at most, since more
// take longer than the cells that they save.
const mostGuides = 64

// NewSeries joins values with a function that returns their features, in order
// of position. Bands that use no features never call it, and nil stands for none.
func NewSeries(values *dtw.Series, extract func() []features.Feature) *Series {
	return &Series{values: values, extract: extract}
}

// Size is the bytes of heap that the series holds now: its values, and the parts
// that bands have needed so far. It leaves out the function given to NewSeries.
func (s *Series) Size() int {
	if s == nil {
		return 0
	}
	size := kernel.HeapSize[Series](1) + s.values.Size()
	if c := s.kept.Load(); c != nil {
		size += kernel.HeapSize[aids](1) + c.all.value.Load().size() + c.strongest.value.Load().size() +
			c.coarse.value.Load().size() + c.lastFixed.Load().size()
	}
	return size
}

func (s *Series) aids() *aids {
	if s.kept.Load() == nil {
		s.kept.CompareAndSwap(nil, new(aids))
	}
	return s.kept.Load()
}

func (s *Series) len() int {
	if s == nil {
		return 0
	}
	return s.values.Len()
}

func (s *Series) landmarks(kind Kind) (*landmarks, error) {
	if kind == "" || kind == Salient {
		return s.aids().strongest.get(func() (*landmarks, error) { return newLandmarks(s.values, s.extract, mostGuides) })
	}
	return s.aids().all.get(func() (*landmarks, error) { return newLandmarks(s.values, s.extract, 0) })
}

func (s *Series) pyramid() (*pyramid, error) {
	return s.aids().coarse.get(func() (*pyramid, error) { return newPyramid(s.values) })
}
