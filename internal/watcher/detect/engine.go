// Package detect runs patterns over the series of one partition. It has no clock
// and does no I/O: what it finds follows from the calls that it is given, so a
// replayed journal finds the same again.
package detect

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/resample"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

const maxGap = 10_000

// Settings are the rules for samples. The tags make them flags.
type Settings struct {
	MaxSeries  int           `default:"200000" help:"Most series in the deployment, divided evenly among its partitions."`
	Reorder    int           `default:"8" help:"Samples of a series to hold back after a hole, in case the missing ones are late."`
	MaxGap     int           `default:"10" help:"Most steps between two samples that are joined by a line. A longer gap ends every match."`
	Silence    time.Duration `default:"5s" help:"Least time without a sample before what a series still holds is reported."`
	Expire     time.Duration `default:"1h" help:"Time without a sample after which a series is forgotten."`
	LiveStep   time.Duration `default:"1m" help:"Time between the points of a live window."`
	LivePoints int           `default:"120" help:"Points in a live window; 0 publishes none."`
}

// Validate names the flag at fault.
func (s Settings) Validate() error {
	switch {
	case s.MaxSeries < 1:
		return errors.New("--max-series must be at least 1")
	case s.Reorder < 0 || s.Reorder > 10_000 || s.MaxGap < 1 || s.MaxGap > maxGap:
		return errors.New("--reorder must be from 0 to 10000, and --max-gap from 1 to 10000")
	case s.Silence < 10*time.Millisecond || s.Expire < s.Silence:
		return errors.New("--silence must be at least 10ms, and --expire at least --silence")
	case s.LiveStep < time.Millisecond || s.LiveStep > 24*time.Hour:
		return errors.New("--live-step must be from 1ms to 24h")
	case s.LivePoints < 0 || s.LivePoints == 1 || s.LivePoints > 10_000:
		return errors.New("--live-points must be 0, or from 2 to 10000")
	}
	return nil
}

// Output is what an Engine has to tell.
type Output struct {
	Detections []messages.Detection
	Dropped    sample.Drops
	Expired    int
	// Falling has the counters that have just been seen to fall as a gauge does.
	Falling []labels.Key
}

// Engine is the state of one partition. It is for one goroutine.
type Engine struct {
	settings Settings
	clock    time.Duration
	// records has the latest revision of every id, and running those not deleted.
	records map[string]Record
	running []*pattern
	series  []*series
	byKey   map[labels.Key]*series

	// changed and expired wait for their live windows to be sent or deleted.
	changed []*series
	expired []labels.Key

	out    Output
	points []float64 // scratch
}

type pattern struct {
	*Compiled
	id       string
	revision uint64
	step     time.Duration
}

// New returns an empty Engine. MaxSeries is this partition's share.
func New(settings Settings) *Engine {
	return &Engine{settings: settings, records: map[string]Record{}, byKey: map[labels.Key]*series{}}
}

// Len is the number of series.
func (e *Engine) Len() int { return len(e.series) }

// Output returns what has happened since it was last called.
func (e *Engine) Output() (out Output) {
	out, e.out = e.out, Output{}
	return out
}

// Add takes a sample.
func (e *Engine) Add(in sample.Sample) {
	s := e.byKey[in.Key]
	if s == nil {
		if len(e.series) >= e.settings.MaxSeries {
			e.out.Dropped[sample.SeriesLimit]++
			return
		}
		s = &series{Key: labels.Key(strings.Clone(string(in.Key))), Heard: e.clock}
		e.addSeries(s)
	}
	if why, taken := s.Order.Push(resample.Reading{Time: in.Time, Value: in.Value, Kind: in.Kind}); !taken {
		e.out.Dropped[why]++
		return
	}
	s.noteArrival(e.clock, e.settings.Silence)
	e.release(s, e.settings.Reorder)
}

func (e *Engine) addSeries(s *series) {
	e.series, e.byKey[s.Key] = append(e.series, s), s
	e.assignPatterns(s)
}

// Tick moves the clock, flushes the series that have fallen silent, and forgets
// those that have expired.
func (e *Engine) Tick(passed time.Duration) {
	e.clock += passed
	e.series = slices.DeleteFunc(e.series, func(s *series) bool {
		idle := e.clock - s.Heard
		if !s.Silent && idle > min(s.silenceAfter(e.settings.Silence), e.settings.Expire) {
			e.flushSilent(s)
		}
		if idle <= e.settings.Expire {
			return false
		}
		e.expire(s)
		return true
	})
	if len(e.changed) > 2*len(e.series) {
		e.changed = slices.DeleteFunc(e.changed, func(s *series) bool { return s.Tracks == nil })
	}
}

// SetPattern stores, replaces or deletes a pattern, unless a revision as new has
// been set. A pattern sees only the points that are made from then on.
func (e *Engine) SetPattern(r Record) error {
	if r.Revision <= e.records[r.ID].Revision {
		return nil
	}
	if err := r.Validate(); err != nil {
		return err
	}
	var added []*pattern
	if !r.Delete {
		compiled, err := Compile(&r.Pattern)
		if err != nil {
			return err
		}
		added = append(added, &pattern{compiled, r.ID, r.Revision, time.Duration(r.Step)})
	}
	e.records[r.ID] = r
	e.running = append(slices.DeleteFunc(e.running, func(p *pattern) bool { return p.id == r.ID }), added...)
	for _, s := range e.series {
		e.assignPatterns(s)
	}
	return nil
}

// Patterns returns the ids of the patterns that run.
func (e *Engine) Patterns() []string {
	ids := make([]string, len(e.running))
	for i, p := range e.running {
		ids[i] = p.id
	}
	return ids
}
