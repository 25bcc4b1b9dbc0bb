package web

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/stored"
	"github.com/sdtw/sdtw/messages"
)

const usualRelated = 10

// mostLagWork bounds the scoring of one target, which cannot be interrupted.
const mostLagWork = 10_000_000

type relatedRequest struct {
	operands
	Selector string            `json:"selector"`
	Mirror   bool              `json:"mirror"`
	MaxLag   numberOrText      `json:"max_lag"`
	Step     messages.Duration `json:"step"`
}

type relatedResult struct {
	Matches []relatedMatch `json:"matches"`
	// Compared and StandOut count all targets, and not only the best k.
	Compared int      `json:"compared"`
	StandOut int      `json:"stand_out"`
	Notes    []string `json:"notes,omitempty"`
}

type relatedMatch struct {
	Target     string   `json:"target"`
	Score      float64  `json:"score"`
	Lag        int      `json:"lag"`
	StandsOut  bool     `json:"stands_out"`
	LagSeconds *float64 `json:"lag_seconds,omitzero"`
	Mirrored   bool     `json:"mirrored,omitzero"`
}

func (s *server) related(ctx context.Context, r request) (none relatedResult, err error) {
	in, err := decode[relatedRequest](s, r.body)
	if err = cmp.Or(err, in.check(s.MaxGap)); err != nil {
		return none, err
	}
	live := in.Collection == messages.Live
	with := lineup.Settings{Step: time.Duration(in.Step), MaxGap: *in.MaxGap, Mirror: in.Mirror, KnownByID: !in.Query.inPlace() || live}
	if in.Step < 0 {
		return none, invalidf("step must not be negative")
	}
	if in.MaxLag != "" {
		if err := with.MaxLag.UnmarshalText([]byte(in.MaxLag)); err != nil {
			return none, invalidf("max_lag: %v", err)
		}
	}
	query, err := s.load(ctx, in.Collection, &in.Query, "query")
	if err != nil {
		return none, err
	}
	job := &lineup.Job{Collection: in.Collection, Selector: in.Selector}
	if !live { // where the watcher has taken the rates
		job.Counters = &s.Counters
	}
	isCounter := s.isCounter
	if live && !in.Query.inPlace() {
		isCounter = job.IsCounter
	}
	tally, err := startRelated(job, query, isCounter, with)
	if err != nil {
		return none, err
	}
	where := "targets"
	if in.Targets != nil {
		err = s.eachTarget(ctx, &in.operands, func(target dataset.Series) error { return invalid(job.Add(tally, history.AsMetric(target))) })
	} else {
		where = "collection " + in.Collection
		if err = stored.Score(ctx, s.Store, job, tally); err == nil && in.Query.inPlace() {
			err = invalid(stored.CheckServed(job, tally))
		}
	}
	if err != nil {
		return none, err
	}
	return rankRelated(job, tally, where, *cmp.Or(in.K, new(usualRelated)))
}

func startRelated(job *lineup.Job, query dataset.Series, isCounter func(string) bool, with lineup.Settings) (*lineup.Tally, error) {
	if err := job.Compile(); err != nil {
		return nil, invalid(err)
	}
	with.MostWork = mostLagWork
	tally, _, err := job.Start([]metric.Series{history.AsMetric(query)}, isCounter, with)
	return tally, invalid(err)
}

func rankRelated(job *lineup.Job, tally *lineup.Tally, where string, k int) (relatedResult, error) {
	q, scores := job.Queries[0], &tally.Queries[0]
	result := relatedResult{Compared: len(scores.Results), StandOut: q.Rank(scores)}
	for i, r := range scores.Results[:min(k, len(scores.Results))] {
		m := relatedMatch{Target: r.ID, Score: r.Score, Lag: r.Lag, StandsOut: i < result.StandOut, Mirrored: r.Mirrored}
		if r.ByTime {
			m.LagSeconds = new(float64(r.Lag) * q.Step.Seconds())
		}
		result.Matches = append(result.Matches, m)
	}
	if leftOut := tally.LeftOut(scores); leftOut != "" {
		result.Notes = append(result.Notes, strings.TrimPrefix(leftOut, "; "))
	}
	if scores.ByPosition > 0 {
		result.Notes = append(result.Notes, fmt.Sprintf("lined up by position with %d of the series, as only one side has times", scores.ByPosition))
	}
	if tally.Counters > 0 {
		result.Notes = append(result.Notes, fmt.Sprintf("counters taken as rates: %d", tally.Counters))
	}
	return result, invalid(job.Check(tally, where))
}
