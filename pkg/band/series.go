package band

import (
	"sync"
	"sync/atomic"

	"github.com/sdtw/sdtw/internal/heap"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Series is a series with what bands are built from. Each part is worked out
// when a band first needs it, and then kept. It is safe for concurrent use.
type Series struct {
	values  *dtw.Series
	extract func() []features.Feature
	// parts is allocated on first use, which a short series in the default band never makes.
	parts atomic.Pointer[cache]
}

// cache holds what has been worked out from a series.
type cache struct {
	// The paper's bands match all features, the salient band the strongest.
	all, strongest lazy[featureSet]
	coarse         lazy[pyramid]
	rough          lazy[sketch]
	lastFixed      atomic.Pointer[fixedBand]
}

// lazy builds a value once. It is sync.OnceValues without the allocations, which
// would take more memory than a short series does.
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

// maxSalientFeatures is how many features the salient band matches at most.
// Matching more takes longer than filling the cells that they save.
const maxSalientFeatures = 64

// NewSeries joins values with a function that returns their features, in order
// of position. Bands that use no features never call it, and nil stands for none.
func NewSeries(values *dtw.Series, extract func() []features.Feature) *Series {
	return &Series{values: values, extract: extract}
}

// Size is the bytes of heap that the series holds now: its values, and the parts
// that bands have needed so far. It leaves out the function given to NewSeries.
func (s *Series) Size() int {
	size := heap.Size[Series](1) + s.values.Size()
	if c := s.parts.Load(); c != nil {
		size += heap.Size[cache](1) + int(c.all.size.Load()+c.strongest.size.Load()+c.coarse.size.Load()+c.rough.size.Load())
		if fixed := c.lastFixed.Load(); fixed != nil {
			size += fixed.size
		}
	}
	return size
}

func (s *Series) cache() *cache {
	if s.parts.Load() == nil {
		s.parts.CompareAndSwap(nil, new(cache))
	}
	return s.parts.Load()
}

func (s *Series) len() int {
	if s == nil {
		return 0
	}
	return s.values.Len()
}

func (s *Series) features(kind Kind) (*featureSet, error) {
	if kind == "" || kind == Salient {
		return s.cache().strongest.get(func(l *featureSet) (int, error) { return l.build(s.values, s.extract, maxSalientFeatures) })
	}
	return s.cache().all.get(func(l *featureSet) (int, error) { return l.build(s.values, s.extract, 0) })
}

func (s *Series) sketch() (*sketch, error) {
	return s.cache().rough.get(func(k *sketch) (int, error) { return k.build(s.values) })
}

func (s *Series) pyramid() (*pyramid, error) {
	return s.cache().coarse.get(func(p *pyramid) (int, error) { return p.build(s.values) })
}
