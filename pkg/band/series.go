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
	value T
	err   error
	size  atomic.Int64 // of the heap behind value; it can be read without waiting for once
}

func (l *lazy[T]) get(build func(*T) (size int, err error)) (*T, error) {
	l.once.Do(func() {
		size, err := build(&l.value)
		l.size.Store(int64(size))
		l.err = err
	})
	return &l.value, l.err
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
	size := kernel.HeapSize[Series](1) + s.values.Size()
	if c := s.kept.Load(); c != nil {
		size += kernel.HeapSize[aids](1) + int(c.all.size.Load()+c.strongest.size.Load()+c.coarse.size.Load())
		if fixed := c.lastFixed.Load(); fixed != nil {
			size += fixed.size
		}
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
		return s.aids().strongest.get(func(l *landmarks) (int, error) { return l.build(s.values, s.extract, mostGuides) })
	}
	return s.aids().all.get(func(l *landmarks) (int, error) { return l.build(s.values, s.extract, 0) })
}

func (s *Series) pyramid() (*pyramid, error) {
	return s.aids().coarse.get(func(p *pyramid) (int, error) { return p.build(s.values) })
}
