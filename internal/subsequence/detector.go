package subsequence

import (
	"context"
	"math"
	"sync"
)

// tracker follows one stream for a Measure.
type tracker interface {
	// step takes the last of values, and returns a lower bound for the stretches
	// that end there, or +Inf if none is within limit.
	step(values []float64, limit float64) float64
	// canBeat reports whether a stretch that started at least ago samples
	// before the last could still come in under distance.
	canBeat(ago int, distance float64) bool
	// reset forgets every sample.
	reset()
}

// Detector finds occurrences in a stream, a sample at a time. It holds the best
// stretch so far until no overlapping one can beat it, reports it, and goes on
// from the sample after its end.
type Detector struct {
	measure Measure
	tracker tracker
	limit   float64
	// count samples have come. No stretch may start before first, and next is the first not yet tracked.
	first, next, count int
	held               Occurrence
}

// NewDetector reports stretches no further than limit.
func NewDetector(m Measure, limit float64) Detector {
	return Detector{measure: m, tracker: m.track(), limit: min(limit, math.MaxFloat64), held: none}
}

// Reach is how many of the latest samples a Detector of m may look at.
func Reach(m Measure) int { return m.sizes().longest + 1 }

// Step takes a new sample, the last of recent.
func (d *Detector) Step(recent []float64) (Occurrence, bool) {
	if len(recent) == 0 {
		return Occurrence{}, false
	}
	d.count++
	return d.catchUp(recent)
}

// Flush returns what is still held or not yet looked at, when no sample will follow.
func (d *Detector) Flush(recent []float64) (rest []Occurrence) {
	for {
		o, found := d.catchUp(recent)
		switch {
		case found:
		case d.held == none:
			return rest
		default:
			o = d.report()
		}
		rest = append(rest, o)
	}
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// catchUp gives the tracker the samples that it has not seen, until an occurrence can be reported.
func (d *Detector) catchUp(recent []float64) (Occurrence, bool) {
	l, oldest := d.measure.sizes(), d.count-len(recent)
	for d.next = max(d.next, oldest); d.next < d.count; {
		end := d.next
		d.next++
		first := max(d.first, oldest, end+1-l.longest)
		values, limit := recent[first-oldest:end+1-oldest], min(d.limit, d.held.Distance)
		if d.tracker.step(values, limit) <= limit {
			w := workspaces.Get().(*workspace)
			// An error means a value that is not finite, which matches nothing.
			o, err := d.measure.best(context.Background(), w, values, limit)
			workspaces.Put(w)
			o.Start, o.End = first+o.Start, end
			// A better stretch beyond the held one is found again after the report.
			if err == nil && o.Distance <= limit && (d.held == none || o.Start <= d.held.End && l.compare(o, d.held) < 0) {
				d.held = o
			}
		}
		if ago := end - d.held.End; d.held != none && (ago >= l.longest-1 || !d.tracker.canBeat(ago, d.held.Distance)) {
			return d.report(), true
		}
	}
	return Occurrence{}, false
}

func (d *Detector) report() Occurrence {
	o := d.held
	d.held, d.first, d.next = none, o.End+1, o.End+1
	d.tracker.reset()
	return o
}
