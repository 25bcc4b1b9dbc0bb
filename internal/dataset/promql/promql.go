// Package promql reads series from a range query to a Prometheus server.
package promql

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/json"
	"github.com/sdtw/sdtw/internal/dataset/series"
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
	Server   string // the base URL, which may hold a user and a password
	Token    string // if set, is sent as a bearer token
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
	var set series.Set
	byID, labels := map[string][]float64{}, map[string]map[string]string{}
	for first := 0; first < len(times); first += pageSteps {
		page, err := q.fetch(ctx, times[first], times[min(first+pageSteps, len(times))-1])
		if err != nil {
			return set, err
		}
		for _, warning := range page.Warnings {
			set.Notes = append(set.Notes, "Prometheus warns: "+warning)
		}
		for _, metric := range page.Metrics {
			id := metric.ID()
			if byID[id] == nil {
				if (len(byID)+1)*len(times) > maxValues {
					return set, fmt.Errorf("the query gives more than %d values; narrow it, or raise --prometheus-step", maxValues)
				}
				byID[id], labels[id] = slices.Repeat([]float64{math.NaN()}, len(times)), metric.Labels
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
		set.Series = append(set.Series, series.Series{ID: id, Labels: labels[id], Channels: [][]float64{byID[id]}, Times: times})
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

var client = http.Client{Timeout: 5 * time.Minute}

func (q Query) fetch(ctx context.Context, from, to time.Time) (*json.Answer, error) {
	server, err := url.Parse(q.Server)
	if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" {
		return nil, errors.New("--prometheus must be a URL, such as http://127.0.0.1:9090")
	}
	form := url.Values{
		"query": {q.Expr}, "start": {from.Format(time.RFC3339Nano)}, "end": {to.Format(time.RFC3339Nano)},
		"step": {fmt.Sprint(q.Step.Milliseconds(), "ms")},
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, server.JoinPath("api/v1/query_range").String(), strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if q.Token != "" {
		request.Header.Set("Authorization", "Bearer "+q.Token)
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach Prometheus: %w", err)
	}
	defer response.Body.Close() //nolint:errcheck // only read

	a, err := json.ReadAnswer(io.LimitReader(response.Body, maxPageBytes))
	switch {
	case a.Error != "":
		return nil, fmt.Errorf("the server refused the query: %s", a.Error)
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("%s answered %s", server.Redacted(), response.Status)
	case err != nil || a.Status != "success":
		return nil, errors.Join(fmt.Errorf("%s did not answer as Prometheus does", server.Redacted()), err)
	}
	return &a, nil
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
