package matcher

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// usesSummaries reports whether a request keeps only the near series of a collection. With a
// filter alone, paths must be counted before they are traced, which the search in chunks does.
func (r *request) usesSummaries() bool {
	o := &r.options
	return r.Targets == nil && (o.K > 0 || !o.Path && (o.MaxDistance != nil || o.MinScore != nil))
}

// errUseChunks says that the summaries do not fit, or that a series has changed between two readings.
var errUseChunks = errors.New("the search must start again, without summaries")

// summarySearch reads only the series that their summaries do not rule out.
type summarySearch struct {
	*search
	summaries *catalog.Summaries

	mu sync.Mutex
	// read describes each series that has been read, or why it could not be.
	read map[string]messages.Match
	// latest is the series read last. They grow when compared, and a long search must tell the cache as it goes.
	latest []*catalog.Series
}

func (s *search) runOnSummaries(ctx context.Context) error {
	summaries := s.catalog.Summaries(s.Collection, s.slots)
	if summaries == nil {
		return errUseChunks
	}
	q := summarySearch{search: s, summaries: summaries, read: map[string]messages.Match{}}
	uncached, err := summaries.Complete(ctx, func(pending []*catalog.Entry) error { return q.summarize(ctx, pending) })
	if s.metrics.misses.Add(float64(uncached)); err != nil {
		return err
	}
	scope, options := match.Scope{Load: q.loadByID}, s.options
	if s.After != "" || s.query.id != "" || s.selector != nil || *s.slots != share.All {
		scope.Include = q.includes
	}
	if s.limit != nil {
		scope.Limit = s.limit.Lower
	}
	options.Workers = s.computing.Available()
	hits, err := summaries.Search(ctx, s.query.series.Series, scope, options)
	s.catalog.Reweigh(s.query.series)
	for id := range q.read {
		_, e := s.listed.find(id)
		s.catalog.Reweigh(s.catalog.Cached(e))
	}
	if err != nil {
		return convert.Error(err)
	}

	for _, hit := range hits {
		out, about := convert.Match(hit.Match, &s.options), q.read[hit.ID]
		out.Index, out.Target, out.Revision, out.Labels, out.Trimmed = about.Index, about.Target, about.Revision, about.Labels, about.Trimmed
		s.matches = append(s.matches, out)
		_, e := s.listed.find(hit.ID)
		s.countCells(hit.Match, e.Length)
	}
	for _, id := range slices.Sorted(maps.Keys(q.read)) {
		if about := q.read[id]; about.Error != nil {
			s.matches = append(s.matches, about)
		}
	}
	faults := len(s.matches) - len(hits)
	s.metrics.pairs.Add(float64(s.listed.count() - faults))
	return nil
}

// summarize also fills the cache, since a series takes the server milliseconds to find on disk.
func (q *summarySearch) summarize(ctx context.Context, pending []*catalog.Entry) error {
	operands := appendOperands(nil, pending)
	return q.loadAll(ctx, operands, func(i int) error {
		o := &operands[i]
		if o.series != nil {
			defer func() { o.series = nil }()
			return q.summaries.Put(o.entry, o.series)
		}
		if index, e := q.listed.find(o.id); e != nil {
			q.read[o.id] = messages.Match{Target: o.id, Index: index, Error: o.fault}
		}
		return nil
	})
}

func (q *summarySearch) includes(id string) bool {
	return id != q.query.id && id > q.After && q.slots.Has(share.SlotOf(id)) &&
		(q.selector == nil || q.selector.MatchesSeries(id, q.summaries.Labels(id)))
}

// loadByID leaves out a series that came after the request, or has a fault.
func (q *summarySearch) loadByID(ctx context.Context, ids []string) ([]*match.Series, error) {
	var operands []operand
	var places, indices []int
	for place, id := range ids {
		if index, e := q.listed.find(id); e != nil {
			operands, places, indices = append(operands, operand{id: id, entry: e}), append(places, place), append(indices, index)
		}
	}
	series := make([]*match.Series, len(ids))
	q.reweighLatest()
	return series, q.loadAll(ctx, operands, func(i int) error {
		o := &operands[i]
		about := messages.Match{Target: o.id, Index: indices[i]}
		if q.admit(o) {
			series[places[i]], about.Revision, about.Labels, about.Trimmed = o.series.Series, o.series.Revision, o.series.Labels, o.series.Trimmed
		}
		about.Error = o.fault
		return q.note(about, o.series)
	})
}

func (q *summarySearch) note(about messages.Match, series *catalog.Series) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	// Mirror keeps matches from both its readings of a series.
	if before, again := q.read[about.Target]; again && q.options.Mirror && before.Revision != about.Revision {
		return errUseChunks
	}
	q.read[about.Target], q.latest = about, append(q.latest, series)
	return nil
}

func (q *summarySearch) reweighLatest() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, series := range q.latest {
		q.catalog.Reweigh(series)
	}
	q.latest = nil
}
