package history

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

// MaxShapePoints and maxHistoryPoints bound what a step that is too fine makes of one series.
const MaxShapePoints, maxHistoryPoints = 1 << 20, 1 << 27

// Source is a series as read, or the rate of one.
type Source struct {
	dataset.Series
	Kind sample.Kind
	// Interval is the usual one between its samples, or 0.
	Interval time.Duration
	// average, above 1, is how many samples make a point where they go by position.
	average int
}

// Labels returns a copy of a series' labels, with its class as one more.
func Labels(s dataset.Series) map[string]string {
	all := map[string]string{}
	maps.Copy(all, s.Labels)
	if s.Class != "" {
		all["class"] = s.Class
	}
	return all
}

// AsMetric gives a series its class as one more label.
func AsMetric(s dataset.Series) metric.Series {
	if s.Class != "" {
		s.Labels = Labels(s)
	}
	return metric.Series{ID: s.ID, Labels: s.Labels, Channels: s.Channels, Offset: s.Offset, Times: s.Times}
}

// Sources takes the counters of a set as rates, if asked to, and says how many there are.
func Sources(set []dataset.Series, isCounter func(name string) bool, rates bool) (all []Source, counters int) {
	for _, s := range set {
		m := metric.New(AsMetric(s), isCounter)
		one := Source{Series: s, Kind: sample.Gauge, Interval: m.Interval}
		if m.Kind == sample.Counter {
			counters++
		}
		if rates {
			one.Channels, one.Kind = m.Channels, m.Kind
		}
		all = append(all, one)
	}
	return all, counters
}

// run is an unbroken run of points in every channel.
type run struct {
	grid     resample.Grid
	channels [][]float64
}

// runs returns the points that a watcher would make. With a step of 0 the samples go by position.
func (s *Source) runs(step time.Duration, maxGap, most int) (runs []run, err error) {
	length := len(s.Channels[0])
	if step > 0 {
		span := s.Times[length-1].Sub(s.Times[0])
		if span > math.MaxInt64/2 || min(float64(span/step), float64(length)*float64(maxGap))*float64(len(s.Channels)) > float64(most) {
			return nil, fmt.Errorf("series %q is too long for a step of %v", s.ID, step)
		}
	}
	for c, values := range sameGaps(s.Channels, maxGap) {
		readings := func(yield func(resample.Reading) bool) {
			for i, value := range values {
				r := resample.Reading{Time: int64(i), Value: value, Kind: s.Kind}
				if step > 0 {
					r.Time = int64(s.Times[i].Sub(s.Times[0]))
				}
				if !math.IsNaN(value) && !yield(r) {
					return
				}
			}
		}
		for k, one := range resample.Runs(readings, cmp.Or(step, time.Duration(max(s.average, 1))), maxGap) {
			if c == 0 {
				runs = append(runs, run{grid: one.Grid})
			}
			runs[k].channels = append(runs[k].channels, one.Values)
		}
	}
	return runs, nil
}

// sameGaps makes channels break into the same runs. Where only some have a sample, the others get
// one on a line across their gap, if that is short enough. If it is not, none keeps its sample.
func sameGaps(channels [][]float64, maxGap int) [][]float64 {
	if len(channels) == 1 {
		return channels
	}
	length, closed := len(channels[0]), make([][]float64, len(channels))
	for c, values := range channels {
		closed[c] = slices.Repeat([]float64{math.NaN()}, length)
		one := Source{Series: dataset.Series{Channels: [][]float64{values}}}
		runs, _ := one.runs(0, maxGap, 0)
		for _, r := range runs {
			copy(closed[c][one.index(&r, 0, 0):], r.channels[0])
		}
	}
	for i := range length {
		gap := func(values []float64) bool { return math.IsNaN(values[i]) }
		if slices.ContainsFunc(closed, gap) || !slices.ContainsFunc(channels, func(values []float64) bool { return !gap(values) }) {
			for _, values := range closed {
				values[i] = math.NaN()
			}
		}
	}
	return closed
}

// Joined returns the series with a line across every hole, and its ends held level, for a picture.
func (s *Source) Joined() dataset.Series {
	whole := s.Series
	if runs, _ := s.runs(0, math.MaxInt, 0); len(runs) > 0 {
		whole.Channels = nil
		for _, inner := range runs[0].channels {
			before := s.index(&runs[0], 0, 0)
			after := len(s.Channels[0]) - before - len(inner)
			whole.Channels = append(whole.Channels, slices.Concat(slices.Repeat(inner[:1], before), inner, slices.Repeat(inner[len(inner)-1:], after)))
		}
	}
	return whole
}

// index returns the sample that is nearest to a point of a run that was made with that step.
func (s *Source) index(r *run, step time.Duration, point int) int {
	offset := r.grid.Time(point).UnixNano()
	if step == 0 {
		return min(int(offset), len(s.Channels[0])-1)
	}
	at := s.Times[0].Add(time.Duration(offset))
	i, _ := slices.BinarySearchFunc(s.Times, at, time.Time.Compare)
	if i == len(s.Times) || i > 0 && at.Sub(s.Times[i-1]) < s.Times[i].Sub(at) {
		i--
	}
	return i
}

// Shape is a pattern's points, and the series that they were made of.
type Shape struct {
	Source
	Points [][]float64
	// Step is 0 where it is unknown. Imposed says that the user gave it.
	Step     time.Duration
	Imposed  bool
	averaged int
}

// NewShape closes every hole, however long. With byTime the samples are put on the step by their times.
func NewShape(s Source, step time.Duration, byTime bool) (Shape, error) {
	made := Shape{Source: s, Step: cmp.Or(step, s.Interval), Imposed: step != 0}
	var grid time.Duration
	if byTime && s.Times != nil {
		grid = made.Step
	}
	runs, err := s.runs(grid, math.MaxInt, MaxShapePoints)
	if err != nil || len(runs) == 0 {
		return made, cmp.Or(err, fmt.Errorf("series %q has one sample, and so no rate", s.ID))
	}
	made.Points = runs[0].channels
	return made, nil
}

// StepIn returns the step to put a target on, or 0 to take it as it is. Steps within 5%
// of each other count as the same, as those of months must.
func (s *Shape) StepIn(target *Source, spacing series.Spacing) time.Duration {
	if own := target.Interval; own == 0 || !s.Imposed && (spacing == series.ByRow || (own-s.Step).Abs() <= s.Step/20) {
		return 0
	}
	return s.Step
}

// Len is the number of its points.
func (s *Shape) Len() int { return len(s.Points[0]) }

// Average makes each point of a shape without times, and of every target that goes by position, the mean of n.
func (s *Shape) Average(n int) error {
	if s.Times != nil {
		return messages.Errorf(messages.InvalidRequest, "--average is for series without times, and %q has them; give --step", s.ID)
	}
	if n < 1 || n > s.Len() {
		return messages.Errorf(messages.InvalidRequest, "--average is %d: it must be from 1 to the %d points of %q", n, s.Len(), s.ID)
	}
	averaged := s.Source
	averaged.average = n
	runs, err := averaged.runs(0, math.MaxInt, 0)
	s.Points, s.Step, s.averaged = runs[0].channels, s.Step*time.Duration(n), n
	return err
}
