package catalog

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/sdtw/sdtw/internal/convert"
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
	// ChannelCount saves a large search three cache misses for each target.
	ChannelCount int
	// Trimmed is as in messages.Features. A restored match.Series has had no gaps to trim.
	Trimmed int
	// Timing is nil unless it was stored with a start.
	Timing *Timing

	// entry is its key in the cache, or nil if it has never been there. size is what the
	// library said of it when the cache last weighed it.
	entry *Entry
	size  atomic.Int64
}

// Timing is when a series' samples were taken.
type Timing struct {
	Start time.Time
	Step  time.Duration
}

// cache admits by frequency, so a search of a collection larger than it still
// finds a part of that collection there the next time.
type cache = otter.Cache[*Entry, *Series]

func newCache(bytes uint64) *cache {
	return otter.Must(&otter.Options[*Entry, *Series]{
		MaximumWeight: max(bytes, 1),
		Weigher:       weigh,
		// Evict in the caller, so that the bound holds when every core is busy.
		Executor: func(maintain func()) { maintain() },
	})
}

// CachedBytes is the size of what the cache holds.
func (c *Catalog) CachedBytes() uint64 {
	c.cache.CleanUp()
	return c.cache.WeightedSize()
}

// Reads counts the messages that have been read for their values, apart from those that came by themselves.
func (c *Catalog) Reads() uint64 { return c.reads.Load() }

// weigh is the heap that a cached series holds. A test holds it to the real heap.
func weigh(_ *Entry, s *Series) uint32 {
	overhead := int64(200) // the cache's own node with this struct
	if s.Timing != nil {
		overhead += 48
	}
	return uint32(min(overhead+s.size.Load()+labelBytes(s.Labels), math.MaxUint32))
}

func labelBytes(labels map[string]string) (bytes int64) {
	const smallestMap, label = 350, 100
	if len(labels) > 0 {
		bytes = smallestMap
	}
	for name, value := range labels {
		bytes += int64(label + len(name) + len(value))
	}
	return bytes
}

// Cached returns an entry's series, or nil if it has to be loaded.
func (c *Catalog) Cached(e *Entry) *Series {
	s, _ := c.cache.GetIfPresent(e)
	return s
}

// Reweigh must follow a comparison, since a series keeps what that works out. s may be nil.
func (c *Catalog) Reweigh(s *Series) {
	if s == nil || s.entry == nil || s.size.Load() == int64(s.Size()) {
		return
	}
	c.cache.ComputeIfPresent(s.entry, func(cached *Series) (*Series, otter.ComputeOp) {
		cached.size.Store(int64(cached.Size()))
		return cached, otter.WriteOp
	})
}

// put caches a series that no other goroutine has yet.
func (c *Catalog) put(e *Entry, s *Series) {
	s.entry = e
	s.size.Store(int64(s.Size()))
	c.cache.Set(e, s)
}

// keep caches a series, and drops it again if it was replaced meanwhile. The caller must not hold c.mu.
func (c *Catalog) keep(e *Entry, s *Series) {
	c.put(e, s)
	if c.Find(e.Collection, e.ID, 0) != e {
		c.cache.Invalidate(e) // replaced meanwhile
	}
}

// Load returns an entry's series. Concurrent callers share the work.
// An error of that series alone is a *messages.Error.
func (c *Catalog) Load(ctx context.Context, e *Entry) (*Series, error) {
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
	if s := c.Cached(e); s != nil {
		return s, nil
	}
	c.reads.Add(1)
	s, err := c.read(ctx, e)
	if err == nil && s.Revision == e.Revision {
		c.keep(e, s)
	}
	return s, err
}

func (c *Catalog) read(ctx context.Context, e *Entry) (*Series, error) {
	stored, err := store.RetryValue(ctx, c.store, func() (*messages.Features, error) {
		return c.store.Load(ctx, e.Collection, e.ID, match.KeepsFeatures(e.Length, e.Channels))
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

func (c *Catalog) restore(stored *messages.Features) (*Series, error) {
	series, err := convert.Restore(stored, c.config.Settings)
	if err != nil {
		return nil, err
	}
	s := &Series{Series: series, Revision: stored.Revision, Labels: stored.Labels, ChannelCount: len(series.Channels()), Trimmed: stored.Trimmed}
	if !stored.Start.IsZero() {
		s.Timing = &Timing{stored.Start, time.Duration(stored.Step)}
	}
	return s, nil
}

// decode returns the series in an entry's features message, or nil if that is
// not all there. Load then deals with it.
func (c *Catalog) decode(e *Entry, body []byte) *Series {
	stored, err := store.DecodeFeatures(body, match.KeepsFeatures(e.Length, e.Channels))
	if err != nil || stored.Object != "" {
		return nil
	}
	s, _ := c.restore(stored)
	return s
}

// LoadMany reads a whole collection in one pass, several times faster a series than
// Load. For each wanted entry that it comes upon, it deletes that from wanted, and calls
// each with its number there. Those left are for Load.
func (c *Catalog) LoadMany(ctx context.Context, collection string, wanted map[*Entry]int, each func(int, *Series) error) error {
	return c.pass(ctx, collection, func(summary messages.Summary, body []byte) error {
		e := c.Find(collection, summary.ID, 0)
		number, ok := wanted[e]
		if !ok || e.Revision != summary.Revision {
			return nil
		}
		s := c.Cached(e)
		if s == nil {
			s = c.decode(e, body)
			if s == nil {
				return nil
			}
			c.keep(e, s)
		}
		delete(wanted, e)
		return each(number, s)
	})
}

// pass calls each for a collection's messages. It may leave any out.
func (c *Catalog) pass(ctx context.Context, collection string, each func(summary messages.Summary, body []byte) error) error {
	return c.store.Retry(ctx, func() error {
		_, err := c.store.ScanBodies(ctx, collection, func(summary messages.Summary, m store.Stored) error {
			c.reads.Add(1)
			return each(summary, m.Body)
		})
		if store.NoConsumer(err) {
			c.store.Log.Warn("reading a collection a series at a time, which is slower", "reason", err)
			return nil
		}
		return err
	})
}

// passFromOneIn is how many series a pass may read for each that it wants.
const passFromOneIn = 5

// WorthAPass reports whether so many series of a collection are read sooner in one pass over it than one by one.
func (c *Catalog) WorthAPass(collection string, series int) bool {
	const least = 64
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.index.collections[collection]
	return m != nil && series >= least && series*passFromOneIn >= len(m.byID)
}
