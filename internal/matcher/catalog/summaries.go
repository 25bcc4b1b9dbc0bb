package catalog

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bounds"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// Summaries is what lets a search of a collection rule series out without reading them. They are made by
// preload or at the first such search, and then follow the stream. A replaced series keeps its old summary until
// it has a new one, so that a search in progress never misses it.
type Summaries struct {
	match.Collection
	catalog *Catalog
	members *members
	// completing makes searches take turns, so that only one reads the pending series.
	completing *semaphore.Weighted

	labelsMu sync.RWMutex
	labels   map[string]map[string]string

	// The rest needs catalog.mu. pending has the entries in slots that lack their summary.
	slots   *share.Slots
	pending map[string]*Entry
	// size is the heap that the entries in slots take or will, and labelBytes the part of it for labels.
	size, labelBytes uint64
}

// summaryBytes is the heap that an entry adds to Summaries, apart from its labels. A test holds it to the real heap.
func summaryBytes(e *Entry) uint64 {
	const member, slot = 28, 64 // with the rounding of pages, and a map at its emptiest
	return uint64(member + slot + bounds.SizeFor(e.Length, e.Channels))
}

// resize adds to the size. The sums wrap round, so a change may be negative.
func (s *Summaries) resize(change uint64) {
	if s.size += change; s.kept() {
		s.catalog.index.summaryBytes += change
	}
}

// Summaries returns those of a collection, which cover at least the slots for as long as those are claimed.
// It returns nil if the collection is empty or they would not fit. Those of the collections that were searched
// longest ago make room.
func (c *Catalog) Summaries(collection string, slots *share.Slots) *Summaries {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.summarize(collection, slots)
}

// summarize is Summaries for one that holds c.mu.
func (c *Catalog) summarize(collection string, slots *share.Slots) *Summaries {
	m := c.index.collections[collection]
	if m == nil {
		return nil
	}
	s := m.summaries
	if s == nil {
		s = &Summaries{
			catalog: c, members: m, completing: semaphore.NewWeighted(1),
			labels: map[string]map[string]string{}, slots: new(share.Slots), pending: map[string]*Entry{},
		}
	}
	if more := slots.Without(s.slots); *more != (share.Slots{}) && !s.extend(more) {
		c.warnTooLarge(m)
		return nil
	}
	m.summaries = s
	c.index.searched = append(slices.DeleteFunc(c.index.searched, func(other *Summaries) bool { return other == s }), s)
	c.trimSummaries()
	return s
}

// extend adds slots, unless they do not fit. It needs catalog.mu.
func (s *Summaries) extend(more *share.Slots) bool {
	m, entries := s.members, s.members.list(more)
	size := s.size
	for _, e := range entries {
		size += summaryBytes(e) + m.labelBytesEach
	}
	if size > s.catalog.config.SummaryBytes {
		return false
	}
	m.summaries, s.slots = s, s.slots.Union(more)
	for _, e := range entries {
		s.follow(nil, e, nil)
	}
	return true
}

// SummaryBytes is the size of all summaries.
func (c *Catalog) SummaryBytes() uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.index.summaryBytes
}

// trimSummaries needs c.mu.
func (c *Catalog) trimSummaries() {
	for x := c.index; x.summaryBytes > c.config.SummaryBytes; {
		oldest := x.searched[0]
		m := oldest.members
		if x.dropSummaries(m); len(x.searched) == 0 {
			m.labelBytesEach = oldest.labelBytes/uint64(oldest.Len()+len(oldest.pending)+1) + 1
			c.warnTooLarge(m)
		}
	}
}

func (c *Catalog) warnTooLarge(m *members) {
	if !m.warned {
		m.warned = true
		c.store.Log.Warn("a collection's summaries do not fit in --summary-mib, so each search reads all its series", "collection", m.name)
	}
}

func (x *index) dropSummaries(m *members) {
	if s := m.summaries; s != nil {
		x.searched = slices.DeleteFunc(x.searched, func(other *Summaries) bool { return other == s })
		x.summaryBytes, m.summaries = x.summaryBytes-s.size, nil
	}
}

