package catalog

import (
	"context"
	"errors"
	"math"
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
	Labels   map[string]string

	features int           // how many it came with
	uses     atomic.Uint32 // those that the cache has weighed it for
}

// cache admits by frequency, so a search of a collection larger than it still
// finds a part of that collection there the next time.
type cache = otter.Cache[*Entry, *Series]

func (c *Catalog) newCache(bytes uint64) *cache {
	return otter.Must(&otter.Options[*Entry, *Series]{
		MaximumWeight: max(bytes, 1),
		Weigher: func(_ *Entry, s *Series) uint32 {
			return uint32(min(int64(s.weigh(c.settings)), math.MaxUint32))
		},
		// Evict in the caller, so that the bound holds when every core is busy.
		Executor: func(maintain func()) { maintain() },
	})
}

// CachedBytes is the size of what the cache holds.
func (c *Catalog) CachedBytes() uint64 {
	c.cache.CleanUp()
	return c.cache.WeightedSize()
}

// Cached returns an entry's series for a use, or nil if it has to be loaded.
func (c *Catalog) Cached(e *Entry, use Use) *Series {
	s, ok := c.cache.GetIfPresent(e)
	if ok && use&^Use(s.uses.Load()) != 0 {
		c.keep(e, s, use)
	}
	return s
}

// keep caches a series, at its weight after a use.
func (c *Catalog) keep(e *Entry, s *Series, use Use) {
	s.uses.Or(uint32(use))
	c.cache.Set(e, s)
	if c.Find(e.Collection, e.ID, 0) != e {
		c.cache.Invalidate(e) // replaced meanwhile
	}
}

// Load returns an entry's series for a use. Concurrent callers share the work.
// An error of that series alone is a *messages.Error.
func (c *Catalog) Load(ctx context.Context, e *Entry, use Use) (*Series, error) {
	done := make(chan struct{})
	defer close(done)
	for {
		other, loading := c.loading.LoadOrStore(e, done)
		if !loading {
			break
		}
		select {
		case <-other.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	defer c.loading.Delete(e)
	if s := c.Cached(e, use); s != nil {
		return s, nil
	}
	s, err := c.read(ctx, e)
	if err == nil && s.Revision == e.Revision {
		c.keep(e, s, use)
	}
	return s, err
}

func (c *Catalog) read(ctx context.Context, e *Entry) (*Series, error) {
	var stored *messages.Features
	err := store.Retry(ctx, c.bus.Log, func() (err error) {
		stored, err = c.bus.Load(ctx, e.Collection, e.ID, !e.short())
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
	s, err := c.restore(stored)
	if err != nil {
		return nil, messages.Errorf(messages.Internal, "series %q is damaged: %v", e.ID, err)
	}
	return s, nil
}

// shortSeries is the number of values from which pkg/match keeps the features that it extracts.
const shortSeries = 1000

// short says that the series is better off without its stored features. They
// take as much memory as its values, the default band has no use for them, and
// extracting them when needed gives the same bits.
func (e *Entry) short() bool { return e.Length*e.Channels < shortSeries }

func (c *Catalog) restore(stored *messages.Features) (*Series, error) {
	series, kept, err := bridge.Restore(stored, c.settings)
	if err != nil {
		return nil, err
	}
	return &Series{Series: series, Revision: stored.Revision, Labels: stored.Labels, features: kept}, nil
}

// decode returns the series in an entry's features message, or nil if that is
// not all there. Load then deals with it.
func (c *Catalog) decode(e *Entry, body []byte) *Series {
	stored, err := store.DecodeFeatures(body, !e.short())
	if err != nil || stored.Object != "" {
		return nil
	}
	s, _ := c.restore(stored)
	return s
}

// Sweep reads a whole collection in one pass, several times faster a series than
// Load. It calls each for the wanted entries that it comes upon, and deletes them
// from wanted. Those left are for Load.
func (c *Catalog) Sweep(ctx context.Context, collection string, wanted map[*Entry]Use, each func(*Entry, *Series) error) error {
	visit := func(m store.Stored) error {
		summary, err := c.bus.Summary(ctx, m)
		e := c.Find(collection, summary.ID, 0)
		use, ok := wanted[e]
		if err != nil || !ok || e.Revision != summary.Revision {
			return ctx.Err()
		}
		s := c.Cached(e, use)
		if s == nil {
			if s = c.decode(e, m.Body); s == nil {
				return nil
			}
			c.keep(e, s, use)
		}
		delete(wanted, e)
		return each(e, s)
	}
	return store.Retry(ctx, c.bus.Log, func() error {
		_, err := c.bus.Sweep(ctx, collection, false, visit)
		return err
	})
}
