package match

import (
	"context"
	"errors"
	"fmt"
	"math"
	"unique"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// search is one call of Search.
type search struct {
	query    form
	channels int32
	// settings is the query's, if the band needs the targets' to agree.
	settings  *unique.Handle[features.Settings]
	targets   []*Series
	normalize Normalization
	minScore  *float64
	// All calls into band and dtw start from these, so that none misses an option.
	bandOptions band.Options
	dtwOptions  dtw.Options
}

func newSearch(query *Series, targets []*Series, o Options) (*search, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	if query.Len() == 0 {
		return nil, fmt.Errorf("%w: the query has not been prepared", ErrInvalidSeries)
	}
	bandOptions := o.BandOptions()
	s := &search{query: query.form(o.Normalize), channels: query.channels, targets: targets, normalize: o.Normalize, minScore: o.MinScore, bandOptions: bandOptions, dtwOptions: o.DTWOptions()}
	if bandOptions.Kind.UsesFeatures() {
		s.settings = &query.settings
	}
	if o.chooses() {
		return s, nil // each target is checked when it is read, which saves a pass over them all
	}
	return s, s.check()
}

// check reports the first target that cannot be compared with the query.
func (s *search) check() error {
	for t, target := range s.targets {
		if err := s.misfit(target); err != nil {
			return fmt.Errorf("%w: target %d %w", ErrInvalidSeries, t, err)
		}
	}
	return nil
}

func (s *search) misfit(target *Series) error {
	switch {
	case target.Len() == 0:
		return errors.New("has not been prepared")
	case target.channels != s.channels:
		return fmt.Errorf("has %d channels but the query has %d", target.channels, s.channels)
	case s.settings != nil && target.settings != *s.settings:
		return errors.New("was prepared with other settings than the query")
	}
	return nil
}

// among returns the same search with other targets.
func (s *search) among(targets []*Series) *search {
	other := *s
	other.targets = targets
	return &other
}

func (s *search) target(t int) form { return s.targets[t].form(s.normalize) }

func (s *search) grid(t int) int64 { return int64(s.query.values.Len()) * int64(s.targets[t].Len()) }

// buildBand returns the band of target t, and its match with all but the distance set.
func (s *search) buildBand(ctx context.Context, t int) (dtw.Band, Match, error) {
	built, err := band.Build(ctx, s.query.forBand, s.target(t).forBand, s.bandOptions)
	if err != nil {
		if ctx.Err() == nil {
			err = fmt.Errorf("%w: target %d: %w", ErrInvalidSeries, t, err)
		}
		return dtw.Band{}, Match{}, err
	}
	return built.Band, Match{Index: t, Exact: built.Band.Cells() == s.grid(t), Band: built.Kind, Cells: built.Cells}, nil
}

// prunedGrid is the size from which an exact distance is faster in two steps: the
// salient band's distance is an upper bound, above which cells can be skipped.
const prunedGrid = 4000 * 4000

// distance fills the band of target t, or returns +Inf if that would exceed limit.
func (s *search) distance(ctx context.Context, t int, b dtw.Band, limit float64, workers int) (float64, error) {
	x, y := s.query, s.target(t)
	o := s.dtwOptions
	o.MaxDistance, o.Workers = &limit, workers
	if math.IsInf(limit, 1) && s.bandOptions.Kind == band.Full && s.grid(t) >= prunedGrid {
		salient := s.bandOptions
		salient.Kind, salient.Radius = band.Salient, band.Radius{}
		// The series go without their features, which an exact distance should not have to extract.
		built, err := band.Build(ctx, band.NewSeries(x.values, nil), band.NewSeries(y.values, nil), salient)
		if err == nil && built.Kind != band.Full {
			limit, err = dtw.Distance(ctx, x.values, y.values, built.Band, o)
		}
		if err != nil {
			return 0, err
		}
	}
	return dtw.Distance(ctx, x.values, y.values, b, o)
}

// all compares every target. Those whose band is the whole grid go to the batch
// kernel, which fills several grids at once and takes no option but the cost.
func (s *search) all(ctx context.Context) ([]Match, error) {
	matches := make([]Match, len(s.targets))
	err := s.forEach(ctx, len(matches), true, func(from, to, workers int) error {
		if s.bandOptions.Kind == band.SakoeChiba && workers == 1 {
			return s.measureStripes(ctx, from, math.Inf(1), matches[from:to])
		}
		var batch []*dtw.Series
		var batchMatches []*Match
		for t := from; t < to; t++ {
			b, m, err := s.buildBand(ctx, t)
			if err != nil {
				return err
			}
			matches[t] = m
			if m.Exact && s.grid(t) < prunedGrid {
				batch, batchMatches = append(batch, s.target(t).values), append(batchMatches, &matches[t])
				continue
			}
			matches[t].Distance, err = s.distance(ctx, t, b, math.Inf(1), workers)
			if err != nil {
				return err
			}
		}
		distances, err := dtw.Distances(ctx, s.query.values, batch, s.dtwOptions.Cost)
		for k, d := range distances {
			batchMatches[k].Distance = d
		}
		return err
	})
	return matches, err
}

// addPaths sets the path of each match. Its distance is known, so dearer cells are skipped.
func (s *search) addPaths(ctx context.Context, matches []Match) error {
	return s.forEach(ctx, len(matches), false, func(k, _, _ int) error {
		m, o := &matches[k], s.dtwOptions
		o.MaxDistance = &m.Distance
		b, _, err := s.buildBand(ctx, m.Index)
		if err == nil {
			_, m.Path, err = dtw.Path(ctx, s.query.values, s.target(m.Index).values, b, o)
		}
		return err
	})
}
