package ts

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// IsTSF tells the Monash archive's .tsf from ARFF, which starts alike, by its settings or its colons.
func IsTSF(in *text.Lines) bool {
	const reach = 1000
	attributes := 0
	for n := 1; n <= reach && in.Has(n); n++ {
		switch word, rest := text.CutWord(text.Trim(in.Ahead[n-1].Text)); word {
		case "@frequency", "@horizon", "@missing", "@equallength":
			return true
		case "@attribute":
			if _, kind := text.CutWord(rest); string(kind) != "string" && string(kind) != "date" {
				return false
			}
			attributes++
		case "@data":
			return attributes > 0 && in.Has(n+1) && bytes.Count(in.Ahead[n].Text, []byte(":")) == attributes && !bytes.ContainsAny(in.Ahead[n].Text, `'"`)
		}
	}
	return false
}

// tsfHeader is what the @ lines of a .tsf file declare.
type tsfHeader struct {
	names, kinds []string // of the attributes
	step         time.Duration
	months       int // the step, in place of a duration
}

// ReadTSF reads a series from each line: its attributes and then its values, with colons between them.
func ReadTSF(src *series.Source, in *text.Lines) error {
	if err := src.CheckNotTable(".tsf"); err != nil {
		return err
	}
	var h tsfHeader
	inData := false
	for in.Next() {
		var err error
		line := text.Trim(in.Text)
		switch word, rest := text.CutWord(line[:min(len(line), 512)]); {
		case text.IsComment(line):
		case inData:
			err = h.addLine(src, line, in.Number)
		case word == "@data":
			inData = true
		case word == "@attribute":
			name, kind := text.CutWord(rest)
			h.names, h.kinds = append(h.names, name), append(h.kinds, string(kind))
			err = src.Budget.Spend(8 + len(line)/8)
		case word == "@frequency":
			h.setFrequency(string(rest))
		case line[0] != '@':
			err = text.ErrorAt(in.Number, "expected a .tsf setting or @data, not "+text.Quote(line))
		}
		if err != nil {
			return err
		}
	}
	return in.Err
}

// setFrequency reads "hourly" or "10_minutes". An unknown one leaves the series without times.
func (h *tsfHeader) setFrequency(name string) {
	const day = 24 * time.Hour
	count := uint64(1)
	if number, unit, ok := strings.Cut(name, "_"); ok && number != "half" {
		count, _ = strconv.ParseUint(number, 10, 12) // 0 or the greatest: both do no harm
		name = unit
	}
	h.step = time.Duration(count) * map[string]time.Duration{
		"seconds": time.Second, "minutes": time.Minute, "minutely": time.Minute, "half_hourly": time.Hour / 2,
		"hours": time.Hour, "hourly": time.Hour, "daily": day, "weekly": 7 * day,
	}[name]
	h.months = map[string]int{"monthly": 1, "quarterly": 3, "yearly": 12}[name]
}

func (h *tsfHeader) addLine(src *series.Source, line []byte, number int) error {
	parts := bytes.Split(line, []byte(":"))
	if len(parts) != len(h.names)+1 {
		return text.ErrorAt(number, fmt.Sprintf("%d attributes where the header declares %d", len(parts)-1, len(h.names)))
	}
	channels, err := series.ParseChannels(parts[len(h.names):], src.Options)
	if err != nil {
		return text.ErrorAt(number, err.Error())
	}
	s, n := series.Series{ID: src.NextID(), Channels: channels, Labels: map[string]string{}}, len(channels[0])
	if err := src.Budget.Spend((1+series.TimeCost)*n + 8*len(h.names)); err != nil {
		return err
	}
	for i, name := range h.names {
		cell := string(text.Trim(parts[i]))
		switch {
		case name == "series_name" && cell != "":
			s.ID = src.NamedID(cell, false)
		case h.kinds[i] != "date":
			s.Labels[name] = cell
		default:
			start, err := time.Parse("2006-01-02 15-04-05", cell)
			if err != nil {
				return text.ErrorAt(number, text.Quote(cell)+" is not a time like 2026-01-31 14-30-00")
			}
			s.Times = h.times(start, n)
		}
	}
	return cmp.Or(src.ReserveID(s.ID, number), src.Add(s))
}

func (h *tsfHeader) times(start time.Time, n int) []time.Time {
	if h.step == 0 && h.months == 0 {
		return nil
	}
	times := make([]time.Time, n)
	for i := range times {
		times[i] = time.Unix(start.Unix()+int64(i)*int64(h.step/time.Second), 0).UTC().AddDate(0, i*h.months, 0)
	}
	return times
}
