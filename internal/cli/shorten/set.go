// Package shorten fits ids into the room that a table or a picture has. It gives up
// what ids share before what tells them apart, and never gives two the same text.
package shorten

import (
	"cmp"
	"hash/maphash"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sdtw/sdtw/internal/labels"
)

// Set is ids that a reader must tell apart. The zero value is empty.
//
// They are shortened in steps, which leave out in turn: each label that all share,
// the start and end that a label's values share, a name that all share, the labels'
// names, and each label that the others make needless.
type Set struct {
	// ids has each one's labels, and its name under labels.Name or plainID.
	ids map[string]map[string]string

	// The steps, which Add makes nil and plan works out again.
	fields               map[string]*field
	trimAt, bareAt, last int
}

// plainID keeps ids without labels from hiding what those with labels share.
const plainID = ""

// field is what is known of one label, or of the names.
type field struct {
	values         []string // distinct, in order
	ids            int      // how many have it
	prefix, suffix string   // common to the values
	dropAt         int      // the step that leaves it out, or 0
}

// Add takes ids, which may be in the set already.
func (s *Set) Add(ids ...string) {
	if s.ids == nil {
		s.ids = map[string]map[string]string{}
	}
	for _, id := range ids {
		if s.ids[id] != nil {
			continue
		}
		name, parts := labels.ParseID(id)
		if _, clash := parts[plainID]; clash || len(parts) == 0 {
			parts = map[string]string{plainID: id}
		} else {
			parts[labels.Name] = name
		}
		s.ids[id], s.fields = parts, nil
	}
}

// Len is the number of different ids.
func (s *Set) Len() int { return len(s.ids) }

// LeastWidth is the room in which every id keeps all that tells it from the others.
func (s *Set) LeastWidth(width func(string) int) (least int) {
	s.plan()
	for id := range s.ids {
		least = max(least, width(s.text(id, s.last, len(id))))
	}
	return least
}

func (s *Set) plan() {
	if s.fields != nil {
		return
	}
	s.collectFields()
	names := cmp.Or(s.fields[labels.Name], new(field))
	// A label says the less, the more ids have it and the fewer values it has.
	order := slices.SortedFunc(maps.Keys(s.fields), func(a, b string) int {
		x, y := s.fields[a], s.fields[b]
		return cmp.Or(hostRank(a)-hostRank(b), y.ids-x.ids, len(x.values)-len(y.values), strings.Compare(a, b))
	})
	order = slices.DeleteFunc(order, func(label string) bool { return label == labels.Name || label == plainID })
	step := 0
	next := func() int { step++; return step }
	for _, label := range order {
		if f := s.fields[label]; len(f.values) == 1 && f.ids == names.ids {
			f.dropAt = next()
		}
	}
	s.trimAt = next()
	if len(names.values) == 1 && names.ids > 1 {
		names.dropAt = next()
	}
	s.bareAt = next()
	for _, label := range s.needless(order) {
		s.fields[label].dropAt = next()
	}
	s.last = step
}

// hostRank is 1 for a label that says where a series is from. A reader wants that
// even where other labels would tell the series apart.
func hostRank(label string) int {
	if label == "instance" || label == "host" {
		return 1
	}
	return 0
}

func (s *Set) collectFields() {
	s.fields = map[string]*field{}
	for _, parts := range s.ids {
		for label, value := range parts {
			if s.fields[label] == nil {
				s.fields[label] = new(field)
			}
			s.fields[label].values = append(s.fields[label].values, value)
		}
	}
	for _, f := range s.fields {
		slices.Sort(f.values)
		f.ids, f.values = len(f.values), slices.Compact(f.values)
		f.prefix, f.suffix = sharedEnds(f.values)
	}
}

// needless returns those labels, tried in order, without which the ids still differ.
func (s *Set) needless(order []string) (found []string) {
	seed := maphash.MakeSeed()
	hash := func(label, value string) uint64 { return maphash.Comparable(seed, [2]string{label, value}) }
	// Each id is the sum of its labels' hashes, so a label can be taken out again.
	sums := make(map[uint64]map[string]string, len(s.ids))
	for _, parts := range s.ids {
		var sum uint64
		for label, value := range parts {
			sum += hash(label, value)
		}
		sums[sum] = parts
	}
	for _, label := range order {
		if s.fields[label].dropAt > 0 || hostRank(label) > 0 {
			continue
		}
		without := make(map[uint64]map[string]string, len(sums))
		for sum, parts := range sums {
			if value, has := parts[label]; has {
				sum -= hash(label, value)
			}
			without[sum] = parts
		}
		if len(without) == len(sums) {
			found, sums = append(found, label), without
		}
	}
	return found
}

// text is an id after a step, with no value longer than limit characters.
func (s *Set) text(id string, step, limit int) string {
	if step == 0 {
		return id
	}
	var name string
	var kept []string
	var dropped bool
	parts := s.ids[id]
	for _, label := range slices.Sorted(maps.Keys(parts)) {
		f, value := s.fields[label], parts[label]
		gone := f.dropAt > 0 && step >= f.dropAt
		switch {
		case gone && value != "":
			value = ellipsis
		case step >= s.trimAt:
			value = f.shorten(value, limit)
		}
		switch {
		case label == plainID:
			return value
		case label == labels.Name:
			name = value
		case gone:
			dropped = true
		case step >= s.bareAt:
			kept = append(kept, value)
		default:
			kept = append(kept, label+"="+strconv.Quote(value))
		}
	}
	if dropped && (step < s.bareAt || kept == nil) {
		kept = append(kept, ellipsis)
	}
	return name + "{" + strings.Join(kept, ",") + "}"
}

// shorten takes off the shared ends. If the rest is over limit, it is cut around the
// place where it differs from the value that is most like it.
func (f *field) shorten(value string, limit int) string {
	i, _ := slices.BinarySearch(f.values, value)
	alike := len(f.prefix)
	for _, other := range f.values[max(i-1, 0):min(i+2, len(f.values))] {
		if other != value {
			alike = max(alike, len(commonPrefix(value, other)))
		}
	}
	text, at := value[len(f.prefix):len(value)-len(f.suffix)], utf8.RuneCountInString(value[len(f.prefix):alike])
	if f.prefix != "" {
		text, at = ellipsis+text, at+1
	}
	if f.suffix != "" {
		text += ellipsis
	}
	return cut(text, limit, at)
}
