package lineup

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/sample"
)

// Job is all that the scores of a target depend on. Its exported fields travel to matchers.
type Job struct {
	Collection, Selector string
	// Counters is nil where the targets are rates already.
	Counters *sample.CounterNames
	// Stem names the queries' file, if that is in the targets' folder.
	Stem    string
	Queries []*Query

	selector  labels.Selector
	isCounter func(name string) bool
}

// Query is one series to explain.
type Query struct {
	ID string
	// KnownByID says that a target of the same id is the query itself.
	KnownByID bool
	Grid
	Options related.Options
	Values  []float64

	scorer *related.Query
}

// Place puts the query's own series on its grid.
func (q *Query) Place(m *metric.Metric) (err error) {
	if q.Values, err = q.place(m, 0); err == nil {
		q.scorer, err = related.NewQuery(q.Values, q.Options)
	}
	return err
}

// Compile must come before IsCounter and Add.
func (j *Job) Compile() (err error) {
	if j.isCounter = func(string) bool { return false }; j.Counters != nil {
		j.isCounter, err = j.Counters.Compile()
	}
	if err == nil {
		j.selector, err = labels.NewSelector(nil, j.Selector)
	}
	for _, q := range j.Queries {
		if err == nil {
			q.scorer, err = related.NewQuery(q.Values, q.Options)
		}
	}
	return err
}

// IsCounter judges a metric by its name.
func (j *Job) IsCounter(name string) bool { return j.isCounter(name) }

// Add scores a target and keeps only the result, so a collection need not fit in memory. It is
// safe for concurrent use with different tallies.
func (j *Job) Add(t *Tally, s metric.Series) error {
	if t.Seen++; !j.selector.MatchesSeries(s.ID, s.Labels) {
		return nil
	}
	if t.Selected++; len(s.Channels) != 1 {
		t.Wide++
		return nil
	}
	if len(s.Times) > 0 {
		t.Span.Add(s.Times[0], s.Times[len(s.Times)-1])
	}
	target := metric.New(s, j.isCounter)
	if target.Kind == sample.Counter {
		t.Counters++
	}
	for i, q := range j.Queries {
		if err := j.score(q, &target, &t.Queries[i]); err != nil {
			return fmt.Errorf("series %q: %w", s.ID, err)
		}
	}
	return nil
}

func (j *Job) score(q *Query, target *metric.Metric, t *Scores) error {
	var result related.Result
	values, err := q.place(target, q.Options.MaxLag)
	if err == nil {
		result, err = q.scorer.Compare(values)
	}
	switch {
	case j.isQuery(q, target.ID, result):
		return nil
	case errors.Is(err, related.ErrFlat):
		t.Flat++
	case errors.Is(err, related.ErrSparse):
		t.Sparse++
	case errors.Is(err, errCoarse):
		t.Coarse++
	case errors.Is(err, errHuge):
		t.Huge++
	case err != nil:
		return err
	default:
		t.Results = append(t.Results, Target{result, target.ID, q.byTime(target)})
		if q.byTime(target) {
			t.Served.Add(target.Times[0], target.Times[len(target.Times)-1])
		}
	}
	if !q.byTime(target) && (q.Step > 0 || target.Times != nil && q.Span.First.IsZero()) {
		t.ByPosition++
	}
	return nil
}

// isQuery reports whether a target is the query itself. An id cannot always tell: two files, or
// two rates in PromQL, can give different series one id, and a folder names a series after its file.
func (j *Job) isQuery(q *Query, id string, r related.Result) bool {
	if id == q.ID && (q.KnownByID || r.Score == 1 && r.Lag == 0 && !r.Mirrored) {
		return true
	}
	return j.Stem != "" && (id == j.Stem || id == j.Stem+"/"+q.ID)
}

// PartKind names a Job among the parts that matchers compute. The answer is a Tally.
const PartKind = "related"

// Encode writes gob, which keeps NaN and every time as they are. Nothing stores it.
func Encode[T Job | Tally](value *T) ([]byte, error) {
	var out bytes.Buffer
	err := gob.NewEncoder(&out).Encode(value)
	return out.Bytes(), err
}

// Decode reads what Encode writes.
func Decode[T Job | Tally](body []byte) (*T, error) {
	value := new(T)
	return value, gob.NewDecoder(bytes.NewReader(body)).Decode(value)
}
