package eval

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// timeShares returns the time of a band, and the part of it that goes into building, as shares of that of exact DTW.
//
// It runs a few queries as a matcher would, so that exact DTW has its best kernel. The band and exact DTW take
// turns, so that a busy machine slows both alike. Each time is the least of several, which leaves out
// what is done once for each series, as the paper does.
func timeShares(ctx context.Context, set []*match.Series, o match.Options) (total, matching float64, err error) {
	const queries, repeats = 8, 3
	if o.Band == band.Full {
		return 1, 0, nil
	}
	forBands, err := bandSeries(set, o.Normalize)
	if err != nil {
		return 0, 0, err
	}
	exact := match.Options{Band: band.Full, Cost: o.Cost, Normalize: o.Normalize, Penalty: o.Penalty, Weights: o.Weights}
	var exactTime, bandTime, buildTime time.Duration
	for i := 0; i < len(set)-1; i += (len(set) + queries - 1) / queries {
		search := func(o match.Options) error {
			_, err := match.Search(ctx, set[i], set[i+1:], o)
			return err
		}
		times, err := fastest(repeats,
			func() error { return search(exact) },
			func() error { return search(o) },
			func() error { return buildBands(ctx, forBands[i], forBands[i+1:], o) })
		if err != nil {
			return 0, 0, err
		}
		exactTime, bandTime, buildTime = exactTime+times[0], bandTime+times[1], buildTime+min(times[1], times[2])
	}
	return bandTime.Seconds() / exactTime.Seconds(), buildTime.Seconds() / exactTime.Seconds(), nil
}

// fastest runs the jobs in turn, and returns the least time of each.
func fastest(repeats int, jobs ...func() error) ([]time.Duration, error) {
	times := slices.Repeat([]time.Duration{math.MaxInt64}, len(jobs))
	for range repeats {
		for k, job := range jobs {
			start := time.Now()
			if err := job(); err != nil {
				return nil, err
			}
			times[k] = min(times[k], max(time.Since(start), 1))
		}
	}
	return times, nil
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
