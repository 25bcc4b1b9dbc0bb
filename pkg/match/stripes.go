package match

import (
	"context"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// measureStripes sets the matches of the targets from first on, in a Sakoe-Chiba band. Those of one length
// share that band, and so a call of the batch kernel. A distance above limit becomes +Inf.
func (s *search) measureStripes(ctx context.Context, first int, limit float64, matches []Match) error {
	var orderSpace [maxBatch]int
	var valuesSpace [maxBatch]*dtw.Series
	order := orderSpace[:0]
	for k := range matches {
		order = append(order, first+k)
	}
	slices.SortFunc(order, func(a, b int) int { return s.targets[a].Len() - s.targets[b].Len() })
	o := s.dtwOptions
	o.MaxDistance = &limit
	for len(order) > 0 {
		values := valuesSpace[:0]
		for _, t := range order {
			if s.targets[t].Len() != s.targets[order[0]].Len() {
				break
			}
			values = append(values, s.target(t).values)
		}
		b, m, _, err := s.buildBand(ctx, s.target(order[0]), o)
		if err != nil {
			return err
		}
		distances, err := dtw.BandDistances(ctx, s.query.values, values, b, o)
		if err != nil {
			return err
		}
		for k, d := range distances {
			m.Index = order[k]
			m.setDistance(d)
			matches[m.Index-first] = m
		}
		order = order[len(values):]
	}
	return nil
}
