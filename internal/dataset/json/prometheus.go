package json

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
	"github.com/sdtw/sdtw/internal/labels"
)

// Answer is what Prometheus answers to a range query.
type Answer struct {
	Status, Error string
	Warnings      []string
	Metrics       []Metric
}

// Metric is one series of an Answer.
type Metric struct {
	Labels  map[string]string
	Seconds []float64 // Unix times
	Values  []float64 // may be NaN or infinite

	line            int
	seconds, values text.Values // until the list ends
}

// ReadAnswer decodes an answer. With an error, it returns what came before.
func ReadAnswer(r io.Reader) (Answer, error) {
	var a Answer
	j := newStream(r, text.NewBudget(0))
	err := j.object(func(name string) error {
		known, err := a.readMember(j, name)
		if !known {
			return j.SkipValue()
		}
		return err
	})
	return a, j.withLine(err)
}

func (a *Answer) readMember(j *stream, name string) (known bool, err error) {
	switch name {
	case "status":
		a.Status, err = j.string()
	case "error":
		a.Error, err = j.string()
	case "warnings":
		err = j.list(func() error {
			warning, err := j.string()
			a.Warnings = append(a.Warnings, warning)
			return err
		})
	case "data":
		err = j.object(func(name string) error { return a.readData(j, name) })
	default:
		return false, nil
	}
	return true, err
}

func (a *Answer) readData(j *stream, name string) error {
	switch name {
	case "resultType":
		kind, err := j.string()
		if err == nil && kind != "matrix" {
			err = fmt.Errorf("the result is a %s, which has no series; ask /api/v1/query_range", text.Quote(kind))
		}
		return err
	case "result":
		return j.list(func() error {
			var m Metric
			if err := j.object(func(name string) error { return m.readMember(j, name) }); err != nil {
				return err
			}
			a.Metrics = append(a.Metrics, m)
			return j.budget.Spend(series.Overhead * (1 + len(m.Labels)/4))
		})
	}
	return j.SkipValue()
}

func (m *Metric) readMember(j *stream, name string) (err error) {
	if m.line == 0 {
		m.line = j.line()
	}
	switch name {
	case "metric":
		m.Labels, err = j.labels()
		return err
	case "values":
		if err := j.list(func() error { return m.readPair(j) }); err != nil {
			return err
		}
		m.endPairs()
		return nil
	case "histograms":
		return errors.New("native histograms are not series; query histogram_quantile, histogram_sum or histogram_count")
	}
	return j.SkipValue()
}

func (m *Metric) readPair(j *stream) error {
	count := 0
	err := j.list(func() error {
		count++
		if count == 1 {
			return j.appendNumber(&m.seconds, false)
		}
		return j.appendNumber(&m.values, true)
	})
	if err == nil && count != 2 {
		err = errors.New("a sample is a pair of a time and a value")
	}
	return err
}

func (m *Metric) endPairs() { m.Seconds, m.Values = m.seconds.All(), m.values.All() }

// ID is the series as PromQL would select it.
func (m Metric) ID() string { return labels.ID(m.Labels[labels.Name], m.Labels) }

func addAnswer(src *series.Source, a Answer) error {
	if a.Error != "" || a.Status == "error" {
		return fmt.Errorf("the file holds an error from Prometheus: %q", a.Error)
	}
	for _, warning := range a.Warnings {
		src.Note("Prometheus warns: " + strconv.Quote(warning))
	}
	for _, m := range a.Metrics {
		if err := addMetric(src, m); err != nil {
			return err
		}
	}
	return nil
}

func addMetric(src *series.Source, m Metric) error {
	id, infinite := m.ID(), 0
	for i, v := range m.Values {
		if math.IsInf(v, 0) {
			m.Values[i], infinite = math.NaN(), infinite+1
		}
	}
	if src.SkipIfEmpty(id, m.Values) {
		return nil
	}
	if infinite > 0 {
		src.NoteSeries(fmt.Sprintf("series %s: infinite values read as gaps: %d", text.Quote(id), infinite))
	}
	a := series.Axis{Title: "the time", Ticks: m.Seconds, Kind: text.DateKind, Absolute: true, Line: func(int) int { return m.line }}
	if slices.Max(m.Seconds) >= 4e9 || slices.Min(m.Seconds) < 0 {
		a.ReadNumbers(m.Seconds)
	}
	l, err := src.Timeline(a, id)
	if err := cmp.Or(src.ReserveID(id, m.line), err); err != nil {
		return err
	}
	return src.AddTimed(l, series.Series{ID: src.NamedID(id, false), Labels: m.Labels, Channels: [][]float64{m.Values}})
}
