package match

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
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
	// factors and weight, that of all channels, are as Weights.factors returns them. With factors,
	// query and opposite have been through weigh, and so have the targets by the time that they are compared.
	factors []float64
	weight  float64
	// All calls into band and dtw start from these, so that none misses an option.
	bandOptions band.Options
	dtwOptions  dtw.Options
	// opposite is, with Mirror, the query the other way up. mirrored says that it is the caller's.
	opposite *Series
	mirrored bool
}

func newSearch(query *Series, targets []*Series, o Options) (*search, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	if query.Len() == 0 {
		return nil, fmt.Errorf("%w: the query has not been prepared", ErrInvalidSeries)
	}
	bandOptions := o.BandOptions()
	s := &search{channels: query.channels, targets: targets, normalize: o.Normalize, minScore: o.MinScore, bandOptions: bandOptions, dtwOptions: o.DTWOptions()}
	if bandOptions.Kind.UsesFeatures() {
		s.settings = &query.settings
	}
	var err error
	if s.factors, s.weight, err = o.Weights.factors(o.Cost, int(s.channels)); err != nil {
		return nil, err
	}
	if query, err = s.weigh(query); err != nil {
		return nil, err
	}
	s.query = query.form(o.Normalize)
	if o.chooses() {
		return s, nil // each target is checked when it is read, which saves a pass over them all
	}
	if err = s.check(); err == nil && s.factors != nil {
		s.targets = slices.Clone(targets)
		for t := 0; t < len(targets) && err == nil; t++ {
			s.targets[t], err = s.weigh(targets[t])
		}
	}
	return s, err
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

func (s *search) grid(y form) int64 { return int64(s.query.values.Len()) * int64(y.values.Len()) }

// bandError blames the series for an error of package band, since the options have been checked.
func bandError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	return invalid(ErrInvalidSeries, err)
}

// fillOptions returns the options for one pair.
func (s *search) fillOptions(limit float64, workers int) dtw.Options {
	o := s.dtwOptions
	o.MaxDistance, o.Workers = &limit, workers
	return o
}

// buildBand returns the band of y and its match, less the index. Unless filled, the match awaits setDistance.
func (s *search) buildBand(ctx context.Context, y form, o dtw.Options) (b dtw.Band, m Match, filled bool, err error) {
	built, err := band.Measure(ctx, s.query.forBand, y.forBand, s.bandOptions, o)
	if err != nil {
		return dtw.Band{}, Match{}, false, bandError(ctx, err)
	}
	m = Match{Distance: built.Distance, LowerBound: built.LowerBound, Band: built.Kind, Cells: built.Cells}
	if built.Filled {
		m.Exact = m.LowerBound == m.Distance
	} else {
		m.Exact = built.Band.Cells() == s.grid(y)
	}
	return built.Band, m, built.Filled, nil
}

// setDistance completes a match whose band has now been filled.
func (m *Match) setDistance(distance float64) {
	m.Distance = distance
	if m.Exact {
		m.LowerBound = distance
	}
}

// measure returns the match of one target, less its index, score and path. If
// the distance exceeds limit it may give up, and the distance is then +Inf.
func (s *search) measure(ctx context.Context, y form, limit float64, workers int) (Match, error) {
	o := s.fillOptions(limit, workers)
	b, m, filled, err := s.buildBand(ctx, y, o)
	if err == nil && !filled {
		var distance float64
		distance, err = dtw.Distance(ctx, s.query.values, y.values, b, o)
		m.setDistance(distance)
	}
	if err == nil && m.Distance <= limit {
		err = s.boundBothWays(ctx, y, &m, workers)
	}
	return m, err
}

// small reports whether the pair is too small for band.Salient ever to leave a cell out.
func (s *search) small(y form) bool {
	return !band.Options{Tolerance: band.NoTolerance}.UsesFeatures(s.query.values.Len(), y.values.Len())
}

// measureOrDefer sets the match of y, less its index. If the band is a whole
// grid that suits the batch kernel, it leaves setDistance for later.
func (s *search) measureOrDefer(ctx context.Context, y form, m *Match, workers int) (later bool, err error) {
	// A larger grid is filled alone, so that several goroutines can share it.
	const maxGrid = 4000 * 4000
	grid, kind := s.grid(y), s.bandOptions.Kind
	if grid < maxGrid && (kind == band.Full || kind == band.Salient) && s.small(y) {
		// Building the band would take a very short pair as long as filling it.
		m.Exact, m.Band, m.Cells = true, band.Full, grid
		return true, nil
	}
	o := s.fillOptions(math.Inf(1), workers)
	b, built, filled, err := s.buildBand(ctx, y, o)
	*m = built
	if err != nil || filled {
		return false, err
	}
	if m.Exact && grid < maxGrid {
		return true, nil
	}
	distance, err := dtw.Distance(ctx, s.query.values, y.values, b, o)
	m.setDistance(distance)
	return false, err
}

// all compares every target. Those whose band is the whole grid go to the batch
// kernel, which fills several grids at once.
func (s *search) all(ctx context.Context) ([]Match, error) {
	matches := make([]Match, len(s.targets))
	err := s.forEach(ctx, len(matches), true, func(from, to, workers int) error {
		if s.bandOptions.Kind == band.SakoeChiba && workers == 1 {
			return s.measureStripes(ctx, from, math.Inf(1), matches[from:to])
		}
		var batchSpace [maxBatch]*dtw.Series
		var matchSpace [maxBatch]*Match
		batch, batchMatches := batchSpace[:0], matchSpace[:0]
		for t := from; t < to; t++ {
			y, m := s.target(t), &matches[t]
			later, err := s.measureOrDefer(ctx, y, m, workers)
			if err != nil {
				return err
			}
			m.Index = t
			if later {
				batch, batchMatches = append(batch, y.values), append(batchMatches, m)
			}
		}
		distances, err := dtw.FullDistances(ctx, s.query.values, batch, s.dtwOptions)
		for k, d := range distances {
			batchMatches[k].setDistance(d)
		}
		return err
	})
	return matches, err
}

// open reports whether a match has a Start and an End, which only its path can tell.
func (s *search) open() bool { return s.dtwOptions.OpenBegin || s.dtwOptions.OpenEnd }

// traceAll calls trace for each match.
func (s *search) traceAll(ctx context.Context, matches []Match, keepPath bool) error {
	return s.forEach(ctx, len(matches), false, func(k, _, workers int) error {
		return s.trace(ctx, &matches[k], keepPath, workers)
	})
}

// trace finds the path of a match. Its distance is known, so dearer cells are skipped.
func (s *search) trace(ctx context.Context, m *Match, keepPath bool, workers int) error {
	y, o := s.target(m.Index), s.fillOptions(m.Distance, workers)
	b, _, _, err := s.buildBand(ctx, y, o)
	if err != nil {
		return err
	}
	_, path, err := dtw.Path(ctx, s.query.values, y.values, b, o)
	if err == nil && s.open() {
		m.Start, m.End = path[0][1], path[len(path)-1][1]
	}
	if keepPath {
		m.Path = path
	}
	return err
}
