package match

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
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
func bothWays(query *Series, o Options, order targetOrder, search func(*Series, Options) ([]Match, error)) ([]Match, error) {
	matches, err := search(query, o)
	if err != nil || !o.Mirror {
		return matches, err
	}
	mirror, err := query.upsideDown()
	if err != nil {
		return nil, err
	}
	if o.K > 0 && len(matches) == o.K {
		o.MaxDistance = new(matches[o.K-1].Distance)
	}
	mirrored, err := search(mirror, o)
	if err != nil {
		return nil, err
	}
	for _, m := range mirrored {
		m.Mirrored = true
		matches = append(matches, m)
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Or(order(a.Index, b.Index), order.nearer(a, b)) })
	matches = slices.CompactFunc(matches, func(a, b Match) bool { return a.Index == b.Index })
	if o.K > 0 {
		slices.SortFunc(matches, order.nearer)
		matches = matches[:min(o.K, len(matches))]
	}
	return matches, nil
}
