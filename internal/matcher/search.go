package matcher

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// maxChunk bounds the values that one request keeps in memory beside the cache.
const maxChunk = 4 << 20

// answer computes and encodes the result of a request whose series have been
// looked up. Any objects that the result needs are named after attempt.
func (m *matcher) answer(ctx context.Context, r *request, attempt string) ([][]byte, error) {
	size, err := m.settle(r)
	if err != nil {
		return nil, err
	}
	s := search{matcher: m, request: r}
	if err := s.loadAhead(ctx); err != nil {
		return nil, err
	}
	var parts []part
	err = m.pool.Try(ctx, size, r.patience, func() error {
		if err := s.run(ctx); err != nil {
			return err
		}
		result := messages.Result{
			Format: messages.Format, Request: r.ID, Query: r.query.id, QueryRevision: r.query.revision,
			Cost: string(cmp.Or(r.options.Cost, dtw.Squared)), Matches: s.matches,
		}
		parts, err = split(result, m.bus.Room())
		if r.burst > 0 && len(parts) > r.burst {
			parts, err = split(result, unlimited)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return m.fit(ctx, parts, attempt)
}

// search compares the targets a chunk at a time, in the order in which they can be
// had, so that there may be more of them than memory holds.
type search struct {
	*matcher
	*request
	matches []messages.Match
	// chunk is the targets that are loaded and not yet compared, and held their weight.
	chunk []int
	held  int
	// steps bounds the length of the paths so far.
	steps int
}

func (s *search) run(ctx context.Context) error {
	if err := s.loadQuery(ctx); err != nil {
		return err
	}
	if err := s.gather(ctx); err != nil {
		return err
	}
	if err := s.flush(ctx); err != nil {
		return err
	}
	for i, o := range s.targets {
		if o.fault != nil {
			s.matches = append(s.matches, messages.Match{Target: o.id, Index: i, Error: o.fault})
		}
	}
	byIndex := func(a, b messages.Match) int { return cmp.Compare(a.Index, b.Index) }
	if s.options.K == 0 && !slices.IsSortedFunc(s.matches, byIndex) {
		slices.SortFunc(s.matches, byIndex)
	}
	return nil
}

// heft is a target's part of a chunk, in values.
func (s *search) heft(o *operand) int {
	const overhead = 256 // bookkeeping, which outweighs a short series
	if s.Settings.Keep == 0 {
		return overhead + 200*o.values() // for its features
	}
	return overhead + o.values()
}

// chunkRoom is no more than about half the cache, since a small cache is a sign of
// little memory.
func (s *search) chunkRoom() int { return int(min(maxChunk, max(s.CacheMiB, 1)<<16)) }

// add takes a target that has its series, or a fault.
func (s *search) add(ctx context.Context, i int) error {
	o, want := &s.targets[i], len(s.query.series.Channels())
	if o.series == nil {
		return nil
	}
	if have := len(o.series.Channels()); have != want {
		o.series, o.fault = nil, messages.Errorf(messages.InvalidSeries, "the target has %d channels and the query has %d", have, want)
		return nil
	}
	if s.chunk, s.held = append(s.chunk, i), s.held+s.heft(o); s.held < s.chunkRoom() {
		return nil
	}
	return s.flush(ctx)
}

// flush compares the chunk, and lets go of it.
func (s *search) flush(ctx context.Context) error {
	if len(s.chunk) == 0 {
		return nil
	}
	slices.Sort(s.chunk) // ties go to the earlier target
	series := make([]*match.Series, len(s.chunk))
	for n, i := range s.chunk {
		series[n], s.targets[i].series = s.targets[i].series, nil
	}
	found, err := s.compare(ctx, series)
	if err != nil {
		return refusalOf(err)
	}
	s.matches = slices.Grow(s.matches, len(found))
	var cells, grid float64
	for _, f := range found {
		i := s.chunk[f.Index]
		s.matches = append(s.matches, messages.Match{
			Target: s.targets[i].id, Revision: s.targets[i].revision, Index: i,
			Distance: f.Distance, Exact: f.Exact, Band: string(f.Band), Cells: f.Cells, Path: f.Path,
			Mirrored: f.Mirrored, Labels: s.targets[i].labels,
		})
		cells, grid = cells+float64(f.Cells), grid+float64(s.query.series.Len())*float64(series[f.Index].Len())
	}
	s.bus.Metrics.Compared(len(series), cells, grid)
	s.chunk, s.held = s.chunk[:0], 0
	if k := s.options.K; k > 0 {
		slices.SortFunc(s.matches, func(a, b messages.Match) int {
			return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Index, b.Index))
		})
		if len(s.matches) >= k {
			s.matches = slices.Delete(s.matches, k, len(s.matches))
			s.options.MaxDistance = new(s.matches[k-1].Distance)
		}
	}
	return nil
}

// compare weighs the paths before it traces them. With max_distance alone, that
// takes knowing which targets are kept; settle has seen to every other case.
func (s *search) compare(ctx context.Context, series []*match.Series) ([]match.Match, error) {
	options := s.options
	options.Workers = s.pool.Share()
	if !options.Path || options.K > 0 || options.MaxDistance == nil {
		return match.Search(ctx, s.query.series, series, options)
	}
	options.Path = false
	near, err := match.Search(ctx, s.query.series, series, options)
	if err != nil {
		return nil, err
	}
	kept := make([]*match.Series, len(near))
	for n, f := range near {
		kept[n] = series[f.Index]
		s.steps += s.query.series.Len() + kept[n].Len()
	}
	if err := s.PathSteps(s.steps); err != nil {
		return nil, err
	}
	options.Path, options.MaxDistance = true, nil
	traced, err := match.Search(ctx, s.query.series, kept, options)
	for n := range traced {
		near[n].Path = traced[n].Path
	}
	return near, err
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
