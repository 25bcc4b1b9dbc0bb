package messages

import (
	"math"
	"time"
)

// SamplesJSON is the subject that takes a [Sample], or a list of them.
func (p Prefix) SamplesJSON() string { return string(p) + ".v1.samples.json" }

// SamplesInflux is the subject that takes Influx line protocol.
func (p Prefix) SamplesInflux() string { return string(p) + ".v1.samples.influx" }

// Sample is one reading of a live metric. Name and Labels identify its series.
type Sample struct {
	Name   string            `json:"name"`
	Labels map[string]string `json:"labels,omitempty"`
	// Time, when zero, is that at which JetStream stored the message.
	Time time.Time `json:"time,omitzero"`
	// Value is nil for a gap.
	Value *float64 `json:"value"`
	// Type is "counter", which is watched as a rate, or "gauge". When empty, the
	// watcher goes by the name.
	Type string `json:"type,omitzero"`
	// Stale says that the series has paused or ended, so what it holds is reported. It needs no value.
	Stale bool `json:"stale,omitzero"`
}

// Decode reads the JSON of one sample into s, strictly. Its error is an [*Error].
func (s *Sample) Decode(data []byte) error {
	// JSON has no NaN, so one that is still there means no value, not even null.
	*s = Sample{Value: new(math.NaN())}
	if err := decodeInput(data, s, InvalidSeries); err != nil {
		return err
	}
	if s.Value != nil && math.IsNaN(*s.Value) {
		s.Value = nil
		if !s.Stale {
			return Errorf(InvalidSeries, "value is needed")
		}
	}
	return nil
}

// Validate checks the form of a sample; the watcher judges its labels, time and
// value. Its error is an [*Error].
func (s *Sample) Validate() error {
	switch {
	case s.Name == "":
		return Errorf(InvalidSeries, "name is needed")
	case s.Type != "" && s.Type != "counter" && s.Type != "gauge":
		return Errorf(InvalidSeries, "type is %.80q: it must be counter or gauge", s.Type)
	}
	return nil
}
