package match

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/pkg/band"
)

// upsideDown turns each channel over within its own range.
func (s *Series) upsideDown() (*Series, error) {
	channels := slices.Clone(s.Channels())
	for c, values := range channels {
		low, high := floats.Min(values), floats.Max(values)
		channels[c] = make([]float64, len(values))
		for i, v := range values {
			channels[c][i] = max(high-(v-low), low)
		}
	}
	return PrepareWith(s.settings.Value(), channels...)
}

// bothWays runs a search, and with Mirror gives each target the nearer of its matches with the query
// and with its mirror image. A target among the K nearest overall is among the K nearest
// of one of those two searches, so each needs to keep only K.
func bothWays(query *Series, targets []*Series, o Options, order targetOrder, run func(*search, Options) ([]Match, error)) ([]Match, error) {
	oneWay := func(from, opposite *Series, o Options) ([]Match, error) {
		s, err := newSearch(from, targets, o)
		if err != nil {
			return nil, err
		}
		if s.opposite, err = s.weigh(opposite); err != nil {
			return nil, err
		}
		s.mirrored = from != query
		return run(s, o)
	}
	if !o.Mirror || query.Len() == 0 {
		return oneWay(query, nil, o)
	}
	mirror, err := query.upsideDown()
	if err != nil {
		return nil, err
	}
	matches, err := oneWay(query, mirror, o)
	if err != nil {
		return nil, err
	}
	if o.K > 0 && len(matches) == o.K {
		o.MaxDistance = new(matches[o.K-1].Distance)
	}
	mirrored, err := oneWay(mirror, query, o)
	if err != nil {
		return nil, err
	}
	for _, m := range mirrored {
		m.Mirrored = true
		matches = append(matches, m)
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Or(order(a.Index, b.Index), order.nearer(a, b)) })
	for i := 1; i < len(matches); i++ {
		if matches[i-1].Index == matches[i].Index {
			matches[i-1].lowerTo(matches[i].LowerBound)
		}
	}
	matches = slices.CompactFunc(matches, func(a, b Match) bool { return a.Index == b.Index })
	if o.K > 0 {
		slices.SortFunc(matches, order.nearer)
		matches = matches[:min(o.K, len(matches))]
	}
	return matches, nil
}

// lowerTo takes in the lower bound of the other way up, whose exact distance may be the less.
func (m *Match) lowerTo(bound float64) {
	if bound < m.LowerBound {
		m.LowerBound, m.Exact = bound, false
	}
}

// boundBothWays makes the lower bound of m hold for the opposite query too. A search that
// chooses cannot leave that to bothWays, since the other search may rule the target out.
func (s *search) boundBothWays(ctx context.Context, y form, m *Match, workers int) error {
	if s.opposite == nil || m.LowerBound == 0 {
		return nil
	}
	if kind := s.bandOptions.Kind; !kind.UsesFeatures() || kind == band.Salient && s.small(y) {
		return nil // the band is the same either way up, so both are exact
	}
	opposite, err := s.measureOpposite(ctx, y, math.Inf(1), workers)
	m.lowerTo(opposite.LowerBound)
	return err
}

// yields reports whether a match must give way to that of the opposite query, which bothWays may not see. With
// an open end a score depends on the length that was matched, so the nearer way up alone may miss MinScore.
func (s *search) yields(ctx context.Context, m Match, workers int) (bool, error) {
	if s.opposite == nil || s.minScore == nil || !s.open() {
		return false, nil
	}
	opposite, err := s.measureOpposite(ctx, s.target(m.Index), m.Distance, workers)
	return opposite.Distance < m.Distance || opposite.Distance == m.Distance && s.mirrored, err
}

func (s *search) measureOpposite(ctx context.Context, y form, limit float64, workers int) (Match, error) {
	other := *s
	other.query, other.opposite = s.opposite.form(s.normalize), nil
	return other.measure(ctx, y, limit, workers)
}
