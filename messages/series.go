package messages

import (
	"cmp"
	"errors"
	"time"

	"github.com/go-json-experiment/json"
)

// Data is the samples of a series: Values for one channel, or else Channels.
type Data struct {
	Values   Values   `json:"values,omitzero"`
	Channels []Values `json:"channels,omitzero"`
}

// NewData holds the given channels without copying them.
func NewData(channels ...[]float64) Data {
	if len(channels) == 1 && channels[0] != nil {
		return Data{Values: channels[0]}
	}
	d := Data{Channels: make([]Values, len(channels))}
	for i, c := range channels {
		d.Channels[i] = c
	}
	return d
}

// Samples returns the channels, whichever field holds them, without copying.
func (d Data) Samples() [][]float64 {
	if d.Values != nil {
		return [][]float64{d.Values}
	}
	channels := make([][]float64, len(d.Channels))
	for i, c := range d.Channels {
		channels[i] = c
	}
	return channels
}

func (d Data) given() bool { return d.Values != nil || d.Channels != nil }

func (d Data) validate() error {
	switch {
	case !d.given():
		return errors.New("values or channels is needed")
	case d.Values != nil && d.Channels != nil:
		return errors.New("give values or channels, not both")
	}
	return nil
}

// Metadata is kept with a series and has no effect on its distances.
type Metadata struct {
	Labels map[string]string `json:"labels,omitempty"`
	// Start is the time of the first sample sent, and Step that between samples.
	Start time.Time `json:"start,omitzero"`
	Step  Duration  `json:"step,omitzero"`
}

// Series stores, replaces or deletes one series.
type Series struct {
	ID         string `json:"id"`
	Collection string `json:"collection,omitzero"`
	Metadata
	Data
	// Delete removes the series, in order of revision like any other change.
	Delete bool `json:"delete,omitzero"`
	// Object names the object that holds the rest of this message.
	Object string `json:"object,omitzero"`
}

// Decode reads JSON over s, strictly. Its error is an [*Error].
func (s *Series) Decode(data []byte) error {
	return decodeValuesLast(data, &s.Data, func(data []byte) error { return decodeInput(data, s, InvalidSeries) })
}

// Encode writes the JSON of s, faster than a general encoder does.
func (s *Series) Encode() ([]byte, error) {
	head := *s
	head.Values = nil
	b, err := json.Marshal(&head, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	return addValues(b, s.Values)
}

// addValues adds a last member to a JSON object that has others.
func addValues(object []byte, values Values) ([]byte, error) {
	if values == nil {
		return object, nil
	}
	b, err := values.appendJSON(append(object[:len(object)-1], `,"values":`...))
	if err != nil {
		return nil, err
	}
	return append(b, '}'), nil
}

// Validate checks the form of a complete message; the extractor judges the
// samples themselves. Its error is an [*Error].
func (s *Series) Validate() error {
	var err error
	switch {
	case s.ID == "":
		err = errors.New("id is needed")
	case s.Step < 0:
		err = errors.New("step must not be negative")
	case s.Delete && s.given():
		err = errors.New("a delete takes no values or channels")
	case !s.Delete:
		err = s.validate()
	}
	return coded(InvalidSeries, cmp.Or(validateID("id", s.ID), ValidateToken("collection", s.Collection), err))
}
