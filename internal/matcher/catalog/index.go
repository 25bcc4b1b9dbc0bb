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
}

// members is the entries of one collection.
type members struct {
	name string
	byID map[string]*Entry
	// sorted, unless nil, is right but for the changed ids.
	sorted  []*Entry
	changed []string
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
	}
	if !m.Deleted {
		added = &Entry{s.name, id, m.Revision, m.Length, m.ChannelCount}
		s.byID[added.ID] = added
		x.count++
	}
	if len(s.byID) == 0 {
		delete(x.collections, s.name)
	}
	return removed, added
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
		at, found := search(rest, id)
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

func search(sorted []*Entry, id string) (at int, found bool) {
	return slices.BinarySearchFunc(sorted, id, func(e *Entry, id string) int { return strings.Compare(e.ID, id) })
}
