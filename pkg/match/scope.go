package match

import (
	"context"
	"fmt"
	"strings"

	"github.com/sdtw/sdtw/internal/bounds"
)

// Scope says which series of a Collection a search covers, and where their values are. With
// several Options.Workers, its functions are called from several goroutines at once.
type Scope struct {
	// Include, if set, reports whether a series is searched. It is not asked about most that are far away.
	Include func(id string) bool
	// Load returns the series of which PutSummary kept only the summary: one for each id, or nil to leave
	// that out. It is called with a few ids at a time, and may be asked for an id more than once.
	Load func(ctx context.Context, ids []string) ([]*Series, error)
	// Limit, if set, lets searches of several collections for the K nearest of all rule series out for one
	// another. It is told often the greatest distance that this search expects to keep, and returns the least
	// that any has told. Further matches may then be left out. The expectation can be wrong where Load returns
	// nil or a changed series, so if under K of all the matches are within the last limit, search again without it.
	Limit func(own float64) (least float64)
}

// Hit is a match with a series of a Collection. Its Index is 0.
type Hit struct {
	ID string
	Match
}

// Search returns what the function Search would for the series in scope, were they in order of id. It
// allocates by the number of matches that it keeps, and not by the size of the collection.
func (c *Collection) Search(ctx context.Context, query *Series, scope Scope, o Options) ([]Hit, error) {
	from := &scoped{c.snapshot(), scope}
	matches, err := bothWays(query, nil, o, from.compare, func(s *search, o Options) ([]Match, error) {
		return s.nearest(ctx, from, o)
	})
	var hits []Hit
	for _, m := range matches {
		id := from.member(m.Index).id
		m.Index = 0
		hits = append(hits, Hit{id, m})
	}
	return hits, err
}

// scoped is the source of a search of a Collection. Its indices are slots.
type scoped struct {
	pages
	scope Scope
}

func (c *scoped) includes(slot int) bool {
	return c.scope.Include == nil || c.scope.Include(c.member(slot).id)
}
func (c *scoped) compare(a, b int) int { return strings.Compare(c.member(a).id, c.member(b).id) }
func (c *scoped) inMemory() bool       { return c.scope.Load == nil }

func (c *scoped) share(best *shortlist) {
	if c.scope.Limit != nil {
		best.lowerFromOutside(c.scope.Limit(best.limit()))
	}
}

func (c *scoped) offer(_ *search, f *bounds.Filter, from, to int) error {
	if next := to + sifted; c.count() >= leastFar && next+sifted <= c.count() {
		f.Expect(sifted, func(i int) *bounds.Summary { return c.summary(next + i) })
	}
	for slot := from; slot < to; slot++ {
		f.Add(slot, c.summary(slot))
	}
	return nil
}

func (c *scoped) summary(slot int) *bounds.Summary {
	return &c.pages[slot/pageSize].summaries[slot%pageSize]
}

func (c *scoped) load(ctx context.Context, s *search, candidates []bounds.Candidate) ([]*Series, error) {
	var ids []string
	for _, candidate := range candidates {
		if m := c.member(candidate.Index); m.series == nil {
			ids = append(ids, m.id)
		}
	}
	loaded, err := c.scope.loadAll(ctx, ids)
	if err != nil {
		return nil, err
	}
	series := make([]*Series, len(candidates))
	for i, candidate := range candidates {
		m := c.member(candidate.Index)
		if series[i] = m.series; m.series == nil {
			series[i], loaded = loaded[0], loaded[1:]
		}
		if series[i] == nil {
			continue
		}
		if err := s.misfit(series[i]); err != nil {
			return nil, fmt.Errorf("%w: target %q %w", ErrInvalidSeries, m.id, err)
		}
	}
	return series, nil
}

func (s Scope) loadAll(ctx context.Context, ids []string) ([]*Series, error) {
	switch {
	case len(ids) == 0:
		return nil, nil
	case s.Load == nil:
		return nil, fmt.Errorf("%w: the collection has only the summary of %q, and the scope has no Load", ErrInvalidOptions, ids[0])
	}
	series, err := s.Load(ctx, ids)
	if err == nil && len(series) != len(ids) {
		err = fmt.Errorf("%w: Load returned %d series for %d ids", ErrInvalidOptions, len(series), len(ids))
	}
	return series, err
}
