package detect

import (
	"encoding/gob"
	"fmt"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
)

// head is followed in a snapshot by that many series.
type head struct {
	Clock    time.Duration
	Patterns [][]byte
	Expired  []labels.Key
	Series   int
}

// Save writes the whole state. The caller's checkpoint gives its format.
func (e *Engine) Save(to *gob.Encoder) error {
	h := head{Clock: e.clock, Expired: e.expired, Series: len(e.series)}
	for _, r := range e.records {
		record, err := r.Encode()
		if err != nil {
			return err
		}
		h.Patterns = append(h.Patterns, record)
	}
	err := to.Encode(h)
	var states []byte
	for i := 0; i < len(e.series) && err == nil; i++ {
		states = states[:0]
		for w := range e.series[i].watches {
			if at := len(states); w.detector != nil {
				states = w.detector.AppendState(states)
				w.State = states[at:]
			}
		}
		err = to.Encode(e.series[i])
		for w := range e.series[i].watches {
			w.State = nil
		}
	}
	return err
}

func (s *series) watches(yield func(*watch) bool) {
	for _, t := range s.Tracks {
		for i := range t.Watches {
			if !yield(&t.Watches[i]) {
				return
			}
		}
	}
}

// Load reads what Save wrote, under settings that may have changed since.
func Load(from *gob.Decoder, settings Settings) (*Engine, error) {
	var h head
	if err := from.Decode(&h); err != nil {
		return nil, err
	}
	e := New(settings)
	e.clock, e.expired = h.Clock, h.Expired
	for _, stored := range h.Patterns {
		r, err := DecodeRecord(stored)
		if err == nil {
			err = e.SetPattern(r)
		}
		if err != nil {
			return nil, err
		}
	}
	for range h.Series {
		s := new(series)
		if err := from.Decode(s); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(s.Tracks, track.damaged) {
			return nil, fmt.Errorf("the state of %s is damaged", s.Key.ID())
		}
		e.addSeries(s)
		for w := range s.watches {
			if w.State == nil {
				continue
			}
			detector, err := w.shape().ResumeDetector(w.State)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", s.Key.ID(), err)
			}
			w.detector, w.State = detector, nil
		}
		e.markChanged(s) // its last window may not have been sent
	}
	return e, nil
}

func (t track) damaged() bool {
	g := t.Grid
	return g.Step <= 0 || len(t.Values) > g.Points || g.Open > g.Points+maxGap || g.Open < g.Points-1 ||
		slices.ContainsFunc(t.Watches, func(w watch) bool { return w.From < 0 || w.From > g.Points })
}
