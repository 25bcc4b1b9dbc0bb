package lineup

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

// Settings say how targets are put beside a query.
type Settings struct {
	MaxLag Lag
	// Step is 0 for the query's own.
	Step   time.Duration
	MaxGap int
	Mirror bool
	// MostWork, unless 0, bounds a query's points times its MaxLag.
	MostWork int
	// ByRow goes by position, though a query has times.
	ByRow bool
	// FromStart and KnownByID are as in a Query.
	FromStart, KnownByID bool
}

// Lag is a number of points, or a time. The zero value takes the default.
type Lag struct {
	given  bool
	points int
	time   time.Duration
}

// UnmarshalText reads 5 or 10m.
func (b *Lag) UnmarshalText(text []byte) (err error) {
	points, err := strconv.Atoi(string(text))
	*b = Lag{given: true, points: points}
	if err != nil {
		b.time, err = time.ParseDuration(string(text))
	}
	if err != nil || b.points < 0 || b.time < 0 {
		return fmt.Errorf("%q is neither a number of points nor a time such as 10m", text)
	}
	return nil
}

// Start gives a job its queries. It leaves out one that has no shape, unless all are so.
// An error that lies with the settings is a *messages.Error.
func (j *Job) Start(set []metric.Series, isCounter func(string) bool, with Settings) (t *Tally, leftOut []error, err error) {
	counters := 0
	for _, s := range set {
		if len(s.Channels) != 1 {
			return nil, nil, fmt.Errorf("query %q has %d channels, but metrics are related in one", s.ID, len(s.Channels))
		}
		m := metric.New(s, isCounter)
		if m.Kind == sample.Counter {
			counters++
		}
		q, err := with.newQuery(m)
		if err == nil {
			j.Queries = append(j.Queries, q)
			continue
		}
		if refusal, ok := errors.AsType[*messages.Error](err); ok {
			return nil, nil, messages.Errorf(refusal.Code, "query %q: %s", s.ID, refusal.Message)
		}
		err = fmt.Errorf("query %q: %w", s.ID, err)
		if !errors.Is(err, related.ErrFlat) && !errors.Is(err, related.ErrSparse) {
			return nil, nil, err
		}
		leftOut = append(leftOut, err)
	}
	if len(j.Queries) == 0 {
		return nil, nil, leftOut[0]
	}
	t = j.NewTally()
	t.Counters = counters
	return t, leftOut, nil
}

func (s Settings) newQuery(m metric.Metric) (*Query, error) {
	q := &Query{
		ID: m.ID, KnownByID: s.KnownByID || m.Labels[labels.Name] != "",
		Grid:    Grid{Offset: m.Offset, Points: len(m.Channels[0]), MaxGap: s.MaxGap, FromStart: s.FromStart},
		Options: related.Options{MaxLag: s.MaxLag.points, Mirror: s.Mirror},
	}
	if len(m.Times) > 0 {
		q.Span.Add(m.Times[0], m.Times[len(m.Times)-1])
	}
	if m.Interval > 0 && !s.ByRow {
		q.Step = cmp.Or(s.Step, m.Interval)
		steps := math.Round(float64(q.Span.Last.Sub(q.Span.First)) / float64(q.Step))
		if steps >= MaxPoints {
			return nil, fmt.Errorf("it is too long for a step of %v", q.Step)
		}
		q.Points = int(steps) + 1
	} else if s.Step > 0 || s.MaxLag.time > 0 {
		return nil, messages.Errorf(messages.InvalidRequest, "--step, and a time for --max-lag, need a query that goes by its times")
	}
	switch {
	case !s.MaxLag.given:
		q.Options.MaxLag = min(related.DefaultLag, related.LagLimit(q.Points))
	case s.MaxLag.time > 0 && s.MaxLag.time < q.Step:
		return nil, messages.Errorf(messages.InvalidRequest, "--max-lag %v is under its step of %v; 0 allows no lag", s.MaxLag.time, q.Step)
	case s.MaxLag.time > 0:
		q.Options.MaxLag = int(s.MaxLag.time / q.Step)
	}
	if s.MostWork > 0 && q.Options.MaxLag <= related.LagLimit(q.Points) && q.Options.MaxLag > s.MostWork/q.Points {
		return nil, messages.Errorf(messages.TooLarge, "%d points times a max_lag of %d is over the limit of %d", q.Points, q.Options.MaxLag, s.MostWork)
	}
	return q, q.Place(&m)
}
