package catalog

import (
	"context"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// shedEvery is how often the slots of other matchers leave memory. One that was searched
// since the last time stays, so a brief disagreement about owners costs one reading at most.
const shedEvery = 2 * time.Second

// holding is the slots of a collection that belong in memory.
type holding struct {
	// kept is those that may be there now.
	kept *share.Slots
	// claimed is those that have been searched since the last shedding.
	claimed share.Slots
}

// claim is a search in progress. It names its collection, since the index may be built again meanwhile.
type claim struct {
	collection string
	slots      *share.Slots
}

// Large reports whether a collection is to be divided among matchers.
func (c *Catalog) Large(collection string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.index.collections[collection]
	return m != nil && c.large(m)
}

func (c *Catalog) large(m *members) bool {
	return c.config.LargeFrom > 0 && m.values >= c.config.LargeFrom
}

// keeps reports whether a series that has just been stored is to be cached.
func (c *Catalog) keeps(s messages.Summary) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	m, slot := c.index.collections[s.Collection], share.SlotOf(s.ID)
	return m == nil || !c.large(m) || c.config.Owned().Has(slot) || m.claimed.Has(slot)
}

// Claim keeps some slots of a collection in memory until release, whoever owns them.
func (c *Catalog) Claim(collection string, slots *share.Slots) (release func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	mine := claim{collection, slots}
	c.claims = append(c.claims, mine)
	c.hold(mine)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		at := slices.Index(c.claims, mine)
		c.claims = slices.Delete(c.claims, at, at+1)
		c.hold(mine)
	}
}

// hold needs c.mu.
func (c *Catalog) hold(claim claim) {
	if m := c.index.collections[claim.collection]; m != nil {
		m.claimed, m.kept = *m.claimed.Union(claim.slots), m.kept.Union(claim.slots)
	}
}

func (c *Catalog) shedRegularly(ctx context.Context) {
	for store.Sleep(ctx, shedEvery) == nil {
		c.shed()
	}
}

// shed drops the series and summaries of the slots that are neither ours nor in use.
func (c *Catalog) shed() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, claim := range c.claims {
		c.hold(claim)
	}
	for _, m := range c.index.collections {
		had := m.kept
		if m.kept = &share.All; c.large(m) {
			m.kept = c.config.Owned().Union(&m.claimed)
		}
		m.claimed = share.Slots{}
		if lost := had.Without(m.kept); *lost != (share.Slots{}) {
			c.evict(m, lost)
		}
	}
}

// evict needs c.mu.
func (c *Catalog) evict(m *members, lost *share.Slots) {
	for _, e := range m.byID {
		if lost.Has(e.Slot) {
			c.cache.Invalidate(e)
			if m.summaries != nil {
				m.summaries.follow(e, nil, nil)
			}
		}
	}
	if m.summaries != nil {
		m.summaries.slots = m.summaries.slots.Without(lost)
	}
}
