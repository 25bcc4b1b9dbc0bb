package match

import (
	"fmt"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/bounds"
)

// Collection holds series by id for searches that keep only the nearest. It lays their summaries, about a
// third of the size of their values, side by side. It may be changed while it is searched:
// a search sees it as it was when that began. The zero value is an empty collection.
type Collection struct {
	mu    sync.Mutex
	slots map[string]int
	pages pages
	// shared says that a search may be reading pages. Those of an earlier epoch are copied before they are changed.
	shared bool
	epoch  uint64
}

// A page is small enough to copy for each change, and large enough for the processor to fetch ahead.
const pageSize = 256

// page holds the members of pageSize slots. Only the last is not full.
type page struct {
	epoch     uint64
	summaries []bounds.Summary
	members   []member
}

type pages []*page

type member struct {
	id     string
	series *Series // or nil
}

func (p pages) count() int {
	if len(p) == 0 {
		return 0
	}
	return (len(p)-1)*pageSize + len(p[len(p)-1].members)
}

func (p pages) member(slot int) *member { return &p[slot/pageSize].members[slot%pageSize] }

// Put adds a series, or replaces the one of that id.
func (c *Collection) Put(id string, s *Series) error { return c.put(s, member{id, s}) }

// PutSummary is Put that does not keep the series. A search gets it from Scope.Load if its summary cannot rule it out.
func (c *Collection) PutSummary(id string, s *Series) error { return c.put(s, member{id, nil}) }

func (c *Collection) put(s *Series, m member) error {
	if s.Len() == 0 {
		return fmt.Errorf("%w: %q has not been prepared", ErrInvalidSeries, m.id)
	}
	summary := s.summary.Load()
	if summary == nil {
		summary = new(bounds.Summarize(s.Channels()))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	slot, found := c.slots[m.id]
	if found {
		p := c.writable(slot)
		p.summaries[slot%pageSize], p.members[slot%pageSize] = *summary, m
		return nil
	}
	if c.slots == nil {
		c.slots = map[string]int{}
	}
	slot = len(c.slots)
	p := c.writable(slot)
	if len(p.members) == pageSize/2 { // append would overshoot a page
		p.summaries, p.members = copyOf(p.summaries, pageSize), copyOf(p.members, pageSize)
	}
	c.slots[m.id], p.summaries, p.members = slot, append(p.summaries, *summary), append(p.members, m)
	return nil
}

// Delete removes the series of that id, if there is one.
func (c *Collection) Delete(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	slot, found := c.slots[id]
	if !found {
		return
	}
	// The last member fills the gap.
	last := len(c.slots) - 1
	to, from, at := c.writable(slot), c.writable(last), last%pageSize
	to.summaries[slot%pageSize], to.members[slot%pageSize], c.slots[from.members[at].id] = from.summaries[at], from.members[at], slot
	from.summaries, from.members = slices.Delete(from.summaries, at, at+1), slices.Delete(from.members, at, at+1)
	if at == 0 {
		c.pages = slices.Delete(c.pages, last/pageSize, len(c.pages))
	}
	delete(c.slots, id)
}

// Len is the number of series.
func (c *Collection) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.slots)
}

// writable returns the page of a slot, which may be the first free one. No search reads that page. It needs c.mu.
func (c *Collection) writable(slot int) *page {
	if c.shared {
		c.pages, c.shared = slices.Clone(c.pages), false
		c.epoch++
	}
	if slot/pageSize == len(c.pages) {
		c.pages = append(c.pages, &page{epoch: c.epoch})
	}
	p := &c.pages[slot/pageSize]
	if old := *p; old.epoch != c.epoch {
		*p = &page{c.epoch, copyOf(old.summaries, cap(old.summaries)), copyOf(old.members, cap(old.members))}
	}
	return *p
}

func copyOf[T bounds.Summary | member](items []T, capacity int) []T {
	return append(make([]T, 0, capacity), items...)
}

func (c *Collection) snapshot() pages {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.shared = true
	return c.pages
}