// Complete calls read with the entries that lack a summary, and any that read does not Put stay pending. Those of
// a share that is too large for the cache it reads itself, and counts, since caching them would be wasted work.
func (s *Summaries) Complete(ctx context.Context, read func(pending []*Entry) error) (uncached int, err error) {
	if err := s.completing.Acquire(ctx, 1); err != nil {
		return 0, err
	}
	defer s.completing.Release(1)
	c := s.catalog
	c.mu.Lock()
	count, values := len(s.pending), float64(s.members.values)*s.slots.Ratio()
	c.mu.Unlock()
	if count == 0 {
		return 0, nil
	}
	const bytesPerValue = 13 // in the cache, for usual lengths
	if values*bytesPerValue > float64(c.config.CacheBytes) && c.WorthAPass(s.members.name, count) {
		uncached, err = s.readPending(ctx)
	}
	if pending := s.listPending(); err == nil && len(pending) > 0 {
		err = read(pending)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	s.pending = maps.Collect(maps.All(s.pending)) // since a map never shrinks
	return uncached, err
}

func (s *Summaries) listPending() []*Entry {
	s.catalog.mu.Lock()
	defer s.catalog.mu.Unlock()
	return slices.Collect(maps.Values(s.pending))
}

func (s *Summaries) readPending(ctx context.Context) (count int, err error) {
	err = s.catalog.pass(ctx, s.members.name, func(summary messages.Summary, body []byte) error {
		wanted, err := s.putMessage(summary, body)
		if wanted {
			count++
		}
		return err
	})
	return count, err
}

// putMessage is Put for the series in a features message, if that is pending and all there.
func (s *Summaries) putMessage(summary messages.Summary, body []byte) (wanted bool, err error) {
	s.catalog.mu.Lock()
	e := s.pending[summary.ID]
	s.catalog.mu.Unlock()
	if e == nil || e.Revision != summary.Revision {
		return false, nil
	}
	series := s.catalog.decode(e, body)
	if series == nil {
		return false, nil
	}
	return true, s.Put(e, series)
}

// ErrDropped says that the catalog has dropped some Summaries for lack of room.
var ErrDropped = errors.New("the summaries do not fit")

// Put summarises a series that was read for an entry. Its error is ErrDropped.
func (s *Summaries) Put(e *Entry, series *Series) error {
	s.catalog.mu.Lock()
	defer s.catalog.mu.Unlock()
	s.put(e, series)
	if s.catalog.trimSummaries(); !s.kept() {
		return ErrDropped
	}
	return nil
}

// kept needs catalog.mu.
func (s *Summaries) kept() bool {
	return s.catalog.index.collections[s.members.name] == s.members && s.members.summaries == s
}

// put needs catalog.mu.
func (s *Summaries) put(e *Entry, series *Series) {
	// A later entry may be pending by now. This one's summary is still newer than any before it.
	latest, pending := s.pending[e.ID]
	if !pending {
		return
	}
	_ = s.PutSummary(e.ID, series.Series) // it refuses only a series that has not been prepared
	s.setLabels(e.ID, series.Labels)
	if latest == e {
		delete(s.pending, e.ID)
	}
}

// follow takes a change to the index. Either entry may be nil, and a nil series has yet to be read. It needs catalog.mu.
func (s *Summaries) follow(removed, added *Entry, series *Series) {
	if e := cmp.Or(removed, added); e == nil || !s.slots.Has(e.Slot) {
		return
	}
	if removed != nil {
		s.resize(-summaryBytes(removed))
	}
	if added == nil {
		s.Delete(removed.ID)
		delete(s.pending, removed.ID)
		s.setLabels(removed.ID, nil)
		return
	}
	s.resize(summaryBytes(added))
	if s.pending[added.ID] = added; series != nil {
		s.put(added, series)
	}
}

// Labels returns those of a series that has its summary.
func (s *Summaries) Labels(id string) map[string]string {
	s.labelsMu.RLock()
	defer s.labelsMu.RUnlock()
	return s.labels[id]
}

func (s *Summaries) setLabels(id string, labels map[string]string) {
	s.labelsMu.Lock()
	change := uint64(labelBytes(labels) - labelBytes(s.labels[id]))
	if delete(s.labels, id); len(labels) > 0 {
		s.labels[id] = labels
	}
	s.labelsMu.Unlock()
	s.labelBytes += change
	s.resize(change)
}
