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
)

// maxShapePoints and maxHistoryPoints bound what a step that is too fine makes of one series.
const maxShapePoints, maxHistoryPoints = 1 << 20, 1 << 27

// Source is a series as read, or the rate of one.
type Source struct {
	dataset.Series
	Kind sample.Kind
	// Interval is the usual one between its samples, or 0.
	Interval time.Duration
}

// AsMetric gives a series its class as one more label.
func AsMetric(s dataset.Series) metric.Series {
	if s.Class != "" {
		all := map[string]string{}
		maps.Copy(all, s.Labels)
		all["class"] = s.Class
		s.Labels = all
	}
	return metric.Series{ID: s.ID, Labels: s.Labels, Channels: s.Channels, Offset: s.Offset, Times: s.Times}
}

// Sources takes the counters of a set as rates, if asked to, and says how many there are.
func Sources(set []dataset.Series, isCounter func(name string) bool, rates bool) (all []Source, counters int, err error) {
	for _, s := range set {
		if len(s.Channels) != 1 {
			return nil, 0, fmt.Errorf("series %q has %d channels, but patterns are found in one", s.ID, len(s.Channels))
		}
		m := metric.New(AsMetric(s), isCounter)
		one := Source{s, sample.Gauge, m.Interval}
		if m.Kind == sample.Counter {
			counters++
		}
		if rates {
			one.Channels, one.Kind = m.Channels, m.Kind
		}
		all = append(all, one)
	}
	return all, counters, nil
}

// runs returns the points that a watcher would make. With a step of 0 the samples go by position.
func (s *Source) runs(step time.Duration, maxGap, most int) ([]resample.Run, error) {
	values := s.Channels[0]
	if step > 0 {
		span := s.Times[len(values)-1].Sub(s.Times[0])
		if span > math.MaxInt64/2 || min(float64(span/step), float64(len(values))*float64(maxGap)) > float64(most) {
			return nil, fmt.Errorf("series %q is too long for a step of %v", s.ID, step)
		}
	}
	return resample.Runs(func(yield func(resample.Reading) bool) {
		for i, value := range values {
			r := resample.Reading{Time: int64(i), Value: value, Kind: s.Kind}
			if step > 0 {
				r.Time = int64(s.Times[i].Sub(s.Times[0]))
			}
			if !math.IsNaN(value) && !yield(r) {
				return
			}
		}
	}, max(step, 1), maxGap), nil
}

// Joined returns the series with a line across every hole, and its ends held level, for a picture.
func (s *Source) Joined() dataset.Series {
	whole := s.Series
	if runs, _ := s.runs(0, math.MaxInt, 0); len(runs) > 0 {
		inner := runs[0].Values
		before := s.index(&runs[0], 0, 0)
		after := len(s.Channels[0]) - before - len(inner)
		whole.Channels = [][]float64{slices.Concat(slices.Repeat(inner[:1], before), inner, slices.Repeat(inner[len(inner)-1:], after))}
	}
	return whole
}

// index returns the sample that is nearest to a point of a run that was made with that step.
func (s *Source) index(run *resample.Run, step time.Duration, point int) int {
	offset := run.Grid.Time(point).UnixNano()
	if step == 0 {
		return int(offset)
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
	Points []float64
	// Step is 0 where it is unknown. Imposed says that the user gave it.
	Step    time.Duration
	Imposed bool
}

// NewShape closes every hole, however long. With byTime the samples are put on the step by their times.
func NewShape(s Source, step time.Duration, byTime bool) (Shape, error) {
	made := Shape{Source: s, Step: cmp.Or(step, s.Interval), Imposed: step != 0}
	var grid time.Duration
	if byTime && s.Times != nil {
		grid = made.Step
	}
	runs, err := s.runs(grid, math.MaxInt, maxShapePoints)
	if err != nil || len(runs) == 0 {
		return made, cmp.Or(err, fmt.Errorf("series %q has one sample, and so no rate", s.ID))
	}
	made.Points = runs[0].Values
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
func (s *Shape) Len() int { return len(s.Points) }
