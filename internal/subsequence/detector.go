package subsequence

import (
	"context"
	"math"
	"slices"
	"sync"
)

// tracker follows one stream for a Measure. Between two calls of restore, limit never rises.
type tracker interface {
	// step takes the last of values, and returns a lower bound for the stretches
	// that end there, or any distance above limit if none is within it.
	step(values []float64, limit float64) float64
	// canBeat reports whether a stretch that started at least ago samples
	// before the last could still come in under distance.
	canBeat(ago int, distance float64) bool
	// restore forgets every sample, and then takes values.
	restore(values []float64, limit float64)
}

// stateless is the tracker of a Measure whose best looks at every end afresh.
type stateless struct{}

func (stateless) step([]float64, float64) float64 { return 0 }
func (stateless) restore([]float64, float64)      {}
func (stateless) canBeat(int, float64) bool       { return true }

// Rule says which stretches of a stream are reported, and when. Detectors share it.
type Rule struct {
	Measure Measure
	// Limit is the greatest distance.
	Limit float64
	// MaxDelay is how many samples after its end a stretch is reported at the latest.
	MaxDelay int
}

// Reach is how many of the latest samples a Detector may look at.
func (r *Rule) Reach() int {
	longest := r.Measure.sizes().longest
	return max(longest, min(r.MaxDelay, 2*longest)) + 2
}

// Detector finds occurrences in a stream, a sample at a time. It holds the best stretch
// so far until no overlapping one can beat it or its delay is up, reports it, and goes
// on from the sample after its end.
//
// A report always includes the earliest end of any stretch within the limit since the last
// report. So every such stretch overlaps a report, or starts after it and is looked at again.
type Detector struct {
	rule    *Rule
	tracker tracker // nil until it has seen the samples before next
	// count samples have come. No stretch may start before first, and next is the first not yet tracked.
	first, next, count int
	// held has each stretch that was the best so far, in order. All include the end of the first.
	held []Occurrence
}

// NewDetector starts on a stream.
func NewDetector(r *Rule) Detector { return Detector{rule: r} }

// Step takes a new sample, the last of recent.
func (d *Detector) Step(recent []float64) (Occurrence, bool) {
	if len(recent) < d.rule.Measure.sizes().channels {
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
		case len(d.held) == 0:
			return rest
		default:
			o = d.report(d.held[len(d.held)-1])
		}
		rest = append(rest, o)
	}
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// catchUp gives the tracker the samples that it has not seen, until an occurrence can be reported.
func (d *Detector) catchUp(recent []float64) (Occurrence, bool) {
	measure := d.rule.Measure
	longest, width := measure.sizes().longest, measure.sizes().channels
	if width > 1 {
		recent = recent[len(recent)%width:]
	}
	oldest := d.count - len(recent)/width
	for d.next = max(d.next, oldest); d.next < d.count; {
		end := d.next
		d.next++
		first := max(d.first, oldest, end+1-longest)
		values, limit := recent[(first-oldest)*width:(end+1-oldest)*width], min(d.rule.Limit, d.best().Distance, math.MaxFloat64)
		if d.tracker == nil {
			d.tracker = measure.track()
			d.tracker.restore(values[:len(values)-1], limit)
		}
		if d.tracker.step(values, limit) <= limit {
			w := workspaces.Get().(*workspace)
			// An error means a value that is not finite, which matches nothing.
			o, err := measure.best(context.Background(), w, w.split(values, width), limit)
			workspaces.Put(w)
			o.Start, o.End = first+o.Start, end
			if err == nil && o.Distance <= limit {
				if earlier, due := d.offer(o); due {
					return d.report(earlier), true
				}
			}
		}
		best := d.best()
		if ago := end - best.End; best != none && (ago >= min(longest-1, d.rule.MaxDelay) || !d.tracker.canBeat(ago, best.Distance)) {
			return d.report(best), true
		}
	}
	return Occurrence{}, false
}

func (d *Detector) best() Occurrence {
	if len(d.held) == 0 {
		return none
	}
	return d.held[len(d.held)-1]
}

// offer holds a stretch if it is the best so far. One that beats the best but leaves room for
// an earlier one before it makes that earlier one due, and is found again after the report.
func (d *Detector) offer(o Occurrence) (earlier Occurrence, due bool) {
	best := d.best()
	if best != none && (o.Start > best.End || d.rule.Measure.sizes().compare(o, best) >= 0) {
		return none, false
	}
	before := slices.IndexFunc(d.held, func(h Occurrence) bool { return h.End >= o.Start })
	if before <= 0 {
		d.held = append(d.held, o)
		return none, false
	}
	earlier = d.held[before-1]
	return earlier, o.End-earlier.End <= d.rule.MaxDelay
}

func (d *Detector) report(o Occurrence) Occurrence {
	d.held, d.first, d.next = nil, o.End+1, o.End+1
	if d.tracker != nil {
		d.tracker.restore(nil, 0)
	}
	return o
}
