// Package eval measures the bands against exact DTW, as section 4 of the sDTW
// paper does, on any set of series.
package eval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// Study says what to measure.
type Study struct {
	// Every pair i < j of Series is compared.
	Series []dataset.Series
	// Each series of Test, if any, is classified by its nearest in Train.
	Train, Test []dataset.Series
	// HeldOut is the most series of Train that Tune leaves out in turn; 0 means all.
	HeldOut int

	// Options apply to every trial, which sets its own band and radius in them. Tolerance is for the salient band alone.
	Options  match.Options
	Settings features.Settings
	// Progress, if set, is called after each query, perhaps by several goroutines. A trial has Steps of them.
	Progress func()
}

// Result is how one trial fared. Shares are fractions of 1. A measure is NaN
// where the data cannot give it.
type Result struct {
	Trial
	Top5, Top10       float64
	Error, ClassError float64
	KNN5, KNN10       float64
	Cells             float64
	// Worst is the greatest excess of a distance over exact DTW. Unless it is 0, WorstPair has the ids of its series.
	Worst     float64
	WorstPair [2]string
	// Work is the time that Cells make likely, as a share of that of exact DTW.
	Work float64
	// The time to build the bands and to fill them, each as a share of the time
	// of exact DTW, and what the two leave of it.
	Matching, Filling, TimeGain float64
	// TestError is the error rate of the nearest neighbour on Test.
	TestError float64
}

// Steps is the number of queries in a trial.
func (s *Study) Steps() int { return len(s.Series) - 1 + len(s.Test) }

// Check reports why the study cannot be run.
func (s *Study) Check() error {
	if len(s.Series) < 2 {
		return errors.New("an evaluation needs at least two series")
	}
	for _, one := range slices.Concat(s.Series, s.Train, s.Test) {
		if first := s.Series[0]; len(one.Channels) != len(first.Channels) {
			return fmt.Errorf("series %q has %d channels but %q has %d", one.ID, len(one.Channels), first.ID, len(first.Channels))
		}
	}
	if len(s.Test) > 0 && (classes(s.Train) == nil || classes(s.Test) == nil) {
		return errors.New("an error rate needs a class for every series of both sets")
	}
	return nil
}

// classes returns nil unless every series has one.
func classes(set []dataset.Series) (all []string) {
	for _, s := range set {
		if s.Class == "" {
			return nil
		}
		all = append(all, s.Class)
	}
	return all
}

// Run passes each trial's result to emit as soon as it is known. The first trial
// must be the full grid, which the others are measured against.
func (s *Study) Run(ctx context.Context, trials []Trial, emit func(Result) error) error {
	if err := s.Check(); err != nil {
		return err
	}
	if len(trials) == 0 || trials[0].Band != band.Full {
		return errors.New("the first trial must be the full grid")
	}
	exactWork, err := s.exactWork(ctx)
	if err != nil {
		return err
	}
	var exact *pairs
	for _, trial := range trials {
		if trial.Band == band.Salient {
			trial.Tolerance = s.Options.Tolerance
		}
		o, settings, err := s.options(trial)
		if err != nil {
			return err
		}
		set, err := prepare(s.Series, settings)
		if err != nil {
			return err
		}
		p, err := comparePairs(ctx, set, o, s.step)
		if err != nil {
			return err
		}
		total, matching, err := timeShares(ctx, set, o)
		if err != nil {
			return err
		}
		exact = cmp.Or(exact, p)
		r := s.score(trial, p, exact)
		r.Work, r.Matching, r.Filling, r.TimeGain = p.work/exactWork, matching, total-matching, 1-total
		if trial.Band == band.Full {
			r.Work = 1 // its cells do not show its pruning
		}
		if r.TestError, err = s.classify(ctx, o, settings); err != nil {
			return err
		}
		if err := emit(r); err != nil {
			return err
		}
	}
	return nil
}

func (s *Study) options(t Trial) (o match.Options, settings features.Settings, err error) {
	o, settings = s.Options, s.Settings
	o.Band, o.Tolerance, settings.Bins = t.Band, t.Tolerance, cmp.Or(t.Bins, settings.Bins)
	if t.Radius != "" {
		o.Radius, err = band.ParseRadius(t.Radius)
	}
	return o, settings, cmp.Or(err, o.Validate())
}

func (s *Study) score(t Trial, p, exact *pairs) Result {
	d, unknown := p.distances, math.NaN()
	r := Result{
		Trial: t,
		Top5:  d.Retrieval(exact.distances, 5), Top10: d.Retrieval(exact.distances, 10),
		Error: d.Error(exact.distances, s.Options.Cost, nil), ClassError: unknown, KNN5: unknown, KNN10: unknown,
		Cells: p.cells / exact.cells,
	}
	if excess, i, j := d.Worst(exact.distances); excess > 0 {
		r.Worst, r.WorstPair = excess, [2]string{s.Series[i].ID, s.Series[j].ID}
	}
	if labels := classes(s.Series); labels != nil {
		r.ClassError = d.Error(exact.distances, s.Options.Cost, func(i, j int) bool { return labels[i] == labels[j] })
		r.KNN5, r.KNN10 = d.Classification(exact.distances, labels, 5), d.Classification(exact.distances, labels, 10)
	}
	return r
}

func (s *Study) step() {
	if s.Progress != nil {
		s.Progress()
	}
}

func prepare(set []dataset.Series, settings features.Settings) ([]*match.Series, error) {
	prepared := make([]*match.Series, len(set))
	for i, one := range set {
		var err error
		if prepared[i], err = match.PrepareWith(settings, one.Channels...); err != nil {
			return nil, fmt.Errorf("series %q: %w", one.ID, err)
		}
	}
	return prepared, nil
}
