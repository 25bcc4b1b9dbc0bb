package catalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/messages"
)

type index struct {
	collections map[string]*members
	count       uint64
	// searched is the summaries that are kept, the one used longest ago first, and summaryBytes their size.
	searched     []*Summaries
	summaryBytes uint64
}

// members is the entries of one collection.
type members struct {
	name string
	byID map[string]*Entry
	// sorted, unless nil, is right but for the changed ids.
	sorted  []*Entry
	changed []string
	// summaries is nil until a search needs them. summaryBytes is what they take or would, apart from labels.
	summaries    *Summaries
	summaryBytes uint64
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
		s = &members{name: strings.Clone(m.Collection), byID: map[string]*Entry{}}
		x.collections[s.name] = s
	}
	id := strings.Clone(m.ID)
	s.changed = append(s.changed, id)
	if len(s.changed) > len(s.sorted)/4 {
		s.sorted, s.changed = nil, s.changed[:0]
	}
	removed = s.byID[m.ID]
	if removed != nil {
		delete(s.byID, m.ID)
		x.count--
		x.resize(s, -summaryBytes(removed))
	}
	if !m.Deleted {
		added = &Entry{s.name, id, m.Revision, m.Length, m.ChannelCount}
		s.byID[added.ID] = added
		x.count++
		x.resize(s, summaryBytes(added))
	}
	if len(s.byID) == 0 {
		x.dropSummaries(s)
		delete(x.collections, s.name)
	}
	return removed, added
}

// resize adds to the size of a collection's summaries. The sum wraps round, so a change may be negative.
func (x *index) resize(s *members, change uint64) {
	if s.summaryBytes += change; s.summaries != nil {
		x.summaryBytes += change
	}
}

// sort brings sorted up to date. It makes a new slice, since readers hold the old.
func (s *members) sort() {
	if s.sorted == nil {
		s.sorted = slices.SortedFunc(maps.Values(s.byID), func(a, b *Entry) int { return strings.Compare(a.ID, b.ID) })
	}
	if len(s.changed) == 0 {
		return
	}
	slices.Sort(s.changed)
	merged, rest := make([]*Entry, 0, len(s.byID)), s.sorted
	for _, id := range slices.Compact(s.changed) {
		at, found := Search(rest, id)
		merged, rest = append(merged, rest[:at]...), rest[at:]
		if found {
			rest = rest[1:]
		}
		if e := s.byID[id]; e != nil {
			merged = append(merged, e)
		}
	}
	merged = append(merged, rest...)
	s.sorted, s.changed = merged, nil
}

// Search finds an id, or its place, in a list of entries.
func Search(sorted []*Entry, id string) (at int, found bool) {
	return slices.BinarySearchFunc(sorted, id, func(e *Entry, id string) int { return strings.Compare(e.ID, id) })
}
