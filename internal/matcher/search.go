package matcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

const (
	// maxChunk bounds the values that one request keeps in memory beside the cache.
	maxChunk = 4 << 20
	// loaders overlap the round trips for series that are not cached.
	loaders = 8
)

// answer computes and encodes the result of a request whose series have been
// looked up. place names any objects that the result needs.
func (m *matcher) answer(ctx context.Context, r *request, place string) ([][]byte, error) {
	if err := m.settle(r); err != nil {
		return nil, err
	}
	var parts []part
	err := m.pool.Do(ctx, func() error {
		matches, err := m.search(ctx, r)
		if err != nil {
			return err
		}
		parts, err = split(messages.Result{
			Format: messages.Format, Request: r.ID, Query: r.query.id, QueryRevision: r.query.revision,
			Cost: string(cmp.Or(r.options.Cost, dtw.Squared)), Matches: matches,
		}, m.bus.Room())
		return err
	})
	if err != nil {
		return nil, err
	}
	return m.fit(ctx, parts, place)
}

// search goes through the targets a chunk at a time, so that there may be more
// of them than memory holds.
func (m *matcher) search(ctx context.Context, r *request) ([]messages.Match, error) {
	if r.query.series == nil {
		if err := m.load(ctx, &r.query); err != nil {
			return nil, err
		}
		if r.query.fault != nil {
			return nil, r.query.fault
		}
	}
	var matches []messages.Match
	for start, k := 0, r.options.K; start < len(r.targets); {
		end := start + m.chunkLength(r.targets[start:])
		var err error
		if matches, err = m.searchChunk(ctx, r, start, end, matches); err != nil {
			return nil, err
		}
		if start = end; k > 0 {
			slices.SortStableFunc(matches, func(a, b messages.Match) int { return cmp.Compare(a.Distance, b.Distance) })
			if len(matches) >= k {
				matches = matches[:k]
				r.options.MaxDistance = new(matches[k-1].Distance)
			}
		}
	}
	found := len(matches)
	for i, o := range r.targets {
		if o.fault != nil {
			matches = append(matches, messages.Match{Target: o.id, Index: i, Error: o.fault})
		}
	}
	if r.options.K == 0 && len(matches) > found {
		slices.SortFunc(matches, func(a, b messages.Match) int { return cmp.Compare(a.Index, b.Index) })
	}
	return matches, nil
}

// chunkLength is at least 1. A small cache is a sign of little memory, so a chunk
// is no larger than about half of it.
func (m *matcher) chunkLength(targets []operand) int {
	values, most := 0, min(maxChunk, int(max(m.CacheMiB, 1))<<16)
	for i, o := range targets {
		if values >= most {
			return i
		}
		if o.entry != nil {
			const overhead = 256 // features and bookkeeping, which outweigh a short series
			values += o.entry.Length*o.entry.Channels + overhead
		}
	}
	return len(targets)
}

// searchChunk appends the matches among r.targets[start:end].
func (m *matcher) searchChunk(ctx context.Context, r *request, start, end int, matches []messages.Match) ([]messages.Match, error) {
	if err := m.loadAll(ctx, r.targets[start:end]); err != nil {
		return nil, err
	}
	series, indexes := make([]*match.Series, 0, end-start), make([]int, 0, end-start)
	channels := len(r.query.series.Channels())
	for i := start; i < end; i++ {
		o := &r.targets[i]
		switch {
		case o.fault != nil:
		case len(o.series.Channels()) != channels:
			o.fault = messages.Errorf(messages.InvalidSeries, "the target has %d channels and the query has %d", len(o.series.Channels()), channels)
		default:
			series, indexes = append(series, o.series), append(indexes, i)
		}
		o.series = nil
	}
	if len(series) == 0 {
		return matches, nil
	}
	r.options.Workers = m.pool.Share()
	found, err := match.Search(ctx, r.query.series, series, r.options)
	if err != nil {
		return nil, refusalOf(err)
	}
	matches = slices.Grow(matches, len(found))
	for _, f := range found {
		i := indexes[f.Index]
		matches = append(matches, messages.Match{
			Target: r.targets[i].id, Revision: r.targets[i].revision, Index: i,
			Distance: f.Distance, Exact: f.Exact, Band: string(f.Band), Cells: f.Cells, Path: f.Path,
		})
	}
	return matches, nil
}

func refusalOf(err error) error {
	switch {
	case errors.Is(err, match.ErrInvalidSeries):
		return bridge.Refusal(messages.InvalidSeries, err)
	case errors.Is(err, match.ErrInvalidOptions):
		return bridge.Refusal(messages.InvalidRequest, err)
	}
	return err
}

func (m *matcher) loadAll(ctx context.Context, targets []operand) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(loaders)
	for i := range targets {
		o := &targets[i]
		if o.entry == nil {
			continue
		}
		if s := m.catalog.Cached(o.entry); s != nil {
			o.series, o.revision = s.Series, s.Revision
			continue
		}
		group.Go(func() (err error) {
			// No middleware guards this goroutine.
			defer func() {
				if v := recover(); v != nil {
					err = fmt.Errorf("panic while loading %q: %v", o.id, v)
				}
			}()
			return m.load(ctx, o)
		})
	}
	return group.Wait()
}
