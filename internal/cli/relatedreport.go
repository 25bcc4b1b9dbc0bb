package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/related"
)

// check refuses a run that compared nothing, unless the targets were only flat.
func (j *relatedJob) check() error {
	q := j.queries[0]
	switch {
	case slices.ContainsFunc(j.queries, func(q *relatedQuery) bool { return len(q.results)+q.flat > 0 }):
		return nil
	case j.seen > 0 && j.selected == 0:
		return fmt.Errorf("the selector %s selects none of the %d series", j.Selector, j.seen)
	case j.leftOut(q) == "":
		return fmt.Errorf("%s has no other series", cmp.Or(j.In, "collection "+string(j.Collection)))
	case q.step > 0 && !j.span.first.IsZero():
		return fmt.Errorf("nothing can be compared with %s%s. It runs %s, and the targets %s", q.ID, j.leftOut(q), timeRange(q.Times[0], q.Times[len(q.Times)-1]), j.span)
	}
	return fmt.Errorf("nothing can be compared with %s%s", q.ID, j.leftOut(q))
}

func (j *relatedJob) leftOut(q *relatedQuery) string {
	var reasons []string
	count := func(n int, why string) {
		if n > 0 {
			reasons = append(reasons, fmt.Sprint(n, " ", why))
		}
	}
	count(q.flat, "flat")
	count(q.sparse, "with too few samples")
	count(q.coarse, "with samples over --max-gap steps apart (try a longer --step)")
	count(q.huge, "with a magnitude above 1e100")
	count(j.wide, "of several channels")
	count(j.unreadable, "unreadable")
	if reasons == nil {
		return ""
	}
	return "; left out " + strings.Join(reasons, ", ")
}

func (j *relatedJob) print() error {
	if err := j.check(); err != nil {
		return err
	}
	if j.counters > 0 {
		j.console.Note("counters taken as rates: %d", j.counters)
	}
	query, target, timed := report.Column{Name: "query"}, report.Column{Name: "target"}, false
	for _, q := range j.queries {
		slices.SortFunc(q.results, func(a, b relatedTarget) int { return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.id, b.id)) })
		query.IDs = append(query.IDs, q.ID)
		for _, r := range q.results[:min(j.K, len(q.results))] {
			target.IDs, timed = append(target.IDs, r.id), timed || r.byTime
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
	for _, q := range j.queries {
		ranked := make([]related.Result, len(q.results))
		for i, r := range q.results {
			ranked[i] = r.Result
		}
		standouts := q.Standouts(ranked)
		for i, r := range q.results[:min(j.K, len(q.results))] {
			w.Text(q.ID)
			w.Text(r.id)
			w.Float(r.Score)
			w.Int(int64(r.Lag))
			w.Bool(i < standouts)
			if r.byTime {
				w.Float(float64(r.Lag) * q.step.Seconds())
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
		j.conclude(q, standouts)
	}
	return nil
}

func (j *relatedJob) conclude(q *relatedQuery, standouts int) {
	if q.byPosition > 0 {
		j.console.Note("%s: lined up by position with %d of the series, as only one side has times", q.ID, q.byPosition)
	}
	verdict := fmt.Sprintf("%d of %d stand out", standouts, len(q.results))
	switch {
	case standouts == 0:
		verdict = fmt.Sprintf("none of %d stands out from chance", len(q.results))
	case standouts == 1:
		verdict = fmt.Sprintf("1 of %d stands out", len(q.results))
	case standouts > j.K:
		verdict += ", and -k shows more"
	}
	j.console.Note("%s: %s%s", q.ID, verdict, j.leftOut(q))
}
