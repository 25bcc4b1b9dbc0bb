// Package lineup puts targets beside a query in time, and tallies their scores. The command
// sdtw related does so for files, and each matcher for its share of a collection.
package lineup

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// MaxPoints bounds a Grid.
const MaxPoints = 1 << 20

// Grid is a query's points, on which each target is put.
type Grid struct {
	// Span is the query's, or zero if that has no times. Offset is how many points were cut from its start.
	Span                   Span
	Offset, Points, MaxGap int
	// Step is 0 if every target goes by position.
	Step time.Duration
	// FromStart puts a target's first point beside the query's, whatever was cut from either.
	FromStart bool
}

func (g *Grid) byTime(s *metric.Metric) bool { return g.Step > 0 && s.Times != nil }

// More reasons to leave a series out.
var (
	errCoarse = errors.New("its samples are over --max-gap steps apart")
	errHuge   = errors.New("it has a magnitude above 1e100")
)

// steadyRate is the share by which the rate of a steady counter can vary, as its large values are rounded.
const steadyRate = 1e-6

// place returns a series on the query's points, and on margin more at each end. Points that it lacks are NaN.
func (g *Grid) place(s *metric.Metric, margin int) ([]float64, error) {
	values := slices.Repeat([]float64{math.NaN()}, g.Points+2*margin)
	// A sample this far outside can still be joined to one inside.
	reach, samples := min(g.MaxGap, MaxPoints), 0
	low, high := math.Inf(1), math.Inf(-1)
	runs := resample.Runs(func(yield func(resample.Reading) bool) {
		for i, value := range s.Channels[0] {
			at := float64(i + s.Offset - g.Offset)
			switch {
			case g.byTime(s):
				at = math.Floor(float64(s.Times[i].Sub(g.Span.First))/float64(g.Step) + 0.5)
			case g.FromStart:
				at = float64(i)
			}
			if math.IsNaN(value) || math.IsInf(value, 0) || at < -float64(margin+reach) || at >= float64(g.Points+margin+reach) {
				continue
			}
			if at >= 0 && at < float64(g.Points) {
				samples, low, high = samples+1, min(low, value), max(high, value)
			}
			if !yield(resample.Reading{Time: int64(at) + int64(margin+reach), Value: value, Kind: s.Kind}) {
				return
			}
		}
	}, 1, g.MaxGap)
	for _, run := range runs {
		start := int(run.Grid.Time(0).UnixNano()) - reach
		if skipped := max(-start, 0); skipped < len(run.Values) && start < len(values) {
			copy(values[start+skipped:], run.Values[skipped:])
		}
	}
	switch {
	case samples < related.MinPoints:
		return nil, fmt.Errorf("%w: %d, where %d are needed", related.ErrSparse, samples, related.MinPoints)
	case low == high || s.Kind == sample.Counter && high-low <= steadyRate*high:
		return nil, related.ErrFlat
	case max(high, -low) > dtw.MaxMagnitude:
		return nil, errHuge
	case len(runs) >= samples && g.byTime(s):
		return nil, errCoarse
	}
	return values, nil
}

// Span is the time that some series cover between them.
type Span struct{ First, Last time.Time }

// Add widens s.
func (s *Span) Add(first, last time.Time) {
	if s.First.IsZero() || first.Before(s.First) {
		s.First = first
	}
	if last.After(s.Last) {
		s.Last = last
	}
}

func (s Span) String() string {
	return "from " + s.First.UTC().Format(time.RFC3339) + " to " + s.Last.UTC().Format(time.RFC3339)
}
