package eval

import (
	"context"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// pairs is every pair of a set compared in one band, on one core.
type pairs struct {
	distances Distances
	cells     float64
	// matching is the part of total that went into building bands.
	total, matching time.Duration
}

// comparePairs runs each query as a matcher would, so that exact DTW has its best
// kernel. As in the paper, what is done once for each series is not timed: each
// time is the shorter of two runs, the first of which fills the caches.
func (s *Study) comparePairs(ctx context.Context, o match.Options, settings features.Settings) (*pairs, error) {
	set, err := prepare(s.Series, settings)
	if err != nil {
		return nil, err
	}
	forBands, err := bandSeries(set, o.Normalize)
	if err != nil {
		return nil, err
	}
	p := &pairs{distances: NewDistances(len(set))}
	for i, query := range set[:len(set)-1] {
		var matches []match.Match
		total, err := fastest(func() (err error) {
			matches, err = match.Search(ctx, query, set[i+1:], o)
			return err
		})
		if err != nil {
			return nil, err
		}
		matching, err := fastest(func() error { return buildBands(ctx, forBands[i], forBands[i+1:], o) })
		if err != nil {
			return nil, err
		}
		p.total, p.matching = p.total+total, p.matching+min(matching, total)
		for _, m := range matches {
			p.distances.Set(i, i+1+m.Index, m.Distance)
			p.cells += float64(m.Cells)
		}
		s.step()
	}
	return p, nil
}

func fastest(work func() error) (time.Duration, error) {
	best := time.Duration(math.MaxInt64)
	for range 2 {
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		best = min(best, time.Since(start))
	}
	return max(best, 1), nil
}

// bandSeries returns the series as band.Build takes them.
func bandSeries(set []*match.Series, n match.Normalization) ([]*band.Series, error) {
	all := make([]*band.Series, len(set))
	for i, s := range set {
		channels := slices.Clone(s.Channels())
		if n == match.Z {
			for c := range channels {
				channels[c], _, _ = features.Normalize(channels[c])
			}
		}
		values, err := dtw.NewSeries(channels...)
		if err != nil {
			return nil, err
		}
		all[i] = band.NewSeries(values, s.Features)
	}
	return all, nil
}

func buildBands(ctx context.Context, query *band.Series, targets []*band.Series, o match.Options) error {
	for _, target := range targets {
		if _, err := band.Build(ctx, query, target, o.BandOptions()); err != nil {
			return err
		}
	}
	return nil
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
