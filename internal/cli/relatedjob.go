package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/watcher/sample"
	"github.com/sdtw/sdtw/messages"
)

// relatedJob scores each target as it comes and keeps only the result, so a collection need not fit in memory.
type relatedJob struct {
	*relatedCmd
	console   *daemon.Console
	selector  labels.Selector
	isCounter func(name string) bool
	// byID says that the query is a series of the collection.
	byID bool
	// sameSet says that the queries are from the targets' set, and stem names their file if it is in the targets' folder.
	sameSet bool
	stem    string
	queries []*relatedQuery

	seen, selected, counters, wide, unreadable int
	// span is that of the selected targets.
	span timeSpan
}

type relatedQuery struct {
	lineUp
	results                                []relatedTarget
	flat, sparse, coarse, huge, byPosition int
	// served is the time that its results cover.
	served timeSpan
}

type relatedTarget struct {
	related.Result
	id     string
	byTime bool
}

// start leaves out a query that has no shape, unless all are so.
func (j *relatedJob) start(set []dataset.Series, isCounter func(string) bool) error {
	var faults []error
	for _, s := range set {
		if len(s.Channels) != 1 {
			return fmt.Errorf("query %q has %d channels, but metrics are related in one", s.ID, len(s.Channels))
		}
		l, err := j.newLineUp(j.source(s, isCounter))
		if err == nil {
			j.queries = append(j.queries, &relatedQuery{lineUp: l})
			continue
		}
		err = fmt.Errorf("query %q: %w", s.ID, err)
		if !errors.Is(err, related.ErrFlat) && !errors.Is(err, related.ErrSparse) {
			return err
		}
		faults = append(faults, err)
	}
	if len(j.queries) == 0 {
		return faults[0]
	}
	for _, err := range faults {
		j.console.Note("left out %v", err)
	}
	return nil
}

func (j *relatedJob) source(s dataset.Series, isCounter func(string) bool) source {
	one := newSource(s, isCounter)
	if one.kind == sample.Counter {
		j.counters++
	}
	return one
}

func (j *relatedJob) add(ctx context.Context, s dataset.Series, isCounter func(string) bool) error {
	if j.seen++; j.Selector != "" && !j.selector.MatchesSeries(s.ID, labelsOf(s)) {
		return ctx.Err()
	}
	if j.selected++; len(s.Channels) != 1 {
		j.wide++
		return ctx.Err()
	}
	if len(s.Times) > 0 {
		j.span.add(s.Times[0], s.Times[len(s.Times)-1])
	}
	target := j.source(s, isCounter)
	for _, q := range j.queries {
		var result related.Result
		values, err := q.place(&target, q.MaxLag)
		if err == nil {
			result, err = q.Compare(values)
		}
		switch {
		case j.isQuery(q, s.ID, result):
			continue
		case errors.Is(err, related.ErrFlat):
			q.flat++
		case errors.Is(err, related.ErrSparse):
			q.sparse++
		case errors.Is(err, errCoarse):
			q.coarse++
		case errors.Is(err, errHuge):
			q.huge++
		case err != nil:
			return fmt.Errorf("series %q: %w", s.ID, err)
		default:
			q.results = append(q.results, relatedTarget{result, s.ID, q.byTime(&target)})
			if q.byTime(&target) {
				q.served.add(s.Times[0], s.Times[len(s.Times)-1])
			}
		}
		if !q.byTime(&target) && (q.step > 0 || s.Times != nil && q.Times == nil) {
			q.byPosition++
		}
	}
	return ctx.Err()
}

// isQuery reports whether a target is the query itself. An id cannot always tell: two files, or
// two rates in PromQL, can give different series one id, and a folder names a series after its file.
func (j *relatedJob) isQuery(q *relatedQuery, id string, r related.Result) bool {
	if id == q.ID && (j.byID || j.sameSet || q.Labels[labels.Name] != "" || j.Collection == messages.Live || r.Score == 1 && r.Lag == 0 && !r.Mirrored) {
		return true
	}
	return j.stem != "" && (id == j.stem || id == j.stem+"/"+q.ID)
}
