package lineup

import "github.com/sdtw/sdtw/internal/related"

// Tally is what a Job has found among some targets.
type Tally struct {
	// Wide counts the targets of several channels.
	Seen, Selected, Counters, Wide, Unreadable int
	// Span is that of the selected targets.
	Span    Span
	Queries []Scores
}

// Scores is one query's results, and how many targets it left out for each reason.
type Scores struct {
	Results                    []Target
	Flat, Sparse, Coarse, Huge int
	// ByPosition counts the targets that were lined up so although one side has times.
	ByPosition int
	// Served is the time that its results cover.
	Served Span
}

// Target is one result.
type Target struct {
	related.Result
	ID     string
	ByTime bool
}

// NewTally is empty.
func (j *Job) NewTally() *Tally { return &Tally{Queries: make([]Scores, len(j.Queries))} }

// Merge adds the tally of other targets.
func (t *Tally) Merge(other *Tally) {
	t.Seen += other.Seen
	t.Selected += other.Selected
	t.Counters += other.Counters
	t.Wide += other.Wide
	t.Unreadable += other.Unreadable
	t.Span.merge(other.Span)
	for i := range min(len(t.Queries), len(other.Queries)) {
		s, more := &t.Queries[i], &other.Queries[i]
		s.Results = append(s.Results, more.Results...)
		s.Flat += more.Flat
		s.Sparse += more.Sparse
		s.Coarse += more.Coarse
		s.Huge += more.Huge
		s.ByPosition += more.ByPosition
		s.Served.merge(more.Served)
	}
}

func (s *Span) merge(other Span) {
	if !other.First.IsZero() {
		s.Add(other.First, other.Last)
	}
}
