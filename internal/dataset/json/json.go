// Package json reads JSON and JSON Lines: series, features, samples, lists of numbers and Prometheus' answers.
package json

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
	"github.com/sdtw/sdtw/internal/labels"
)

// file collects what can become series only at the end of the input.
type file struct {
	*series.Source
	in      *stream
	rows    [][]float64 // bare lists of numbers
	samples []*sampledSeries
	byID    map[string]*sampledSeries
	unnamed bool // some series has no id
}

// sampledSeries is a series that comes as one object for each sample.
type sampledSeries struct {
	id     string
	labels map[string]string
	times  series.Timestamps
	values text.Values
	lines  text.RowLines
}

// message is one object: a series, its features, a sample, or from Prometheus.
type message struct {
	fields  []string // the names of its known fields
	unknown string   // the name of its first unknown field
	line    int

	id, name, time string
	start, step    string
	labels         map[string]string
	channels       [][]float64
	value, trimmed float64
	stale          bool
	answer         Answer
	metric         Metric
}

// Read adds the series of every value in r.
func Read(src *series.Source, r io.Reader) error {
	f := &file{Source: src, in: newStream(r, src.Budget), byID: map[string]*sampledSeries{}}
	for f.in.PeekKind() != 0 {
		if err := f.readValue(0); err != nil {
			return f.in.withLine(err)
		}
	}
	if _, err := f.in.ReadToken(); !errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return f.in.withLine(err)
	}
	for _, s := range f.samples {
		if err := f.addSampled(s); err != nil {
			return err
		}
	}
	switch {
	case f.rows != nil && len(src.Series) > 0:
		return errors.New("bare lists of numbers stand among objects")
	case f.rows != nil:
		return table.AddMatrix(src, f.rows)
	case f.unnamed && len(src.Series) == 1:
		src.Series[0].ID = src.Stem
	}
	return src.CheckNotTable("JSON objects")
}

// readValue reads a message, a list of numbers, or a list of either.
func (f *file) readValue(depth int) error {
	if f.in.PeekKind() == '{' {
		return f.readMessage()
	}
	var row text.Values
	lists := 0
	err := f.in.list(func() error {
		switch kind := f.in.PeekKind(); {
		case kind != '{' && kind != '[' && lists == 0:
			return f.in.appendNumber(&row, false)
		case depth > 0 || !row.Empty():
			return errors.New(`lists nest too deeply or unevenly; write a series with channels as {"channels":[[...],[...]]}`)
		}
		lists++
		return f.readValue(1)
	})
	if err != nil {
		return err
	}
	if !row.Empty() {
		f.rows = append(f.rows, row.All())
	} else if depth > 0 {
		err = errors.New("a list of values is empty")
	}
	return cmp.Or(err, f.Budget.Spend(3))
}

func (f *file) readMessage() error {
	m := message{value: math.NaN()}
	err := f.in.object(func(name string) error {
		if m.line == 0 {
			m.line = f.in.line()
		}
		known, err := m.readMember(f.in, name)
		if !known {
			m.unknown = cmp.Or(m.unknown, name, `""`)
			return f.in.SkipValue()
		}
		m.fields = append(m.fields, name)
		return err
	})
	has := func(name string) bool { return slices.Contains(m.fields, name) }
	switch {
	case err != nil:
		return err
	case has("data") && has("status"), has("error") && has("status"), m.answer.Metrics != nil:
		return addAnswer(f.Source, m.answer)
	case has("metric") && m.metric.Values != nil:
		m.metric.line = m.line
		return addMetric(f.Source, m.metric)
	case m.unknown != "" && !has("format"): // outputs may gain fields; inputs are strict
		return text.ErrorAt(m.line, "unknown field "+text.Quote(m.unknown)+`; a series is {"id":...,"values":[...]}, a sample {"name":...,"time":...,"value":...}`)
	case m.metric.Values != nil:
		return text.ErrorAt(m.line, `"values" holds pairs; write numbers, or add the "metric" of a Prometheus series`)
	case has("values") && has("channels"):
		return text.ErrorAt(m.line, "give values or channels, not both")
	case has("values"), has("channels"):
		return f.addMessage(&m)
	case m.stale:
		return nil
	case has("value"):
		return f.addSample(&m)
	}
	return errors.New(`the object has no "values", "channels" or "value"`)
}

