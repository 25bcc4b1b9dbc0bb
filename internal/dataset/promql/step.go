package promql

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/labels"
)

// DefaultStep is the step of any range that is not short.
const DefaultStep = time.Minute

// A range of fewer steps than fewSteps shows little of a shape, and one of more than
// manySteps is slow to fetch.
const fewSteps, manySteps = 45, 100_000

var roundSteps = []time.Duration{time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 15 * time.Second, 30 * time.Second, DefaultStep}

// StepFor returns the longest round step that gives a range enough points, from a second to DefaultStep.
func StepFor(span time.Duration) time.Duration {
	for _, step := range slices.Backward(roundSteps) {
		if span/step >= fewSteps {
			return step
		}
	}
	return roundSteps[0]
}

// Coarsen lengthens a step, at most to DefaultStep, while it gives a range too many points.
func Coarsen(step, span time.Duration) time.Duration {
	for _, longer := range append([]time.Duration{step}, roundSteps...) {
		if longer >= step && span/longer <= manySteps {
			return longer
		}
	}
	return DefaultStep
}

// mostJobs bounds the queries that ScrapeStep makes.
const mostJobs = 10

// ScrapeStep returns the step of a query, or the longest scrape interval behind its answer if that
// is longer, up to DefaultStep. Between two scrapes a server repeats the last sample, which makes
// stairs of a slope, and spikes of a counter's rate. One series of each job with such stairs is asked for its times.
func ScrapeStep(ctx context.Context, q Query, answer []series.Series) (time.Duration, error) {
	step, asked := q.Step, map[string]bool{}
	for _, s := range answer {
		job := s.Labels["job"]
		// Only a series that is stored has a name, and so times of its own.
		if s.Labels[labels.Name] == "" || asked[job] || len(asked) == mostJobs || !hasStairs(s.Channels[0]) {
			continue
		}
		asked[job], q.Expr = true, "timestamp("+s.ID+")"
		times, err := Read(ctx, q)
		if err != nil {
			return q.Step, fmt.Errorf("the scrape interval of %s is unknown: %w", s.ID, err)
		}
		var intervals []float64
		for i, seconds := range times.Series[0].Channels[0][1:] {
			if interval := seconds - times.Series[0].Channels[0][i]; interval > 0 {
				intervals = append(intervals, min(interval, DefaultStep.Seconds()))
			}
		}
		if slices.Sort(intervals); len(intervals) > 0 {
			step = max(step, time.Duration(math.Round(intervals[(len(intervals)-1)/2]))*time.Second)
		}
	}
	return step, nil
}

// hasStairs reports whether values change at least twice, and stay the same in a third of their steps.
func hasStairs(values []float64) bool {
	var changes, repeats int
	for i, v := range values[1:] {
		if v == values[i] {
			repeats++
		} else if !math.IsNaN(v - values[i]) {
			changes++
		}
	}
	return changes >= 2 && 2*repeats >= changes
}
