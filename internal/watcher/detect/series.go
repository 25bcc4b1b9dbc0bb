package detect

import (
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
)

// series is one live series. Here and in its parts, the exported fields are stored in
// checkpoints under their names, which therefore must not change: see docs/formats.md.
type series struct {
	Key   labels.Key
	Order resample.Order
	Rate  resample.Rate
	// Tracks has one for each step that its patterns and its live window need.
	Tracks []track

	// Heard is when its last sample came, and Pause how long it usually takes for
	// more to come, both by the partition's clock.
	Heard, Pause time.Duration
	Silent       bool

	queued bool // in Engine.changed
}

// noteArrival learns the pause from arrivals and not from the samples' times, because a
// sender may batch them or run behind. One outage only doubles it.
func (s *series) noteArrival(now, least time.Duration) {
	pause := now - s.Heard
	s.Pause = max(min(pause, max(2*s.Pause, least)), s.Pause-pause/8)
	s.Heard, s.Silent = now, false
}

// silenceAfter is how long the series may say nothing before it counts as silent.
func (s *series) silenceAfter(least time.Duration) time.Duration { return max(least, 3*s.Pause) }

// assignPatterns gives a series the tracks and watches that the patterns and settings
// call for, and keeps the state of those that it has.
func (e *Engine) assignPatterns(s *series) {
	for i := range s.Tracks {
		s.Tracks[i].keep = 0
		for j := range s.Tracks[i].Watches {
			s.Tracks[i].Watches[j].pattern = nil
		}
	}
	if e.settings.LivePoints > 0 {
		s.track(e.settings.LiveStep).keep = e.settings.LivePoints
	}
	for _, p := range e.running {
		if p.Selector.Matches(s.Key) {
			s.track(p.step).attach(p)
		}
	}
	s.Tracks = slices.DeleteFunc(s.Tracks, func(t track) bool { return t.keep == 0 })
	for i := range s.Tracks {
		s.Tracks[i].Watches = slices.DeleteFunc(s.Tracks[i].Watches, func(w watch) bool { return w.pattern == nil })
	}
}

// track finds or adds the track of a step.
func (s *series) track(step time.Duration) *track {
	i := slices.IndexFunc(s.Tracks, func(t track) bool { return t.Grid.Step == step })
	if i < 0 {
		i, s.Tracks = len(s.Tracks), append(s.Tracks, track{Grid: resample.Grid{Step: step}})
	}
	return &s.Tracks[i]
}

// release passes on the readings that are due, and all but hold of the others.
func (e *Engine) release(s *series, hold int) {
	for r, due := s.Order.Pop(hold); due; r, due = s.Order.Pop(hold) {
		switch {
		case r.Kind == sample.Stale:
			e.pause(s, r.Time)
			continue
		case r.Kind == sample.Counter:
			noticed, known := s.Rate.LooksLikeGauge(), false
			if r.Value, known = s.Rate.Next(r.Time, r.Value); !known {
				e.endRuns(s) // in case it was a gauge until now
				continue
			}
			if s.Rate.LooksLikeGauge() && !noticed {
				e.out.Falling = append(e.out.Falling, s.Key)
			}
		case s.Rate.Started:
			s.Rate = resample.Rate{}
			e.endRuns(s)
		}
		late := false
		for i := range s.Tracks {
			late = late || s.Tracks[i].Grid.Passed(r.Time)
			e.addReading(s, &s.Tracks[i], r)
		}
		if late {
			e.out.Dropped[sample.Late]++
		}
	}
}

// pause reports what a stale series holds. It may well go on, since Prometheus
// marks a target's series stale at any failed scrape.
func (e *Engine) pause(s *series, at int64) {
	for i := range s.Tracks {
		if t := &s.Tracks[i]; t.Grid.Beyond(at) {
			e.flush(s, t)
		} else if t.Grid.Started {
			e.reportHeld(s, t)
		}
	}
}

// endRuns finishes every run of points. Their values stay, for the last live window.
func (e *Engine) endRuns(s *series) {
	for i := range s.Tracks {
		e.flush(s, &s.Tracks[i])
		s.Tracks[i].Grid.Started = false
	}
}

// flushSilent reports all that a silent series holds. It may still go on afterwards.
func (e *Engine) flushSilent(s *series) {
	e.release(s, 0)
	for i := range s.Tracks {
		// A live window shows its open point without closing it to more readings.
		if len(s.Tracks[i].Watches) > 0 {
			e.flush(s, &s.Tracks[i])
		}
	}
	e.markChanged(s)
	s.Silent = true
}
