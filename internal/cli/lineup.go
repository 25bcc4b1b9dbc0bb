package cli

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/messages"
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

// newQuery lines a metric up as the flags say.
func (j *relatedJob) newQuery(m metric.Metric) (*lineup.Query, error) {
	q := &lineup.Query{
		ID: m.ID, KnownByID: j.byID || j.sameSet || m.Labels[labels.Name] != "" || j.Collection == messages.Live,
		Grid:    lineup.Grid{Offset: m.Offset, Points: len(m.Channels[0]), MaxGap: j.MaxGap, FromStart: j.InFrom != ""},
		Options: related.Options{MaxLag: j.MaxLag.points, Mirror: j.Mirror},
	}
	if len(m.Times) > 0 {
		q.Span.Add(m.Times[0], m.Times[len(m.Times)-1])
	}
	if m.Interval > 0 && j.Files.Spacing != series.ByRow {
		q.Step = cmp.Or(j.Step, m.Interval)
		steps := math.Round(float64(q.Span.Last.Sub(q.Span.First)) / float64(q.Step))
		if steps >= lineup.MaxPoints {
			return nil, fmt.Errorf("it is too long for a step of %v", q.Step)
		}
		q.Points = int(steps) + 1
	} else if j.Step > 0 || j.MaxLag.time > 0 {
		return nil, daemon.Misuse("--step, and a time for --max-lag, need a query that goes by its times")
	}
	switch {
	case !j.MaxLag.given:
		q.Options.MaxLag = min(related.DefaultLag, related.LagLimit(q.Points))
	case j.MaxLag.time > 0 && j.MaxLag.time < q.Step:
		return nil, daemon.Misuse("--max-lag %v is under its step of %v; 0 allows no lag", j.MaxLag.time, q.Step)
	case j.MaxLag.time > 0:
		q.Options.MaxLag = int(j.MaxLag.time / q.Step)
	}
	return q, q.Place(&m)
}
