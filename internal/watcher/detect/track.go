package detect

import (
	"maps"
	"slices"

	"github.com/sdtw/sdtw/internal/watcher/detect/resample"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// historyFactor, times a pattern's reach, is the history from which a detector is made
// again: a candidate ends within one reach, and starts within another. That is far
// smaller than the detectors, and is shared between them.
const historyFactor = 2

// track is a series on one step.
type track struct {
	Grid resample.Grid
	// Values ends with the grid's last point, and has at least keep if it can.
	Values  []float64
	Watches []watch
	keep    int
}

// watch is one pattern on one track.
type watch struct {
	Revision uint64
	// From is the first point that an occurrence may still include.
	From int

	pattern  *pattern
	detector *match.Detector // nil until it is needed
	base     int             // the point that the detector counts as 0
}

func (t *track) attach(p *pattern) {
	i := slices.IndexFunc(t.Watches, func(w watch) bool { return w.Revision == p.revision })
	if i < 0 {
		i, t.Watches = len(t.Watches), append(t.Watches, watch{Revision: p.revision, From: t.Grid.Points})
	}
	t.Watches[i].pattern, t.keep = p, max(t.keep, historyFactor*p.Reach())
}

// addReading puts a reading on a track, and begins a new run after a long gap.
func (e *Engine) addReading(s *series, t *track, r resample.Reading) {
	if !t.Grid.Reaches(r.Time, e.settings.MaxGap) {
		e.flush(s, t)
		t.Grid.Started, t.Values = false, t.Values[:0]
		for i := range t.Watches {
			t.Watches[i].From, t.Watches[i].detector = 0, nil
		}
	}
	e.points = t.Grid.Add(e.points[:0], r.Time, r.Value)
	e.extend(s, t, e.points)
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

// rebuild makes a detector that has seen the track's values, which end at point
// count-1.
func (e *Engine) rebuild(s *series, t *track, w *watch, count int) {
	oldest := count - len(t.Values)
	w.detector, w.base = w.pattern.NewDetector(), max(w.From, oldest, count-1-historyFactor*w.pattern.Reach())
	for end := w.base; end < count; end++ {
		if o, found := w.detector.Step(t.Values[w.base-oldest : end+1-oldest]); found {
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
	w.From = w.base + o.End + 1
	e.out.Detections = append(e.out.Detections, messages.Detection{
		Format: messages.Format, Pattern: w.pattern.id, PatternRevision: w.Revision,
		Series: s.Key.ID(), Name: s.Key.Name(), Labels: maps.Collect(s.Key.Labels()),
		Start: t.Grid.Time(w.base + o.Start), End: t.Grid.Time(w.base + o.End), Distance: o.Distance,
	})
}
