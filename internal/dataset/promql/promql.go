// Package promql reads series from a range query to a Prometheus server.
package promql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/json"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/labels"
)

const (
	// pageSteps is under the 11,000 steps that a server gives in one answer.
	pageSteps = 10_000
	// Limits, so that a careless query ends in a message.
	maxSteps     = 4_000_000
	maxValues    = 250_000_000
	maxPageBytes = 2 << 30
)

// Query is a range query.
type Query struct {
	Server   string   // the base URL, which may hold a user and a password
	Token    string   // if set, is sent as a bearer token
	Headers  []string // each is "Name: value"
	Expr     string
	From, To time.Time
	Step     time.Duration
}

// Read returns the series in order of id, each with a point for every step. A step
// without a finite value is a gap.
func Read(ctx context.Context, q Query) (series.Set, error) {
	times, err := q.times()
	if err != nil {
		return series.Set{}, err
	}
	server, err := newServer(q)
	if err != nil {
		return series.Set{}, err
	}
	if len(times) > pageSteps {
		q.Expr = pinRange(q.Expr, times[0], times[len(times)-1])
	}
	var set series.Set
	byID, labelsOf := map[string][]float64{}, map[string]map[string]string{}
	for first := 0; first < len(times); first += pageSteps {
		page, err := server.queryRange(ctx, q.Expr, times[first], times[min(first+pageSteps, len(times))-1], q.Step)
		if err != nil {
			return set, err
		}
		for _, warning := range page.Warnings {
			set.Notes = append(set.Notes, "Prometheus warns: "+server.excerpt(warning))
		}
		for _, metric := range page.Metrics {
			id := seriesID(metric)
			if byID[id] == nil {
				if (len(byID)+1)*len(times) > maxValues {
					return set, fmt.Errorf("the query gives more than %d values; narrow it, or raise --prometheus-step", maxValues)
				}
				byID[id], labelsOf[id] = slices.Repeat([]float64{math.NaN()}, len(times)), metric.Labels
			}
			if err := place(metric, byID[id], times[0], q.Step); err != nil {
				return set, fmt.Errorf("series %s: %w", id, err)
			}
		}
	}
	if len(byID) == 0 {
		return set, fmt.Errorf("the query gives no series from %s to %s", times[0].Format(time.RFC3339), q.To.Format(time.RFC3339))
	}
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		set.Series = append(set.Series, series.Series{ID: id, Labels: labelsOf[id], Channels: [][]float64{byID[id]}, Times: times})
	}
	return set, nil
}

func (q Query) times() ([]time.Time, error) {
	from := q.From.Truncate(time.Millisecond).UTC()
	switch span := q.To.Sub(from); {
	case q.Step <= 0 || q.Step%time.Millisecond != 0:
		return nil, errors.New("--prometheus-step must be a positive number of milliseconds")
	case span < 0:
		return nil, errors.New("the range ends before it starts")
	case span/q.Step >= maxSteps:
		return nil, fmt.Errorf("the range has more than %d steps; shorten it, or raise --prometheus-step", maxSteps)
	}
	var times []time.Time
	for t := from; !t.After(q.To); t = t.Add(q.Step) {
		times = append(times, t)
	}
	return times, nil
}

// rangeEnds finds start() and end(). It also finds strings and comments, to pass over them.
var rangeEnds = regexp.MustCompile(`(?is)"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|` + "`[^`]*`" +
	`|#[^\r\n]*|\b(?:start|end)(?:\s|#[^\r\n]*[\r\n])*\((?:\s|#[^\r\n]*[\r\n])*\)`)

// pinRange writes the times of `@ start()` and `@ end()` into an expression, or each
// page would take them for its own.
func pinRange(expr string, from, to time.Time) string {
	seconds := func(t time.Time) string { return fmt.Sprintf("%.3f ", float64(t.UnixMilli())/1000) }
	return rangeEnds.ReplaceAllStringFunc(expr, func(found string) string {
		switch found[0] {
		case 's', 'S':
			return seconds(from)
		case 'e', 'E':
			return seconds(to)
		}
		return found
	})
}

// seriesID leaves out the labels that only describe a series, as a watcher does.
func seriesID(m json.Metric) string {
	m.Labels = maps.Clone(m.Labels)
	delete(m.Labels, labels.Type)
	delete(m.Labels, labels.Unit)
	return m.ID()
}

func place(m json.Metric, values []float64, from time.Time, step time.Duration) error {
	for j, seconds := range m.Seconds {
		// Some servers align the steps to the clock, so the nearest is taken.
		at := math.Round((float64(seconds*1000) - float64(from.UnixMilli())) / float64(step.Milliseconds()))
		if !(at >= -1 && at <= float64(len(values))) {
			return fmt.Errorf("its sample at %v is outside the range", seconds)
		}
		if i, v := int(at), m.Values[j]; i >= 0 && i < len(values) && !math.IsInf(v, 0) {
			values[i] = v
		}
	}
	return nil
}