func (m *message) readMember(j *stream, name string) (known bool, err error) {
	readText := func(field *string) {
		var cell []byte
		cell, err = j.scalar()
		*field = string(cell)
	}
	switch name {
	case "id":
		readText(&m.id)
	case "name":
		readText(&m.name)
	case "time":
		readText(&m.time)
	case "start":
		readText(&m.start)
	case "step":
		readText(&m.step)
	case "labels":
		m.labels, err = j.labels()
	case "metric":
		m.metric.Labels, err = j.labels()
	case "value":
		m.value, err = j.number(false)
	case "trimmed":
		m.trimmed, err = j.number(false)
	case "stale":
		m.stale, err = j.PeekKind() == 't', j.SkipValue()
	case "values":
		var values text.Values
		err = j.list(func() error {
			if j.PeekKind() == '[' {
				return m.metric.readPair(j)
			}
			return j.appendNumber(&values, false)
		})
		if err == nil {
			m.channels = [][]float64{values.All()}
			m.metric.endPairs()
		}
	case "channels":
		err = j.list(func() error {
			var values text.Values
			if err := j.list(func() error { return j.appendNumber(&values, false) }); err != nil {
				return err
			}
			m.channels = append(m.channels, values.All())
			return j.budget.Spend(3)
		})
	case "collection", "type", "format":
		err = j.SkipValue()
	default:
		return m.answer.readMember(j, name)
	}
	return true, err
}

// addMessage adds a series or its features. Its id gets no file's stem, even in a folder.
func (f *file) addMessage(m *message) error {
	if len(m.channels) == 0 || len(m.channels[0]) == 0 {
		return text.ErrorAt(m.line, "the series has no values")
	}
	if err := series.CheckLengths(m.channels); err != nil {
		return text.ErrorAt(m.line, err.Error())
	}
	s := series.Series{ID: cmp.Or(m.id, m.name), Class: m.labels["class"], Labels: m.labels, Channels: m.channels}
	if s.ID == "" {
		s.ID, f.unnamed = f.NextID(), true
	}
	if err := cmp.Or(f.ReserveID(s.ID, m.line), f.Budget.Spend(8*len(m.labels))); err != nil {
		return err
	}
	if m.start != "" && m.step != "" {
		n := len(m.channels[0])
		start, badStart := time.Parse(time.RFC3339, m.start)
		step, badStep := time.ParseDuration(m.step)
		if badStart != nil || badStep != nil || step <= 0 || !(m.trimmed >= 0 && (m.trimmed+float64(n))*float64(step) < math.MaxInt64) {
			return text.ErrorAt(m.line, `"start" takes an RFC 3339 time and "step" a duration such as "15s", for a series of under 290 years`)
		}
		if err := f.Budget.Spend(series.TimeCost * n); err != nil {
			return err
		}
		s.Times = make([]time.Time, n)
		for i := range s.Times {
			s.Times[i] = start.Add(time.Duration(i+int(m.trimmed)) * step).UTC()
		}
	}
	return f.Add(s)
}

func (f *file) addSample(m *message) error {
	id := cmp.Or(m.name, m.id, f.Stem)
	if len(m.labels) > 0 {
		id = labels.ID(id, m.labels)
	}
	s := f.byID[id]
	if s == nil {
		s = &sampledSeries{id: id, labels: m.labels}
		f.byID[id], f.samples = s, append(f.samples, s)
		if err := f.Budget.Spend(series.Overhead + len(id)/4); err != nil {
			return err
		}
	}
	if !s.values.Empty() && (m.time == "") != (s.times.Count == 0) {
		return text.ErrorAt(m.line, fmt.Sprintf("of the samples of %s, only some have a time", text.Quote(id)))
	}
	if m.time != "" {
		if err := s.times.Add(m.time, f.Dates); err != nil {
			return err
		}
	}
	s.values.Append(m.value)
	s.lines.Add(m.line)
	return f.Budget.Spend(4)
}

func (f *file) addSampled(s *sampledSeries) error {
	if f.SkipIfEmpty(s.id, s.values.All()) {
		return nil
	}
	l, err := f.TimelineOf(&s.times, s.lines.Of, s.id)
	if err := cmp.Or(err, f.ReserveID(s.id, s.lines.Of(0))); err != nil {
		return err
	}
	return f.AddTimed(l, series.Series{ID: f.NamedID(s.id, len(f.samples) == 1), Labels: s.labels, Channels: [][]float64{s.values.All()}})
}
