package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/related/lineup"
)

// check refuses a run that compared nothing, unless the targets were only flat.
func (j *relatedJob) check() error {
	q, leftOut := j.scoring.Queries[0], j.leftOut(&j.tally.Queries[0])
	switch {
	case slices.ContainsFunc(j.tally.Queries, func(s lineup.Scores) bool { return len(s.Results)+s.Flat > 0 }):
		return nil
	case j.tally.Seen > 0 && j.tally.Selected == 0:
		return fmt.Errorf("the selector %s selects none of the %d series", j.Selector, j.tally.Seen)
	case leftOut == "":
		return fmt.Errorf("%s has no other series", cmp.Or(j.In, "collection "+string(j.Collection)))
	case q.Step > 0 && !j.tally.Span.First.IsZero():
		return fmt.Errorf("nothing can be compared with %s%s. It runs %s, and the targets %s", q.ID, leftOut, q.Span, j.tally.Span)
	}
	return fmt.Errorf("nothing can be compared with %s%s", q.ID, leftOut)
}

func (j *relatedJob) leftOut(s *lineup.Scores) string {
	var reasons []string
	count := func(n int, why string) {
		if n > 0 {
			reasons = append(reasons, fmt.Sprint(n, " ", why))
		}
	}
	count(s.Flat, "flat")
	count(s.Sparse, "with too few samples")
	count(s.Coarse, "with samples over --max-gap steps apart (try a longer --step)")
	count(s.Huge, "with a magnitude above 1e100")
	count(j.tally.Wide, "of several channels")
	count(j.tally.Unreadable, "unreadable")
	if reasons == nil {
		return ""
	}
	return "; left out " + strings.Join(reasons, ", ")
}

func (j *relatedJob) print() error {
	if err := j.check(); err != nil {
		return err
	}
	if j.tally.Counters > 0 {
		j.console.Note("counters taken as rates: %d", j.tally.Counters)
	}
	query, target, timed := report.Column{Name: "query"}, report.Column{Name: "target"}, false
	for n, q := range j.scoring.Queries {
		s := &j.tally.Queries[n]
		slices.SortFunc(s.Results, func(a, b lineup.Target) int { return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.ID, b.ID)) })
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
		ranked := make([]related.Result, len(s.Results))
		for i, r := range s.Results {
			ranked[i] = r.Result
		}
		standouts := q.Standouts(ranked)
		for i, r := range s.Results[:min(j.K, len(s.Results))] {
			w.Text(q.ID)
			w.Text(r.ID)
			w.Float(r.Score)
			w.Int(int64(r.Lag))
			w.Bool(i < standouts)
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
		j.conclude(q, s, standouts)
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
	j.console.Note("%s: %s%s", q.ID, verdict, j.leftOut(s))
}
