// Package catalog is a matcher's view of the stored series: an index of all of
// them, kept current from the features stream, a bounded cache of those in use, and
// summaries of the collections that are searched or that the cache cannot hold. Of a large
// collection it caches and summarises only this matcher's share.
//
// The cache is keyed by index entry, and every revision gets a new entry, so a
// cached series can be missing but never stale.
package catalog

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/pkg/features"
)

// Entry is one revision of one series. It never changes.
type Entry struct {
	Collection, ID   string
	Revision         uint64
	Length, Channels int
	Slot             share.Slot
}

// Config is what a Catalog keeps.
type Config struct {
	// Settings are those of the cached series' features.
	Settings                 features.Settings
	CacheBytes, SummaryBytes uint64
	// LargeFrom is the number of values from which a collection is large. With 0 none is.
	LargeFrom uint64
	// Owned returns our share of a large collection, and does not block. Without it, we own every slot.
	Owned func() *share.Slots
}

// Catalog is safe for concurrent use.
type Catalog struct {
	config  Config
	store   *store.Store
	cache   *cache
	reads   atomic.Uint64
	loading sync.Map // of each *Entry being read, a channel that closes at the end
	info    store.SharedInfo
	stop    context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	index   *index
	feed    position
	moved   chan struct{} // closed when feed changes; nil while nobody waits
	claims  []claim
	rescan  context.CancelFunc
	waiters map[name]map[chan struct{}]struct{}
}

type name struct{ collection, id string }

// position is how far the index has read the features stream.
type position struct {
	created time.Time // tells a stream from an earlier one of its name
	read    uint64
	// complete is the sequence number up to which no series is missing. It trails
	// read after a gap, until what replaced the skipped message must have come.
	complete uint64
	// scanning is set while the index is not to be trusted.
	scanning bool
}

// Open indexes the stored series, summarises them if the cache cannot hold them, and follows the stream until Close.
func Open(ctx context.Context, s *store.Store, config Config) (*Catalog, error) {
	if config.Owned == nil {
		config.Owned = func() *share.Slots { return &share.All }
	}
	c := &Catalog{
		config: config, store: s, cache: newCache(config.CacheBytes),
		info:  store.SharedInfo{Store: s, Area: store.Features},
		index: newIndex(), waiters: map[name]map[chan struct{}]struct{}{},
	}
	var open context.Context
	open, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	c.running.Go(func() { c.shedRegularly(open) })
	if err := s.Retry(ctx, func() error { return c.scan(ctx, true) }); err != nil {
		c.Close()
		return nil, err
	}
	c.running.Go(func() { c.run(open) })
	return c, nil
}

// Close stops following the stream.
func (c *Catalog) Close() {
	c.stop()
	c.running.Wait()
}

// Find returns a series' entry, or nil if it has none of at least that revision.
func (c *Catalog) Find(collection, id string, revision uint64) *Entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.index.find(collection, id, revision)
}

// List returns the entries of a collection that are in the slots and whose ids sort after the
// given one, in that order. The caller must not change the slice.
func (c *Catalog) List(collection, after string, slots *share.Slots) []*Entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.index.collections[collection]
	if s == nil {
		return nil
	}
	sorted := s.list(slots)
	i, found := Search(sorted, after)
	if found {
		i++
	}
	return sorted[i:]
}

// Created tells the features stream from any other of its name.
func (c *Catalog) Created() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.feed.created
}

// Ready returns an error while the index is being built again.
func (c *Catalog) Ready() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.feed.scanning {
		return errors.New("matcher: reading the index of series")
	}
	return nil
}

// Await returns when Find would succeed, or with the error of ctx.
func (c *Catalog) Await(ctx context.Context, collection, id string, revision uint64) error {
	key, wake := name{collection, id}, make(chan struct{}, 1)
	c.mu.Lock()
	if c.waiters[key] == nil {
		c.waiters[key] = map[chan struct{}]struct{}{}
	}
	c.waiters[key][wake] = struct{}{}
	c.mu.Unlock()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.waiters[key], wake)
		if len(c.waiters[key]) == 0 {
			delete(c.waiters, key)
		}
	}()
	for c.Find(collection, id, revision) == nil {
		select {
		case <-wake:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// wake tells those who await a series to look again. It needs c.mu.
func (c *Catalog) wake(key name) {
	for waiter := range c.waiters[key] {
		select {
		case waiter <- struct{}{}:
		default:
		}
	}
}
