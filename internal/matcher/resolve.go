package matcher

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/messages"
)

// operand is the query or a target.
type operand struct {
	id       string // "" for a series given in place
	revision uint64 // the least that will do
	entry    *catalog.Entry
	series   *catalog.Series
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

func (o *operand) values() int {
	switch {
	case o.entry != nil:
		return o.entry.Length * o.entry.Channels
	case o.series != nil:
		return o.series.Len() * o.series.ChannelCount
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

// pinned reports whether each of those names a revision.
func (r *request) pinned() bool {
	for o := range r.named() {
		if o.revision == 0 {
			return false
		}
	}
	return true
}

// find looks up the named series, and returns those that are not stored. sync
// brings the catalog up to the time of the request.
func (m *matcher) find(ctx context.Context, r *request, sync func(context.Context) error) (missing []*operand, err error) {
	look := func() (all bool) {
		missing = nil
		for o := range r.named() {
			o.entry = m.catalog.Find(r.Collection, o.id, o.revision)
			if o.entry == nil {
				missing = append(missing, o)
			}
		}
		return missing == nil
	}
	// A request that names every revision needs nothing newer, and saves a round trip.
	if r.Targets != nil && r.pinned() && look() {
		return nil, nil
	}
	if err := sync(ctx); err != nil {
		return nil, err
	}
	look()
	return missing, nil
}

// await gives missing series until m.Wait to arrive.
func (m *matcher) await(ctx context.Context, r *request, missing []*operand) error {
	waiting, cancel := context.WithTimeout(ctx, m.Wait)
	defer cancel()
	for _, o := range missing {
		if m.catalog.Await(waiting, r.Collection, o.id, o.revision) != nil {
			break
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := m.find(ctx, r, m.catalog.Sync)
	return err
}

// plan fixes the list of targets and the faults in it, and returns the size
// of the work if that is within the limits. No stored series has been read yet.
func (m *matcher) plan(r *request) (size float64, err error) {
	for o := range r.named() {
		if o.entry == nil {
			o.fault = m.unknown(r.Collection, o)
		}
	}
	if r.query.fault != nil {
		return 0, r.query.fault
	}
	if r.Targets == nil {
		r.listed = newListing(m.catalog.List(r.Collection, r.After, &share.All), r.query.id)
	}
	points, targets, longest, most := 0.0, 0, 0, r.query.values()
	for length, values := range r.sizes() {
		points, targets, longest, most = points+float64(length), targets+1, max(longest, length), max(most, values)
	}
	// Each point and each target costs something, however short the query.
	const perPoint, perTarget = 50, 2000
	size = points*float64(r.query.values()+perPoint) + perTarget*float64(targets)
	if r.options.BandOptions().UsesFeatures(r.query.length(), longest) {
		err = m.Limits.Features(most, m.settings)
	}
	return size, cmp.Or(m.RequestLimits.Cells(points*float64(r.query.length())), m.RequestLimits.PathSteps(r.pathSteps()), err)
}

// sizes yields the length of each target, and the number of its values.
func (r *request) sizes() iter.Seq2[int, int] {
	return func(yield func(length, values int) bool) {
		for i := range r.Targets {
			if o := &r.targets[i]; !yield(o.length(), o.values()) {
				return
			}
		}
		for _, entries := range [...][]*catalog.Entry{r.listed.before, r.listed.after} {
			for _, e := range entries {
				if !yield(e.Length, e.Length*e.Channels) {
					return
				}
			}
		}
	}
}

// filtersAlone reports whether targets may be dropped, with no k to bound how many are kept.
func (r *request) filtersAlone() bool {
	o := &r.options
	return o.K == 0 && (o.MaxDistance != nil || o.MinScore != nil || o.MinAmplitude > 0 || r.selector != nil)
}

// pathSteps bounds the length of the paths asked for. Which targets a filter
// alone will keep is not known yet, so the search counts those.
func (r *request) pathSteps() (steps int) {
	if !r.options.Path || r.filtersAlone() {
		return 0
	}
	var lengths []int
	for length := range r.sizes() {
		lengths = append(lengths, length)
	}
	if k := r.options.K; 0 < k && k < len(lengths) {
		slices.Sort(lengths)
		lengths = lengths[len(lengths)-k:]
	}
	for _, n := range lengths {
		steps += r.query.length() + n
	}
	return steps
}

func (m *matcher) unknown(collection string, o *operand) *messages.Error {
	if older := m.catalog.Find(collection, o.id, 0); older != nil {
		return messages.Errorf(messages.UnknownSeries, "series %q is at revision %d, not %d", o.id, older.Revision, o.revision)
	}
	return messages.Errorf(messages.UnknownSeries, "no series %q is in collection %q", o.id, collection)
}
