package cli

import (
	"cmp"
	"fmt"
	"math"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/related/lineup"
)

func (j *relatedJob) print() error {
	if err := j.scoring.Check(j.tally, cmp.Or(j.In, "collection "+string(j.Collection))); err != nil {
		return err
	}
	if j.tally.Counters > 0 {
		j.console.Note("counters taken as rates: %d", j.tally.Counters)
	}
	query, target, timed := report.Column{Name: "query"}, report.Column{Name: "target"}, false
	standouts := make([]int, len(j.scoring.Queries))
	for n, q := range j.scoring.Queries {
		s := &j.tally.Queries[n]
		standouts[n] = q.Rank(s)
		query.IDs = append(query.IDs, q.ID)
		for _, r := range s.Results[:min(j.K, len(s.Results))] {
			target.IDs, timed = append(target.IDs, r.ID), timed || r.ByTime
		}
	}
	columns := []report.Column{query, target, {Name: "score", Width: 10, Right: true}, {Name: "lag", Right: true}, {Name: "stands_out"}}
	if timed {
		columns = append(columns, report.Column{Name: "lag_seconds", Right: true})
	}
	if j.Mirror {
		columns = append(columns, report.Column{Name: "mirrored"})
	}
	w := j.writer(j.console, columns...)
	for n, q := range j.scoring.Queries {
		s := &j.tally.Queries[n]
		for i, r := range s.Results[:min(j.K, len(s.Results))] {
			w.Text(q.ID)
			w.Text(r.ID)
			w.Float(r.Score)
			w.Int(int64(r.Lag))
			w.Bool(i < standouts[n])
			if r.ByTime {
				w.Float(float64(r.Lag) * q.Step.Seconds())
			} else if timed {
				w.Float(math.NaN())
			}
			if j.Mirror {
				w.Bool(r.Mirrored)
			}
		}
		if err := w.Flush(); err != nil {
			return err
		}
		j.conclude(q, s, standouts[n])
	}
	return nil
}

func (j *relatedJob) conclude(q *lineup.Query, s *lineup.Scores, standouts int) {
	if s.ByPosition > 0 {
		j.console.Note("%s: lined up by position with %d of the series, as only one side has times", q.ID, s.ByPosition)
	}
	verdict := fmt.Sprintf("%d of %d stand out", standouts, len(s.Results))
	switch {
	case standouts == 0:
		verdict = fmt.Sprintf("none of %d stands out from chance", len(s.Results))
	case standouts == 1:
		verdict = fmt.Sprintf("1 of %d stands out", len(s.Results))
	case standouts > j.K:
		verdict += ", and -k shows more"
	}
	j.console.Note("%s: %s%s", q.ID, verdict, j.tally.LeftOut(s))
}
