package matcher

import (
	"context"
	"errors"
	"iter"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/catalog"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// operand is the query or a target.
type operand struct {
	id       string // "" for a series given in place
	revision uint64 // the least that will do, and once loaded the one used
	entry    *catalog.Entry
	series   *match.Series
	fault    *messages.Error
}

func (o *operand) length() int {
	switch {
	case o.series != nil:
		return o.series.Len()
	case o.entry != nil:
		return o.entry.Length
	}
	return 0
}

// named yields the operands that refer to a stored series by id.
func (r *request) named() iter.Seq[*operand] {
	return func(yield func(*operand) bool) {
		if r.query.id != "" && !yield(&r.query) {
			return
		}
		for i := range r.targets {
			if r.targets[i].id != "" && !yield(&r.targets[i]) {
				return
			}
		}
	}
}

// find looks up the named series, and returns those that are not stored.
func (m *matcher) find(ctx context.Context, r *request) (missing []*operand, err error) {
	look := func() (pinned bool) {
		missing, pinned = nil, true
		for o := range r.named() {
			if o.entry = m.catalog.Find(r.Collection, o.id, o.revision); o.entry == nil {
				missing = append(missing, o)
			}
			pinned = pinned && o.revision != 0
		}
		return pinned
	}
	// A request that names every revision needs nothing newer, and saves a round trip.
	if r.Targets != nil && look() && len(missing) == 0 {
		return nil, nil
	}
	if err := m.catalog.Sync(ctx); err != nil {
		return nil, err
	}
	look()
	return missing, nil
}

// await gives missing series until m.Wait to arrive.
func (m *matcher) await(ctx context.Context, r *request, missing []*operand) error {
	patience, cancel := context.WithTimeout(ctx, m.Wait)
	defer cancel()
	for _, o := range missing {
		if m.catalog.Await(patience, r.Collection, o.id, o.revision) != nil {
			break
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := m.find(ctx, r)
	return err
}

// settle fixes the list of targets and the faults in it, and weighs the work.
func (m *matcher) settle(r *request) error {
	for o := range r.named() {
		if o.entry == nil {
			o.fault = m.unknown(r.Collection, o)
		}
	}
	if r.query.fault != nil {
		return r.query.fault
	}
	if r.Targets == nil {
		entries := m.catalog.List(r.Collection, r.After)
		r.targets = make([]operand, 0, len(entries))
		for _, e := range entries {
			if e.ID != r.query.id {
				r.targets = append(r.targets, operand{id: e.ID, entry: e})
			}
		}
	}
	var points float64
	for i := range r.targets {
		points += float64(r.targets[i].length())
	}
	if refusal := bridge.Exceeds("cells", points*float64(r.query.length()), m.MaxCells, "--max-cells"); refusal != nil {
		return refusal
	}
	return nil
}

func (m *matcher) unknown(collection string, o *operand) *messages.Error {
	if older := m.catalog.Find(collection, o.id, 0); older != nil {
		return messages.Errorf(messages.UnknownSeries, "series %q is at revision %d, not %d", o.id, older.Revision, o.revision)
	}
	return messages.Errorf(messages.UnknownSeries, "no series %q is in collection %q", o.id, collection)
}

// load fetches an operand's series. A fault of that series stays with the operand.
func (m *matcher) load(ctx context.Context, o *operand) error {
	s, err := m.catalog.Load(ctx, o.entry)
	if fault, ok := errors.AsType[*messages.Error](err); ok {
		o.fault = fault
		return nil
	}
	if err == nil {
		o.series, o.revision = s.Series, s.Revision
	}
	return err
}
