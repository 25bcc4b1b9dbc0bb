package matcher

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

// maxChunk bounds the values that one request keeps in memory beside the cache.
const maxChunk = 4 << 20

// answer computes and encodes the result of a request whose series have been
// looked up. Any objects that the result needs are named after attempt.
func (m *matcher) answer(ctx context.Context, r *request, attempt string) ([][]byte, error) {
	size, err := m.plan(r)
	if err != nil {
		return nil, err
	}
	s := newSearch(m, r, &share.All, nil)
	if err := s.loadAhead(ctx); err != nil {
		return nil, err
	}
	var result messages.Result
	var parts [][]byte
	encode := func() (err error) {
		result = messages.Result{
			Format: messages.Format, Request: r.ID, Query: r.query.id, QueryRevision: r.query.series.Revision, QueryTrimmed: r.query.series.Trimmed,
			Cost: string(cmp.Or(r.options.Cost, dtw.Squared)), Matches: s.matches,
		}
		parts, err = m.encode(&result, r.mostParts)
		return err
	}
	if m.divides(r) {
		if s.matches, err = m.searchShared(ctx, r, size); err == nil {
			err = encode()
		}
	} else {
		err = m.computing.Try(ctx, size, r.maxWorkerWait, func() error {
			if err := s.run(ctx); err != nil {
				return err
			}
			return encode()
		})
	}
	if err != nil {
		return nil, err
	}
	return parts, m.fit(ctx, result, parts, attempt)
}

// search compares the targets a chunk at a time, in the order in which they can be
// had, so that there may be more of them than memory holds.
type search struct {
	*matcher
	*request
	// slots is the part of the collection that is listed. limit, unless nil, is shared with the searches of the other parts.
	slots   *share.Slots
	limit   *share.Limit
	matches []messages.Match
	// chunk is the targets that are loaded and not yet compared, and held their chunkValues.
	chunk []int
	held  int
	// steps bounds the length of the paths so far.
	steps                int
	bandCells, gridCells float64
}

func newSearch(m *matcher, r *request, slots *share.Slots, limit *share.Limit) *search {
	return &search{matcher: m, request: r, slots: slots, limit: limit, matches: []messages.Match{}}
}

func (s *search) run(ctx context.Context) error {
	if err := s.loadQuery(ctx); err != nil {
		return err
	}
	if s.Targets == nil {
		defer s.catalog.Claim(s.Collection, s.slots)()
	}
	err := errUseChunks
	if s.usesSummaries() {
		err = s.runOnSummaries(ctx)
	}
	if errors.Is(err, errUseChunks) || errors.Is(err, catalog.ErrDropped) {
		err = s.runInChunks(ctx)
	}
	s.sortMatches()
	s.metrics.bandCells.Add(s.bandCells)
	s.metrics.gridCells.Add(s.gridCells)
	return err
}

