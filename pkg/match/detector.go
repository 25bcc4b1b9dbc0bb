package match

import "github.com/sdtw/sdtw/internal/subsequence"

// Reach is how many of a stream's latest samples a Detector needs to see.
func (p *Pattern) Reach() int { return p.rule.Reach() }

// Detector looks for a pattern in one stream. Its occurrences do not overlap, and every stretch
// within the threshold overlaps one of them. The caller keeps the samples, so that the detectors
// of several patterns can share them.
type Detector struct {
	stream *subsequence.Detector // a pointer keeps the type comparable
}

// NewDetector starts on a stream, whose samples it counts from 0.
func (p *Pattern) NewDetector() *Detector { return &Detector{new(subsequence.NewDetector(&p.rule))} }

// Step takes the stream's next sample, which is the last of recent. Before it come
// the earlier ones: at least Reach in all, once there are that many. With several channels,
// a sample is a value of each, one after another.
//
// An occurrence is reported when no overlapping one can beat it, which with Z is the
// longest window's length after its end, or sooner by MaxDelay. The detector then goes
// on as a new one would from the sample after that end.
func (d *Detector) Step(recent []float64) (Occurrence, bool) {
	o, found := d.stream.Step(recent)
	return Occurrence(o), found
}

// Flush reports what is held without waiting for more samples, when the stream ends
// or pauses. recent is as last given to Step, which may be called again afterwards.
func (d *Detector) Flush(recent []float64) []Occurrence { return occurrences(d.stream.Flush(recent)) }

// AppendState appends the few bytes from which ResumeDetector goes on. They hold no samples.
func (d *Detector) AppendState(b []byte) []byte { return d.stream.AppendState(b) }

// ResumeDetector goes on where a Detector of the same shape and options was saved.
func (p *Pattern) ResumeDetector(state []byte) (*Detector, error) {
	stream, err := subsequence.ResumeDetector(&p.rule, state)
	if err != nil {
		return nil, err
	}
	return &Detector{&stream}, nil
}
