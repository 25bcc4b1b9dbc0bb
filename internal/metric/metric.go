// Package metric takes a whole series as a watcher would take its samples: a counter becomes its rate.
package metric

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
)

// Series is one from a file or a collection.
type Series struct {
	ID       string
	Labels   map[string]string
	Channels [][]float64
	// Offset is how many points have been cut from its start. Times is nil if unknown.
	Offset int
	Times  []time.Time
}

// Metric is a series as read, or the rate of one.
type Metric struct {
	Series
	Kind sample.Kind
	// Interval is the usual one between its samples, or 0.
	Interval time.Duration
}

// New takes a counter as its rate.
func New(s Series, isCounter func(name string) bool) Metric {
	m := Metric{s, sample.Gauge, usualInterval(s.Times)}
	if isCounter(metricName(s)) {
		if rate, counts := asRate(s); counts {
			m.Series, m.Kind = rate, sample.Counter
		}
	}
	return m
}

// metricName is the name of a series without its labels.
func metricName(s Series) string {
	if name := s.Labels[labels.Name]; name != "" {
		return name
	}
	name, _, _ := strings.Cut(s.ID, "{")
	return name
}

// asRate returns a counter's increase a second, or a point where it has no times, as a watcher
// computes it. The first value becomes a gap. It reports false for a series that keeps falling a
// little, which is a gauge whatever its name.
func asRate(s Series) (rates Series, isCounter bool) {
	s.Channels = slices.Clone(s.Channels)
	for c, values := range s.Channels {
		var rate resample.Rate
		s.Channels[c] = slices.Repeat([]float64{math.NaN()}, len(values))
		for i, value := range values {
			if math.IsNaN(value) {
				continue
			}
			at := time.Duration(i) * time.Second
			if s.Times != nil {
				at = s.Times[i].Sub(s.Times[0])
			}
			if increase, known := rate.Next(int64(at), value); known {
				s.Channels[c][i] = increase
			}
		}
		if rate.LooksLikeGauge() {
			return s, false
		}
	}
	return s, true
}

// usualInterval is the median, or 0 without two different times.
func usualInterval(times []time.Time) time.Duration {
	var intervals []time.Duration
	for i := 1; i < len(times); i++ {
		if interval := times[i].Sub(times[i-1]); interval > 0 {
			intervals = append(intervals, interval)
		}
	}
	if intervals == nil {
		return 0
	}
	slices.Sort(intervals)
	return intervals[(len(intervals)-1)/2]
}

// StoredTimes returns those of a stored series from which trimmed gaps were cut, or nil if it has no start or step.
func StoredTimes(start time.Time, step time.Duration, trimmed, length int) []time.Time {
	if start.IsZero() || step <= 0 {
		return nil
	}
	times := make([]time.Time, length)
	for i := range times {
		times[i] = start.Add(time.Duration(trimmed+i) * step)
	}
	return times
}