func (s *search) runInChunks(ctx context.Context) error {
	if s.Targets == nil {
		s.targets = s.listed.operands()
	}
	if err := s.loadAll(ctx, s.targets, func(i int) error { return s.add(ctx, i) }); err != nil {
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
	return nil
}

// sortMatches puts them in the order of the targets, unless the nearest come first.
func (s *search) sortMatches() {
	byIndex := func(a, b messages.Match) int { return cmp.Compare(a.Index, b.Index) }
	if s.options.K == 0 && !slices.IsSortedFunc(s.matches, byIndex) {
		slices.SortFunc(s.matches, byIndex)
	}
}

// chunkValues is a target's part of a chunk, in values.
func (s *search) chunkValues(o *operand) int {
	const overhead = 256 // bookkeeping, which outweighs a short series
	if s.settings.Keep == 0 {
		return overhead + 200*o.values() // for its features
	}
	return overhead + o.values()
}

// chunkLimit is no more than about half the cache, since a small cache is a sign of
// little memory.
func (s *search) chunkLimit() int { return int(min(maxChunk, max(s.CacheMiB, 1)<<16)) }

// admit reports whether a target that has its series, or a fault, is to be compared. The
// selector applies here, since the catalog's index has no labels.
func (s *search) admit(o *operand) bool {
	switch want := s.query.series.ChannelCount; {
	case o.series == nil:
	case !s.selector.MatchesSeries(o.id, o.series.Labels):
		o.series = nil
	case o.series.ChannelCount != want:
		o.series, o.fault = nil, messages.Errorf(messages.InvalidSeries, "the target has %d channels and the query has %d", o.series.ChannelCount, want)
	}
	return o.series != nil
}

func (s *search) add(ctx context.Context, i int) error {
	o := &s.targets[i]
	if !s.admit(o) {
		return nil
	}
	s.chunk, s.held = append(s.chunk, i), s.held+s.chunkValues(o)
	if s.held < s.chunkLimit() {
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
		series[n] = s.targets[i].series.Series
	}
	defer s.release()
	found, err := s.compare(ctx, series)
	if err != nil {
		return convert.Error(err)
	}
	s.matches = slices.Grow(s.matches, len(found))
	for _, f := range found {
		out, i := convert.Match(f, &s.options), s.chunk[f.Index]
		target := &s.targets[i]
		out.Index, out.Target, out.Revision, out.Labels, out.Trimmed = i, target.id, target.series.Revision, target.series.Labels, target.series.Trimmed
		s.matches = append(s.matches, out)
		s.countCells(f, target.series.Len())
	}
	s.metrics.pairs.Add(float64(len(series)))
	if k := s.options.K; k > 0 {
		slices.SortFunc(s.matches, func(a, b messages.Match) int {
			return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Index, b.Index))
		})
		if len(s.matches) >= k {
			s.matches = slices.Delete(s.matches, k, len(s.matches))
			s.lowerLimit(s.matches[k-1].Distance)
		} else {
			s.lowerLimit(math.Inf(1))
		}
	}
	return nil
}

// lowerLimit leaves out of later chunks what is further than distance, or than another part's limit.
func (s *search) lowerLimit(distance float64) {
	if s.limit != nil {
		distance = s.limit.Lower(distance)
	}
	if old := s.options.MaxDistance; distance < math.Inf(1) && (old == nil || distance < *old) {
		s.options.MaxDistance = &distance
	}
}

func (s *search) countCells(m match.Match, length int) {
	s.bandCells, s.gridCells = s.bandCells+float64(m.Cells), s.gridCells+float64(s.query.series.Len())*float64(length)
}

// release empties the chunk. Comparing may have made its series and the query larger,
// which the cache must know.
func (s *search) release() {
	s.catalog.Reweigh(s.query.series)
	for _, i := range s.chunk {
		s.catalog.Reweigh(s.targets[i].series)
		s.targets[i].series = nil
	}
	s.chunk, s.held = s.chunk[:0], 0
}

// compare checks the length of the paths before it traces them. With a filter alone, that
// takes knowing which targets are kept; plan has seen to every other case.
func (s *search) compare(ctx context.Context, series []*match.Series) ([]match.Match, error) {
	options := s.options
	options.Workers = s.computing.Available()
	if !options.Path || !s.filtersAlone() {
		return match.Search(ctx, s.query.series.Series, series, options)
	}
	options.Path = false
	near, err := match.Search(ctx, s.query.series.Series, series, options)
	if err != nil {
		return nil, err
	}
	kept := make([]*match.Series, len(near))
	for n, f := range near {
		kept[n] = series[f.Index]
		s.steps += s.query.series.Len() + kept[n].Len()
	}
	if err := s.RequestLimits.PathSteps(s.steps); err != nil {
		return nil, err
	}
	options.Path, options.MaxDistance, options.MinScore, options.MinAmplitude = true, nil, nil, 0
	traced, err := match.Search(ctx, s.query.series.Series, kept, options)
	for n := range traced {
		near[n].Path = traced[n].Path
	}
	return near, err
}
