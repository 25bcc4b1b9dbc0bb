package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/watcher/detect/resample"
	"github.com/sdtw/sdtw/internal/watcher/sample"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// lineUpFlags say how targets are put beside a query.
type lineUpFlags struct {
	MaxLag lagBound      `placeholder:"N|D" help:"How early or late a target may be, in points or as a time such as 10m. The default is 5 points, and at most a quarter of the query."`
	Step   time.Duration `placeholder:"D" help:"The step that all series are put on. The default is the query's."`
}

// lagBound is a number of points, or a time.
type lagBound struct {
	given  bool
	points int
	time   time.Duration
}

// UnmarshalText is called by kong.
func (b *lagBound) UnmarshalText(text []byte) (err error) {
	points, err := strconv.Atoi(string(text))
	*b = lagBound{given: true, points: points}
	if err != nil {
		b.time, err = time.ParseDuration(string(text))
	}
	if err != nil || b.points < 0 || b.time < 0 {
		return fmt.Errorf("%q is neither a number of points nor a time such as 10m", text)
	}
	return nil
}

// lineUp is a query's points, on which each target is put.
type lineUp struct {
	source
	*related.Query
	points, maxGap int
	// step is 0 if every target goes by position.
	step time.Duration
	// fromStart puts a target's first point beside the query's, whatever was cut from either.
	fromStart bool
}

func (c *relatedCmd) newLineUp(s source) (lineUp, error) {
	l := lineUp{source: s, points: len(s.Channels[0]), maxGap: c.MaxGap, fromStart: c.InFrom != ""}
	if s.interval > 0 && c.Files.Spacing != series.ByRow {
		l.step = cmp.Or(c.Step, s.interval)
		steps := math.Round(float64(s.Times[l.points-1].Sub(s.Times[0])) / float64(l.step))
		if steps >= maxShapePoints {
			return l, fmt.Errorf("it is too long for a step of %v", l.step)
		}
		l.points = int(steps) + 1
	} else if c.Step > 0 || c.MaxLag.time > 0 {
		return l, daemon.Misuse("--step, and a time for --max-lag, need a query that goes by its times")
	}
	o := related.Options{MaxLag: c.MaxLag.points, Mirror: c.Mirror}
	switch {
	case !c.MaxLag.given:
		o.MaxLag = min(related.DefaultLag, related.LagLimit(l.points))
	case c.MaxLag.time > 0 && c.MaxLag.time < l.step:
		return l, daemon.Misuse("--max-lag %v is under its step of %v; 0 allows no lag", c.MaxLag.time, l.step)
	case c.MaxLag.time > 0:
		o.MaxLag = int(c.MaxLag.time / l.step)
	}
	values, err := l.place(&s, 0)
	if err == nil {
		l.Query, err = related.NewQuery(values, o)
	}
	return l, err
}

func (l *lineUp) byTime(s *source) bool { return l.step > 0 && s.Times != nil }

// More reasons to leave a series out.
var (
	errCoarse = errors.New("its samples are over --max-gap steps apart")
	errHuge   = errors.New("it has a magnitude above 1e100")
)

// steadyRate is the share by which the rate of a steady counter can vary, as its large values are rounded.
const steadyRate = 1e-6

// place returns a series on the query's points, and on margin more at each end. Points that it lacks are NaN.
func (l *lineUp) place(s *source, margin int) ([]float64, error) {
	values := slices.Repeat([]float64{math.NaN()}, l.points+2*margin)
	// A sample this far outside can still be joined to one inside.
	reach, samples := min(l.maxGap, maxShapePoints), 0
	low, high := math.Inf(1), math.Inf(-1)
	runs := resample.Runs(func(yield func(resample.Reading) bool) {
		for i, value := range s.Channels[0] {
			at := float64(i + s.Offset - l.Offset)
			switch {
			case l.byTime(s):
				at = math.Floor(float64(s.Times[i].Sub(l.Times[0]))/float64(l.step) + 0.5)
			case l.fromStart:
				at = float64(i)
			}
			if math.IsNaN(value) || math.IsInf(value, 0) || at < -float64(margin+reach) || at >= float64(l.points+margin+reach) {
				continue
			}
			if at >= 0 && at < float64(l.points) {
				samples, low, high = samples+1, min(low, value), max(high, value)
			}
			if !yield(resample.Reading{Time: int64(at) + int64(margin+reach), Value: value, Kind: s.kind}) {
				return
			}
		}
	}, 1, l.maxGap)
	for _, run := range runs {
		start := int(run.Grid.Time(0).UnixNano()) - reach
		if skipped := max(-start, 0); skipped < len(run.Values) && start < len(values) {
			copy(values[start+skipped:], run.Values[skipped:])
		}
	}
	switch {
	case samples < related.MinPoints:
		return nil, fmt.Errorf("%w: %d, where %d are needed", related.ErrSparse, samples, related.MinPoints)
	case low == high || s.kind == sample.Counter && high-low <= steadyRate*high:
		return nil, related.ErrFlat
	case max(high, -low) > dtw.MaxMagnitude:
		return nil, errHuge
	case len(runs) >= samples && l.byTime(s):
		return nil, errCoarse
	}
	return values, nil
}

// timeSpan is the time that some series cover between them.
type timeSpan struct{ first, last time.Time }

func (s *timeSpan) add(first, last time.Time) {
	if s.first.IsZero() || first.Before(s.first) {
		s.first = first
	}
	if last.After(s.last) {
		s.last = last
	}
}

func (s timeSpan) String() string { return timeRange(s.first, s.last) }
