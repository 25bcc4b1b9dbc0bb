package catalog

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"

	"github.com/maypok86/otter/v2"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// Series is a stored series, ready to compare.
type Series struct {
	*match.Series
	// Revision may be newer than that of the entry asked for.
	Revision uint64
}

// item is a features message, or the series that its first use made of it.
type item struct {
	bytes  int
	series atomic.Pointer[Series]

	loading sync.Mutex
	body    []byte // nil if it has to be read from the stream
}

// cache admits by frequency, so a search of a collection larger than it still
// finds a part of that collection there the next time.
type cache = otter.Cache[*Entry, *item]

func newCache(bytes uint64) *cache {
	const overhead = 256
	return otter.Must(&otter.Options[*Entry, *item]{
		MaximumWeight: max(bytes, 1),
		Weigher:       func(_ *Entry, it *item) uint32 { return uint32(min(int64(it.bytes)+overhead, math.MaxUint32)) },
		// Evict in the caller, so that the bound holds when every core is busy.
		Executor: func(maintain func()) { maintain() },
	})
}

// CachedBytes is the size of what the cache holds.
func (c *Catalog) CachedBytes() uint64 {
	c.cache.CleanUp()
	return c.cache.WeightedSize()
}

// Cached returns an entry's series if that is ready, and otherwise nil.
func (c *Catalog) Cached(e *Entry) *Series {
	if it, ok := c.cache.GetIfPresent(e); ok {
		return it.series.Load()
	}
	return nil
}

// Load returns an entry's series. Concurrent callers share the work. An error of
// that series alone is a *messages.Error.
func (c *Catalog) Load(ctx context.Context, e *Entry) (*Series, error) {
	it, _ := c.cache.SetIfAbsent(e, new(item))
	it.loading.Lock()
	defer it.loading.Unlock()
	if s := it.series.Load(); s != nil {
		return s, nil
	}
	s, err := c.read(ctx, e, it.body)
	if err != nil {
		c.cache.Invalidate(e)
		return nil, err
	}
	it.series.Store(s)
	ready := &item{bytes: s.Size()}
	ready.series.Store(s)
	c.cache.Set(e, ready)
	if c.Find(e.Collection, e.ID, 0) != e {
		c.cache.Invalidate(e) // replaced while we were reading
	}
	return s, nil
}

func (c *Catalog) read(ctx context.Context, e *Entry, body []byte) (*Series, error) {
	var stored *messages.Features
	err := store.Retry(ctx, c.bus.Log, func() (err error) {
		stored, err = c.bus.Load(ctx, e.Collection, e.ID, body)
		return err
	})
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil, messages.Errorf(messages.UnknownSeries, "series %q was deleted", e.ID)
	case errors.Is(err, store.ErrUnreadable):
		return nil, messages.Errorf(messages.Internal, "series %q: %v", e.ID, err)
	case err != nil:
		return nil, err
	}
	series, err := bridge.Restore(stored, c.settings)
	if err != nil {
		return nil, messages.Errorf(messages.Internal, "series %q is damaged: %v", e.ID, err)
	}
	return &Series{series, stored.Revision}, nil
}
