package web

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/history"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

// selection is the stretch that the user has dragged over, and what the page asks about it.
type selection struct {
	span
	Options messages.Pattern `json:"options"`
	// EveryPoint forbids a coarser step.
	EveryPoint bool `json:"everyPoint"`
	K          int  `json:"k"`
}

// source returns a span of a series as the page draws it.
func (t *set) source(at span) (history.Source, error) {
	i, err := t.place(at.ID)
	if err != nil {
		return history.Source{}, err
	}
	part := t.history.Targets[i]
	part.Series = cut(part.Series, at)
	return part, nil
}

// The cells of a search are the shape's points times the set's. One of over fullCells is made coarser, down to
// coarseCells, but its shape keeps about leastPoints.
const fullCells, coarseCells, leastPoints = 1.5e7, 3e6, 40

// coarsening is how many samples of a shape make a point.
func (t *set) coarsening(shape *history.Source) int {
	untimed := func(s listed) bool { return !s.Timed }
	if shape.Times != nil && (shape.Interval == 0 || t.history.Spacing == series.ByRow || slices.ContainsFunc(t.listing.Series, untimed)) {
		return 1 // a step would apply to only some
	}
	length := float64(len(shape.Channels[0]))
	cells := length * float64(t.points)
	if cells <= fullCells {
		return 1
	}
	return int(math.Ceil(min(math.Sqrt(cells/coarseCells), length/leastPoints)))
}

// shape also returns its coarsening.
func (t *set) shape(in *selection, byTime bool) (shape history.Shape, by int, err error) {
	part, err := t.source(in.span)
	if err != nil {
		return shape, 0, err
	}
	known := 0
	for _, v := range part.Channels[0] {
		if !math.IsNaN(v) {
			known++
		}
	}
	if known < 3 {
		return shape, 0, invalidf("a shape needs at least 3 samples, and this stretch has %d; select a longer one", known)
	}
	by = 1
	if !in.EveryPoint {
		by = t.coarsening(&part)
	}
	step := time.Duration(in.Options.Step)
	if by > 1 && part.Times != nil {
		step, byTime = time.Duration(by)*part.Interval, true
	}
	shape, err = history.NewShape(part, step, byTime)
	if err == nil && by > 1 && part.Times == nil {
		err = shape.Average(min(by, shape.Len()))
	}
	return shape, by, invalid(err)
}

type recurrences struct {
	Shape stretch `json:"shape"`
	// RawFrom is where the raw samples of the shape begin. A rate needs the one before.
	RawFrom string `json:"rawFrom"`
	Line    line   `json:"line"`
	// Points is how many the shape is searched as. Each is the mean of Average samples, and they are Step apart.
	Points   int          `json:"points"`
	Average  int          `json:"average"`
	Step     string       `json:"step"`
	Warnings []string     `json:"warnings"`
	Matches  []recurrence `json:"matches"`
	// Proposed is a threshold: a score where the matches have one, and otherwise a distance.
	Proposed float64 `json:"proposed"`
	// StandOut counts the matches before the gap in which it lies. Without a gap it lies under all.
	StandOut int `json:"standOut"`
}

type recurrence struct {
	stretch
	Distance float64  `json:"distance"`
	Score    *float64 `json:"score,omitzero"`
	Itself   bool     `json:"itself"`
}

const cardColumns, mostRecurrences = 120, 5000

func (s *server) findSelection(ctx context.Context, t *set, in *selection) (answer recurrences, err error) {
	o, err := convert.FindOptions(&in.Options)
	if err != nil {
		return answer, err
	}
	if o.K = in.K; o.K < 1 || o.K > mostRecurrences {
		return answer, invalidf("k must be from 1 to %d", mostRecurrences)
	}
	shape, by, err := t.shape(in, false)
	if err != nil {
		return answer, err
	}
	tooCoarse := 0
	for i := range t.history.Targets {
		if t.history.TooCoarse(&shape, &t.history.Targets[i]) {
			tooCoarse++
		}
	}
	if err := s.RequestLimits.Cells(float64(shape.Len()) * float64(t.points)); err != nil {
		return answer, err
	}
	pattern, err := newPattern(&shape, o)
	if err != nil {
		return answer, invalid(err)
	}
	found, err := t.history.Find(ctx, &shape, shape.BestOfAll(pattern, o), func(int) {})
	if err != nil {
		return answer, invalid(err)
	}
	found = found[:min(len(found), o.K)]
	answer = recurrences{
		Shape: newStretch(&shape.Series, 0, len(shape.Channels[0])-1), Line: thin(&shape.Series, cardColumns, math.MaxInt), Warnings: shape.Warnings(),
		Points: shape.Len(), Average: by, Step: shape.Step.String(),
	}
	whole, first := &t.raw[t.index[in.ID]], shape.Offset
	if shape.Kind == sample.Counter {
		first = max(first-1, whole.Offset)
	}
	answer.RawFrom = newStretch(whole, first-whole.Offset, 0).Range[0]
	if tooCoarse > 0 {
		answer.Warnings = append(answer.Warnings, fmt.Sprintf("%d of the series cannot match, as their samples are over %d steps of %v apart", tooCoarse, s.MaxGap, shape.Step))
	}
	for _, f := range found {
		answer.Matches = append(answer.Matches, recurrence{newStretch(&f.In.Series, f.Start, f.End), f.Distance, score(pattern, f.Distance), shape.WasCutFrom(f)})
	}
	answer.Proposed, _, answer.StandOut = shape.Propose(found, o)
	if scored := score(pattern, answer.Proposed); scored != nil {
		answer.Proposed = min(*scored, 0.999) // after exact copies it would leave no room for noise
	}
	return answer, nil
}

type relatedView struct {
	relatedResult
	Range [2]string `json:"range"`
}

func (s *server) relateSelection(ctx context.Context, t *set, in *selection) (none relatedView, err error) {
	i, err := t.place(in.ID)
	if err != nil {
		return none, err
	}
	job := new(lineup.Job)
	if !t.areRates {
		job.Counters = &s.Counters
	}
	with := lineup.Settings{MaxGap: s.MaxGap, Mirror: true, ByRow: t.history.Spacing == series.ByRow, KnownByID: true}
	query := cut(t.raw[i], in.span)
	tally, err := startRelated(job, query, job.IsCounter, with)
	if err != nil {
		return none, err
	}
	for _, target := range t.raw {
		if err := cmp.Or(job.Add(tally, history.AsMetric(target)), ctx.Err()); err != nil {
			return none, invalid(err)
		}
	}
	result, err := rankRelated(job, tally, "this source", max(in.K, 1))
	return relatedView{result, newStretch(&query, 0, len(query.Channels[0])-1).Range}, err
}
