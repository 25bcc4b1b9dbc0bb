package lineup

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/related"
)

// Check refuses a job that compared nothing, unless the targets were only flat. where names their set.
func (j *Job) Check(t *Tally, where string) error {
	q, leftOut := j.Queries[0], t.LeftOut(&t.Queries[0])
	switch {
	case slices.ContainsFunc(t.Queries, func(s Scores) bool { return len(s.Results)+s.Flat > 0 }):
		return nil
	case t.Seen > 0 && t.Selected == 0:
		return fmt.Errorf("the selector %s selects none of the %d series", j.Selector, t.Seen)
	case leftOut == "":
		return fmt.Errorf("%s has no other series", where)
	case q.Step > 0 && !t.Span.First.IsZero():
		return fmt.Errorf("nothing can be compared with %s%s. It runs %s, and the targets %s", q.ID, leftOut, q.Span, t.Span)
	}
	return fmt.Errorf("nothing can be compared with %s%s", q.ID, leftOut)
}

// LeftOut counts the targets without a score, as the end of a sentence.
func (t *Tally) LeftOut(s *Scores) string {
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
	count(t.Wide, "of several channels")
	count(t.Unreadable, "unreadable")
	if reasons == nil {
		return ""
	}
	return "; left out " + strings.Join(reasons, ", ")
}

// Rank sorts a query's results, best first, and returns how many stand out from chance.
func (q *Query) Rank(s *Scores) (standouts int) {
	slices.SortFunc(s.Results, func(a, b Target) int { return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.ID, b.ID)) })
	ranked := make([]related.Result, len(s.Results))
	for i, r := range s.Results {
		ranked[i] = r.Result
	}
	return q.scorer.Standouts(ranked)
}
