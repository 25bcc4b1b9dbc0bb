package matcher

import (
	"slices"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
)

// listing is the targets of a request that names none: the entries of its collection, in order
// of id, on either side of the query's own. It shares the catalog's list, which may be long.
type listing struct{ before, after []*catalog.Entry }

func newListing(entries []*catalog.Entry, query string) listing {
	if at, found := catalog.Search(entries, query); found {
		return listing{entries[:at], entries[at+1:]}
	}
	return listing{before: entries}
}

func (l listing) count() int { return len(l.before) + len(l.after) }

func (l listing) operands() []operand {
	return appendOperands(appendOperands(make([]operand, 0, l.count()), l.before), l.after)
}

// find returns a target's index and entry. For an id that is not listed, that is the index that it would have, and nil.
func (l listing) find(id string) (int, *catalog.Entry) {
	before, found := catalog.Search(l.before, id)
	if found {
		return before, l.before[before]
	}
	after, found := catalog.Search(l.after, id)
	if found {
		return before + after, l.after[after]
	}
	return before + after, nil
}

func appendOperands(operands []operand, entries []*catalog.Entry) []operand {
	operands = slices.Grow(operands, len(entries))
	for _, e := range entries {
		operands = append(operands, operand{id: e.ID, entry: e})
	}
	return operands
}
