package catalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/messages"
)

type index struct {
	collections map[string]*members
	count       uint64
	// searched is the summaries that are kept, the one used longest ago first, and summaryBytes their size.
	searched     []*Summaries
	summaryBytes uint64
	// slab is nil except while the index is being built.
	slab *slab
}

func newIndex() *index { return &index{collections: map[string]*members{}, slab: new(slab)} }

// slab allocates entries and their ids many at a time. The garbage collector follows a pointer to a small object
// several times as slowly. One entry keeps its whole slab, so those of a running stream are allocated singly.
type slab struct {
	entries []Entry
	ids     strings.Builder
}

// copyOf also copies the id, which is part of a longer header.
func (s *slab) copyOf(e Entry) *Entry {
	if s == nil {
		e.ID = strings.Clone(e.ID)
		return new(e)
	}
	const entries, idBytes = 512, 32 << 10
	if len(s.entries) == cap(s.entries) {
		s.entries = make([]Entry, 0, entries)
	}
	if s.ids.Len()+len(e.ID) > s.ids.Cap() {
		s.ids.Reset()
		s.ids.Grow(idBytes)
	}
	s.ids.WriteString(e.ID)
	e.ID = s.ids.String()[s.ids.Len()-len(e.ID):]
	s.entries = append(s.entries, e)
	return &s.entries[len(s.entries)-1]
}

// members is the entries of one collection.
type members struct {
	name string
	byID map[string]*Entry
	// values counts those of all its series.
	values uint64
	// all lists every entry, and part those of the slots that were last asked for.
	all, part ordered
	holding
	// summaries is nil until preload or a search makes them.
	summaries *Summaries
	// labelBytesEach is known once labels have made the summaries too large, which then is not tried again.
	labelBytesEach uint64
	warned         bool
}

func (x *index) find(collection, id string, revision uint64) *Entry {
	if s := x.collections[collection]; s != nil {
		if e := s.byID[id]; e != nil && e.Revision >= revision {
			return e
		}
	}
	return nil
}

// apply returns the entries that a message removed and added; either may be nil.
func (x *index) apply(m messages.Summary) (removed, added *Entry) {
	s := x.collections[m.Collection]
	if s == nil {
		// The summary's strings are parts of a longer header.
		s = &members{name: strings.Clone(m.Collection), byID: map[string]*Entry{}, holding: holding{kept: &share.All}}
		x.collections[s.name] = s
	}
	slot := share.SlotOf(m.ID)
	s.all.change(m.ID, slot)
	s.part.change(m.ID, slot)
	removed = s.byID[m.ID]
	if removed != nil {
		delete(s.byID, m.ID)
		x.count--
		s.values -= uint64(removed.Length * removed.Channels)
	}
	if !m.Deleted {
		added = x.slab.copyOf(Entry{s.name, m.ID, m.Revision, m.Length, m.ChannelCount, slot})
		s.byID[added.ID] = added
		x.count++
		s.values += uint64(added.Length * added.Channels)
	}
	if len(s.byID) == 0 {
		x.dropSummaries(s)
		delete(x.collections, s.name)
	}
	return removed, added
}

// ordered is the entries of some slots, in order of id.
type ordered struct {
	// slots is nil until the entries are sorted. They are then right but for the changed ids.
	slots   *share.Slots
	sorted  []*Entry
	changed []string
}

func (o *ordered) change(id string, slot share.Slot) {
	if o.slots == nil || !o.slots.Has(slot) {
		return
	}
	if o.changed = append(o.changed, strings.Clone(id)); len(o.changed) > len(o.sorted)/4 {
		*o = ordered{}
	}
}

// list returns a new slice after any change, since readers hold the old.
func (s *members) list(slots *share.Slots) []*Entry {
	o := &s.all
	if *slots != share.All {
		o = &s.part
	}
	switch {
	case o.slots != nil && *o.slots == *slots:
		o.merge(s.byID)
	case o == &s.all:
		*o = ordered{slots: slots, sorted: slices.AppendSeq(make([]*Entry, 0, len(s.byID)), maps.Values(s.byID))}
		slices.SortFunc(o.sorted, func(a, b *Entry) int { return strings.Compare(a.ID, b.ID) })
	default:
		*o = ordered{slots: slots}
		for _, e := range s.list(&share.All) {
			if slots.Has(e.Slot) {
				o.sorted = append(o.sorted, e)
			}
		}
	}
	return o.sorted
}

func (o *ordered) merge(byID map[string]*Entry) {
	if len(o.changed) == 0 {
		return
	}
	slices.Sort(o.changed)
	merged, rest := make([]*Entry, 0, len(o.sorted)+len(o.changed)), o.sorted
	for _, id := range slices.Compact(o.changed) {
		at, found := Search(rest, id)
		merged, rest = append(merged, rest[:at]...), rest[at:]
		if found {
			rest = rest[1:]
		}
		if e := byID[id]; e != nil {
			merged = append(merged, e)
		}
	}
	merged = append(merged, rest...)
	o.sorted, o.changed = merged, nil
}

// Search finds an id, or its place, in a list of entries.
func Search(sorted []*Entry, id string) (at int, found bool) {
	return slices.BinarySearchFunc(sorted, id, func(e *Entry, id string) int { return strings.Compare(e.ID, id) })
}
