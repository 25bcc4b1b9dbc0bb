package dataset

import "fmt"

// stamps gathers the times that stand beside single values, in JSON and .ts.
type stamps struct {
	count   int
	first   string
	numbers []float64
	readers timeReaders
}

func (t *stamps) add(text string, order Dates) error {
	v, isNumber := parseNumber([]byte(text))
	t.count++
	if t.count == 1 {
		t.first = text
		if !isNumber {
			t.readers = newTimeReaders(dateKind, order)
		}
	}
	switch {
	case t.readers == nil && isNumber:
		t.numbers = append(t.numbers, v)
	case t.readers == nil || text == "" || !t.readers.add(text):
		return fmt.Errorf("%s is not a time like the others, or like 2026-01-31T14:30:00Z", show(text))
	}
	return nil
}

func (s *source) stampedTimeline(t *stamps, line func(row int) int, subject string) (timeline, error) {
	a := axis{title: "the time", line: line}
	switch {
	case t.count == 0:
		return timeline{}, nil
	case t.readers == nil:
		a.readNumbers(t.numbers)
	default:
		if err := s.readDates(&a, t.readers.readings(), t.first); err != nil {
			return timeline{}, err
		}
	}
	return s.timeline(a, subject)
}
