package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

const day = 24 * 60 * 60

// readTime returns the time of each row, or nil if the description has no time.
func (g *grid) readTime() (*series.Axis, error) {
	if len(g.time) == 0 {
		return nil, nil
	}
	for _, c := range g.time {
		if c.kind == text.TextKind || c.kind == text.MissingKind {
			return nil, text.ErrorAt(max(c.line, g.headerLine), unknownTime(c)+"; pass --time-column none to keep the order of the file")
		}
	}
	first := g.time[0]
	if i := slices.IndexFunc(g.time, func(c *column) bool { return c.kind == text.DateKind }); i >= 0 {
		first = g.time[i]
	}
	rest := slices.DeleteFunc(slices.Clone(g.time), func(c *column) bool { return c == first })
	a := &series.Axis{Title: first.title(), Line: g.lines.Of}
	readings := [][]float64{first.values}
	if first.times != nil {
		readings = first.times.Readings()
	}
	switch dates, others := calendarDates(g.time); {
	case first.kind == text.DateKind && addTimeOfDay(readings, rest):
		return a, g.src.ReadDates(a, readings, first.first)
	case dates != nil && addTimeOfDay([][]float64{dates}, others):
		a.Title, a.Ticks, a.Kind, a.Absolute = "the date", dates, text.DateKind, true
		return a, nil
	case first.kind == text.ClockKind && len(rest) == 0:
		a.Ticks, a.Kind, a.Wraps = readings[0], text.ClockKind, true
		return a, nil
	case first.kind == text.NumberKind:
		a.Weekly = hasWord(first.name, "week", "wk", "kw", "yearweek", "epiweek", "isoweek")
		a.ReadNumbers(first.values)
		a.Wraps = first.role == CalendarRole && nameKey(first.name) != "year" && !(a.Weekly && first.values[0] > 53)
		if len(rest) == 0 || a.Absolute && addTimeOfDay([][]float64{a.Ticks}, rest) {
			return a, nil
		}
	}
	return g.rankRows()
}

func unknownTime(c *column) string {
	return text.Quote(c.first) + " in " + c.title() + " is not a time in a known form, such as 2026-01-31 14:30:00"
}

// rankRows orders the rows by columns that make no date, such as a year and a week. The first counts most.
func (g *grid) rankRows() (*series.Axis, error) {
	var parts [][]float64
	for _, c := range g.time {
		part := series.Axis{Ticks: c.values, Line: g.lines.Of}
		if c.times != nil {
			if err := g.src.ReadDates(&part, c.times.Readings(), c.first); err != nil {
				return nil, err
			}
		}
		parts = append(parts, part.Ticks)
	}
	compare := func(a, b int) (order int) {
		for _, part := range parts {
			order = cmp.Or(order, cmp.Compare(part[a], part[b]))
		}
		return order
	}
	rows := series.RowNumbers(g.lines.Count)
	slices.SortStableFunc(rows, compare)
	a := &series.Axis{Title: "the time", Ticks: make([]float64, len(rows)), Kind: text.NumberKind, Line: g.lines.Of, Ranked: true}
	rank := 0.0
	for i, row := range rows {
		if i > 0 && compare(rows[i-1], row) != 0 {
			rank++
		}
		a.Ticks[row] = rank
		if slices.ContainsFunc(parts, func(part []float64) bool { return math.IsNaN(part[row]) }) {
			a.Ticks[row] = math.NaN()
		}
	}
	g.src.Note("the time is spread over several columns that make no date, so it only orders the rows")
	return a, nil
}

// secondsIn returns the seconds in one unit of a column that is part of a time of day, or 0.
func secondsIn(c *column) float64 {
	if c.kind == text.ClockKind {
		return 1
	}
	if c.kind != text.NumberKind {
		return 0
	}
	return map[string]float64{"hour": 3600, "minute": 60, "second": 1}[nameKey(c.name)]
}

func areWholeDays(seconds []float64) bool {
	return !slices.ContainsFunc(seconds, func(t float64) bool { return math.Mod(t, day) != 0 })
}

// addTimeOfDay adds a clock, or hours, minutes and seconds, to whole days. It reports whether the columns are such.
func addTimeOfDay(dates [][]float64, columns []*column) bool {
	if len(columns) > 0 && (!areWholeDays(dates[0]) || slices.ContainsFunc(columns, func(c *column) bool { return secondsIn(c) == 0 })) {
		return false
	}
	for _, c := range columns {
		values, seconds := c.values, secondsIn(c)
		if c.kind == text.ClockKind {
			values = c.times.Readings()[0]
		}
		for _, reading := range dates {
			for i, v := range values {
				reading[i] += float64(min(max(v, 0), day) * seconds)
			}
		}
	}
	return true
}

func calendarPart(columns []*column, name string) *column {
	if i := slices.IndexFunc(columns, func(c *column) bool { return c.kind == text.NumberKind && nameKey(c.name) == name }); i >= 0 {
		return columns[i]
	}
	return nil
}

// calendarDates joins columns of year, month and perhaps day, and returns the other columns. It returns nil if they make no dates.
func calendarDates(columns []*column) (dates []float64, others []*column) {
	year, month, dayOfMonth := calendarPart(columns, "year"), calendarPart(columns, "month"), calendarPart(columns, "day")
	if year == nil || month == nil {
		return nil, nil
	}
	dates = make([]float64, len(year.values))
	for i := range dates {
		dates[i] = float64(year.values[i]*1e4) + float64(month.values[i]*100) + 1
		if dayOfMonth != nil {
			dates[i] += dayOfMonth.values[i] - 1
		}
	}
	return text.CompactDates(dates), slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return c == year || c == month || c == dayOfMonth })
}
