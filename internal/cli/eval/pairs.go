package eval

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// pairs is every pair of a set compared in one band, on one core.
type pairs struct {
	distances Distances
	// work is the sum of likelyWork.
	cells, work float64
}

func comparePairs(ctx context.Context, set []*match.Series, o match.Options, step func()) (*pairs, error) {
	p := &pairs{distances: NewDistances(len(set))}
	for i, query := range set[:len(set)-1] {
		matches, err := match.Search(ctx, query, set[i+1:], o)
		if err != nil {
			return nil, err
		}
		for _, m := range matches {
			j := i + 1 + m.Index
			p.distances.Set(i, j, m.Distance)
			p.cells += float64(m.Cells)
			p.work += likelyWork(m, query.Len(), set[j].Len())
		}
		step()
	}
	return p, nil
}

// exactWork is the likely work of exact DTW. That prunes long pairs as a
// tolerance of 0 does, though it reports the cells of the whole grid.
func (s *Study) exactWork(ctx context.Context) (float64, error) {
	set, err := prepare(s.Series, s.Settings)
	if err != nil {
		return 0, err
	}
	o := s.Options
	o.Band, o.Tolerance = band.Salient, "0%"
	p, err := comparePairs(ctx, set, o, func() {})
	if err != nil {
		return 0, err
	}
	return p.work, nil
}

// classify returns the error rate of the nearest neighbour. It is not timed, so
// it uses every core.
func (s *Study) classify(ctx context.Context, o match.Options, settings features.Settings) (float64, error) {
	if len(s.Test) == 0 {
		return math.NaN(), nil
	}
	all, err := prepare(slices.Concat(s.Train, s.Test), settings)
	if err != nil {
		return 0, err
	}
	o.K, o.Workers = 1, runtime.GOMAXPROCS(0)
	wrong := 0
	for i, query := range all[len(s.Train):] {
		nearest, err := match.Search(ctx, query, all[:len(s.Train)], o)
		if err != nil {
			return 0, err
		}
		if s.Train[nearest[0].Index].Class != s.Test[i].Class {
			wrong++
		}
		s.step()
	}
	return float64(wrong) / float64(len(s.Test)), nil
}
