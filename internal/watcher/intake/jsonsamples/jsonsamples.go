// Package jsonsamples reads samples from the JSON of messages.Sample.
package jsonsamples

import (
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/messages"
)

// Read adds one sample or a list of them. A bad one does not spoil its list.
func Read(b *sample.Batch, body []byte) {
	var list []jsontext.Value
	// Whatever is not a list is judged as one sample, which words the fault.
	if jsontext.Value(body).Kind() != '[' {
		if err := readObject(b, body); err != nil {
			b.Refuse(1, err)
		}
		return
	}
	if err := json.Unmarshal(body, &list, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)); err != nil {
		b.Refuse(1, fmt.Errorf("not valid JSON: %w", err))
		return
	}
	for i, object := range list {
		if err := readObject(b, object); err != nil {
			b.Refuse(1, fmt.Errorf("sample %d: %w", i, err))
		}
	}
}

func readObject(b *sample.Batch, object []byte) error {
	var s messages.Sample
	err := s.Decode(object)
	if err == nil {
		err = s.Validate()
	}
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		return errors.New(refusal.Message)
	}
	key, err := labels.FromMap(s.Name, s.Labels)
	if err != nil {
		return err
	}
	if s.Time.IsZero() {
		s.Time = b.Arrived
	}
	switch {
	case s.Stale:
		b.Add(key, s.Time, 0, sample.Stale)
	case s.Value == nil:
		b.Dropped[sample.NotFinite]++
	default:
		b.Add(key, s.Time, *s.Value, kinds[s.Type])
	}
	return nil
}

var kinds = map[string]sample.Kind{"gauge": sample.Gauge, "counter": sample.Counter}
