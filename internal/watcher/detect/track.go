package detect

import (
	"maps"
	"slices"

	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// track is a series on one step.
type track struct {
	Grid resample.Grid
	// Values ends with the grid's last point, and has at least keep if it can.
	Values  []float64
	Watches []watch
	keep    int
}

// watch is one pattern, or its first part, on one track.
type watch struct {
	Revision uint64
	// From is the first point that an occurrence may still include.
	From int
	// Base is the point that the detector counts as 0. State is the detector, only within a checkpoint.
	Base  int
	State []byte
	Early bool

	pattern  *pattern
	detector *match.Detector // nil until it is needed
}

func (w *watch) shape() *match.Pattern {
	if w.Early {
		return w.pattern.Early
	}
	return w.pattern.Pattern
}

func (t *track) watch(revision uint64, early bool) *watch {
	i := slices.IndexFunc(t.Watches, func(w watch) bool { return w.Revision == revision && w.Early == early })
	if i < 0 {
		i, t.Watches = len(t.Watches), append(t.Watches, watch{Revision: revision, Early: early, From: t.Grid.Points})
	}
	return &t.Watches[i]
}

func (t *track) attach(p *pattern) {
	t.watch(p.revision, false).pattern, t.keep = p, max(t.keep, p.Reach())
	if p.Early != nil {
		t.watch(p.revision, true).pattern = p
	}
}

// addReading puts a reading on a track, and begins a new run after a long gap.
func (e *Engine) addReading(s *series, t *track, r resample.Reading) {
	ends, usable := t.Grid.Check(r, e.settings.MaxGap)
	if ends {
		e.flush(s, t)
		t.Grid.Started, t.Values = false, t.Values[:0]
		for i := range t.Watches {
			t.Watches[i].From, t.Watches[i].detector = 0, nil
		}
	}
	if usable {
		e.points = t.Grid.Add(e.points[:0], r.Time, r.Value)
		e.extend(s, t, e.points)
	}
}

// extend runs the watches over points that the grid has just made.
func (e *Engine) extend(s *series, t *track, points []float64) {
	for i, value := range points {
		count := t.Grid.Points - len(points) + i + 1
		t.push(value)
		for j := range t.Watches {
			if w := &t.Watches[j]; w.detector == nil {
				e.rebuild(s, t, w, count)
			} else if o, found := w.detector.Step(t.Values); found {
				e.report(s, t, w, o)
			}
		}
	}
	if len(points) > 0 && t.Grid.Step == e.settings.LiveStep {
		e.markChanged(s)
	}
}

// push sizes the array itself, because append would leave up to half of it unused.
func (t *track) push(value float64) {
	if len(t.Values) == cap(t.Values) {
		most := t.keep + t.keep/8 + 1
		kept := t.Values[max(len(t.Values)-t.keep, 0):]
		if len(t.Values) != most {
			t.Values = make([]float64, 0, min(2*len(kept)+8, most))
		}
		t.Values = append(t.Values[:0], kept...)
	}
	t.Values = append(t.Values, value)
}

// rebuild makes a detector that has seen the track's values, which end at point count-1.
// There are earlier ones to see only after a checkpoint that holds no detectors.
func (e *Engine) rebuild(s *series, t *track, w *watch, count int) {
	oldest := count - len(t.Values)
	w.detector, w.Base = w.shape().NewDetector(), max(w.From, oldest, count-1-w.shape().Reach())
	for end := w.Base; end < count; end++ {
		if o, found := w.detector.Step(t.Values[w.Base-oldest : end+1-oldest]); found {
			e.report(s, t, w, o)
		}
	}
}

// flush makes the open point and reports the candidates that are held. A match
// that has only begun stays in its detector.
func (e *Engine) flush(s *series, t *track) {
	if !t.Grid.Started {
		return
	}
	e.points = t.Grid.Close(e.points[:0])
	e.extend(s, t, e.points)
	e.reportHeld(s, t)
}

func (e *Engine) reportHeld(s *series, t *track) {
	for i := range t.Watches {
		w := &t.Watches[i]
		if w.detector == nil {
			e.rebuild(s, t, w, t.Grid.Points)
		}
		for _, o := range w.detector.Flush(t.Values) {
			e.report(s, t, w, o)
		}
	}
}

func (e *Engine) report(s *series, t *track, w *watch, o match.Occurrence) {
	w.From = w.Base + o.End + 1
	if w.Early && w.Base+o.Start < t.watch(w.Revision, false).From {
		return // it is part of an occurrence that has been reported whole
	}
	d := messages.Detection{
		Format: messages.Format, Pattern: w.pattern.id, PatternRevision: w.Revision,
		Series: s.Key.ID(), Name: s.Key.Name(), Labels: maps.Collect(s.Key.Labels()),
		Start: t.Grid.Time(w.Base + o.Start), End: t.Grid.Time(w.Base + o.End), Distance: o.Distance, Provisional: w.Early,
	}
	if score, ok := w.shape().Score(o); ok {
		d.Score = &score
	}
	e.out.Detections = append(e.out.Detections, d)
}
