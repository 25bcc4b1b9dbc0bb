package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
)

// jsonFile gathers the values of JSON or JSON Lines.
type jsonFile struct {
	*source
	in      *jsonStream
	rows    [][]float64 // bare lists of numbers
	samples []*sampled
	byID    map[string]*sampled
	unnamed bool // some series has no id
}

// sampled is a series that comes as a message for each sample.
type sampled struct {
	id     string
	labels map[string]string
	times  stamps
	values []float64
	lines  rowLines
}

// message is one object: a series, its features, a sample, or from Prometheus.
type message struct {
	fields  []string // the known ones that it has
	unknown string   // the first other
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

func readJSON(src *source, r io.Reader) error {
	f := &jsonFile{source: src, in: newJSONStream(r, src.budget), byID: map[string]*sampled{}}
	for f.in.PeekKind() != 0 {
		if err := f.readValue(0); err != nil {
			return f.in.locate(err)
		}
	}
	if _, err := f.in.ReadToken(); !errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return f.in.locate(err)
	}
	for _, series := range f.samples {
		if err := f.addSampled(series); err != nil {
			return err
		}
	}
	switch {
	case f.rows != nil && len(src.Series) > 0:
		return errors.New("bare lists of numbers stand among objects")
	case f.rows != nil:
		return addMatrix(src, f.rows)
	case f.unnamed && len(src.Series) == 1:
		src.Series[0].ID = src.stem
	}
	return nil
}

// readValue reads a message, a list of numbers, or a list of either.
func (f *jsonFile) readValue(depth int) error {
	if f.in.PeekKind() == '{' {
		return f.readMessage()
	}
	var row []float64
	lists := 0
	err := f.in.list(func() error {
		switch kind := f.in.PeekKind(); {
		case kind != '{' && kind != '[' && lists == 0:
			return f.in.appendNumber(&row, false)
		case depth > 0 || row != nil:
			return errors.New(`lists nest too deeply or unevenly; write a series with channels as {"channels":[[...],[...]]}`)
		}
		lists++
		return f.readValue(1)
	})
	if row != nil {
		f.rows = append(f.rows, row)
	} else if depth > 0 && err == nil {
		err = errors.New("a list of values is empty")
	}
	return cmp.Or(err, f.budget.spend(3))
}

func (f *jsonFile) readMessage() error {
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
		return addAnswer(f.source, m.answer)
	case has("metric") && m.metric.Values != nil:
		m.metric.line = m.line
		return addMetric(f.source, m.metric)
	case m.unknown != "" && !has("format"): // outputs may gain fields; inputs are strict
		return lineError(m.line, "unknown field "+show(m.unknown)+`; a series is {"id":...,"values":[...]}, a sample {"name":...,"time":...,"value":...}`)
	case m.metric.Values != nil:
		return lineError(m.line, `"values" holds pairs; write numbers, or add the "metric" of a Prometheus series`)
	case has("values") && has("channels"):
		return lineError(m.line, "give values or channels, not both")
	case has("values"), has("channels"):
		return f.addMessage(&m)
	case m.stale:
		return nil
	case has("value"):
		return f.addSample(&m)
	}
	return errors.New(`the object has no "values", "channels" or "value"`)
}

func (m *message) readMember(j *jsonStream, name string) (known bool, err error) {
	text := func(field *string) {
		var cell []byte
		cell, err = j.scalar()
		*field = string(cell)
	}
	switch name {
	case "id":
		text(&m.id)
	case "name":
		text(&m.name)
	case "time":
		text(&m.time)
	case "start":
		text(&m.start)
	case "step":
		text(&m.step)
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
		m.channels = make([][]float64, 1)
		err = j.list(func() error {
			if j.PeekKind() == '[' {
				return m.metric.readPair(j)
			}
			return j.appendNumber(&m.channels[0], false)
		})
	case "channels":
		err = j.list(func() error {
			var values []float64
			err := j.list(func() error { return j.appendNumber(&values, false) })
			m.channels = append(m.channels, values)
			return cmp.Or(err, j.budget.spend(3))
		})
	case "collection", "type", "format":
		err = j.SkipValue()
	default:
		return m.answer.readMember(j, name)
	}
	return true, err
}

// addMessage adds a series or its features. Its id is its own, even in a folder.
func (f *jsonFile) addMessage(m *message) error {
	if len(m.channels) == 0 || len(m.channels[0]) == 0 {
		return lineError(m.line, "the series has no values")
	}
	if err := sameLength(m.channels); err != nil {
		return lineError(m.line, err.Error())
	}
	series := Series{ID: cmp.Or(m.id, m.name), Class: m.labels["class"], Labels: m.labels, Channels: m.channels}
	if series.ID == "" {
		series.ID, f.unnamed = f.nextID(), true
	}
	if err := cmp.Or(f.claim(series.ID, m.line), f.budget.spend(8*len(m.labels))); err != nil {
		return err
	}
	if m.start != "" && m.step != "" {
		n := len(m.channels[0])
		start, badStart := time.Parse(time.RFC3339, m.start)
		step, badStep := time.ParseDuration(m.step)
		if badStart != nil || badStep != nil || step <= 0 || !(m.trimmed >= 0 && (m.trimmed+float64(n))*float64(step) < math.MaxInt64) {
			return lineError(m.line, `"start" takes an RFC 3339 time and "step" a duration such as "15s", for a series of under 290 years`)
		}
		if err := f.budget.spend(TimeCost * n); err != nil {
			return err
		}
		series.Times = make([]time.Time, n)
		for i := range series.Times {
			series.Times[i] = start.Add(time.Duration(i+int(m.trimmed)) * step).UTC()
		}
	}
	return f.add(series)
}

func (f *jsonFile) addSample(m *message) error {
	id := cmp.Or(m.name, m.id, f.stem)
	if len(m.labels) > 0 {
		id = labels.ID(id, m.labels)
	}
	series := f.byID[id]
	if series == nil {
		series = &sampled{id: id, labels: m.labels}
		f.byID[id], f.samples = series, append(f.samples, series)
		if err := f.budget.spend(Overhead + len(id)/4); err != nil {
			return err
		}
	}
	if len(series.values) > 0 && (m.time == "") != (series.times.count == 0) {
		return lineError(m.line, fmt.Sprintf("of the samples of %s, only some have a time", show(id)))
	}
	if m.time != "" {
		if err := series.times.add(m.time, f.Dates); err != nil {
			return err
		}
	}
	series.values = append(series.values, m.value)
	series.lines.add(m.line)
	return f.budget.spend(4)
}

func (f *jsonFile) addSampled(series *sampled) error {
	if f.isBlank(series.id, series.values) {
		return nil
	}
	l, err := f.stampedTimeline(&series.times, series.lines.of, series.id)
	if err := cmp.Or(err, f.claim(series.id, series.lines.of(0))); err != nil {
		return err
	}
	return f.addTimed(l, Series{ID: f.namedID(series.id, len(f.samples) == 1), Labels: series.labels, Channels: [][]float64{series.values}})
}
