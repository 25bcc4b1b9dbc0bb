package dataset

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"
)

// axis is the time of each row.
type axis struct {
	title   string    // for messages
	ticks   []float64 // seconds, unless the kind is numberKind
	kind    kind
	certain bool // the ticks are Unix times that can be read in only one way
	wraps   bool // the ticks may start again, as hours do
	line    func(row int) int
}

// subset is the axis of some of the rows.
func (a axis) subset(rows []int) axis {
	line := a.line
	a.ticks, a.line = pick(a.ticks, rows), func(row int) int { return line(rows[row]) }
	return a
}

// span writes a difference of ticks.
func (a axis) span(ticks float64) string {
	const day = 24 * 60 * 60
	switch {
	case a.kind == numberKind:
		return strconv.FormatFloat(ticks, 'g', 6, 64)
	case ticks >= 2*day:
		return strconv.FormatFloat(ticks/day, 'f', 0, 64) + " days"
	}
	return time.Duration(ticks * 1e9).Round(time.Microsecond).String()
}

// timeAxis picks the columns that order the rows. It returns nil if none do.
func timeAxis(src *source, g *grid, columns []*column) (*axis, error) {
	var date, clock, number *column
	for _, c := range slices.Backward(columns) {
		switch {
		case c.kind == dateKind:
			if date == nil || c.rank() >= date.rank() {
				date = c
			}
		case c.kind == clockKind:
			clock = c
		case c.role != calendarRole || len(columns) == 1:
			number = c
		}
	}
	a := &axis{line: g.lines.of}
	switch {
	case date != nil:
		a.title = date.title()
		return a, src.readDates(a, withTimeOfDay(date.times.readings(), clock, columns), date.first)
	case number != nil:
		a.title, a.wraps = number.title(), number.role == calendarRole && nameKey(number.name) != "year"
		a.readNumbers(number.values)
		if a.certain {
			withTimeOfDay([][]float64{a.ticks}, clock, columns)
		}
	case clock != nil && len(columns) == 1:
		a.title, a.kind, a.wraps, a.ticks = clock.title(), clockKind, true, clock.times.readings()[0]
	default:
		a.ticks = calendarDates(columns)
		if a.ticks == nil {
			return nil, nil
		}
		withTimeOfDay([][]float64{a.ticks}, clock, columns)
		a.title, a.kind, a.certain = "the date", dateKind, true
	}
	return a, nil
}

// rank prefers dates that vary, then those that are named as the time.
func (c *column) rank() (rank int) {
	if times := c.times.readings()[0]; slices.Min(times) != slices.Max(times) {
		rank += 2
	}
	if c.role == timeRole {
		rank++
	}
	return rank
}

// withTimeOfDay adds a clock, or else hours, minutes and seconds, to whole days.
func withTimeOfDay(dates [][]float64, clock *column, columns []*column) [][]float64 {
	const day = 24 * 60 * 60
	if slices.ContainsFunc(dates[0], func(t float64) bool { return math.Mod(t, day) != 0 }) {
		return dates
	}
	add := func(values []float64, seconds float64) {
		for _, reading := range dates {
			for i, v := range values {
				reading[i] += float64(min(max(v, 0), day) * seconds)
			}
		}
	}
	if clock != nil {
		add(clock.times.readings()[0], 1)
		return dates
	}
	add(calendarPart(columns, "hour"), 3600)
	add(calendarPart(columns, "minute"), 60)
	add(calendarPart(columns, "second"), 1)
	return dates
}

func calendarPart(columns []*column, name string) []float64 {
	for _, c := range columns {
		if c.kind == numberKind && nameKey(c.name) == name {
			return c.values
		}
	}
	return nil
}

// calendarDates joins columns of year, month and perhaps day, or returns nil.
func calendarDates(columns []*column) []float64 {
	years, months, days := calendarPart(columns, "year"), calendarPart(columns, "month"), calendarPart(columns, "day")
	if years == nil || months == nil {
		return nil
	}
	dates := make([]float64, len(years))
	for i := range dates {
		day := 1.0
		if days != nil {
			day = days[i]
		}
		dates[i] = float64(years[i]*1e4) + float64(months[i]*100) + day
	}
	return compactDates(dates)
}

// readNumbers takes times that are written as numbers.
func (a *axis) readNumbers(values []float64) {
	a.kind, a.certain = dateKind, true
	a.ticks = compactDates(values)
	if a.ticks != nil {
		return
	}
	if !isEpoch(values) {
		a.ticks, a.kind, a.certain = values, numberKind, false
		return
	}
	unit := 1.0
	for values[0] >= 4e9*unit {
		unit *= 1e3
	}
	a.ticks = make([]float64, len(values))
	for i, v := range values {
		a.ticks[i] = v / unit
	}
}

// compactDates reads numbers that are all like 20260131, or returns nil.
// As plain numbers they would have a hole at the end of each month.
func compactDates(values []float64) []float64 {
	const layout = "20060102150405"
	var seconds []float64
	width := len(strconv.FormatFloat(values[0], 'f', -1, 64))
	if width < len("200601") || width > len(layout) || width%2 != 0 {
		return nil
	}
	for _, v := range values {
		t, err := time.Parse(layout[:width], strconv.FormatFloat(v, 'f', -1, 64))
		if err != nil || t.Year() < 1700 || t.Year() > 2200 {
			return nil
		}
		seconds = append(seconds, float64(t.Unix()))
	}
	return seconds
}

// readDates chooses between the day-first and the month-first reading.
func (s *source) readDates(a *axis, readings [][]float64, example string) error {
	dayFirst, monthFirst := readings[0], readings[len(readings)-1]
	a.ticks, a.kind, a.certain = dayFirst, dateKind, true
	if slices.Equal(dayFirst, monthFirst) || slices.ContainsFunc(dayFirst, math.IsNaN) {
		return nil
	}
	even := func(times []float64) bool { return isEven(slices.Compact(slices.Sorted(slices.Values(times)))) }
	sameOrder := slices.Equal(sortedRows(dayFirst), sortedRows(monthFirst))
	take := func(day bool, reason string) error {
		order := DayFirst
		if !day {
			a.ticks, order = monthFirst, MonthFirst
		}
		s.note("dates such as " + show(example) + " are read " + string(order) + ", which " + reason + "; --dates overrides that")
		return nil
	}
	switch {
	case isMonotonic(dayFirst) != isMonotonic(monthFirst):
		return take(isMonotonic(dayFirst), "puts them in order")
	case sameOrder && even(dayFirst) != even(monthFirst):
		return take(even(dayFirst), "spaces them evenly")
	case sameOrder && (even(dayFirst) || s.Spacing == ByRow || spread(dayFirst) == spread(monthFirst)):
		a.certain = false // but the values are the same either way
		return nil
	}
	return lineError(a.line(0), "in "+show(example)+" either day or month may come first; pass --dates day-first or --dates month-first")
}

func spread(times []float64) float64 { return slices.Max(times) - slices.Min(times) }

// isMonotonic reports whether times are in order, oldest or newest first.
func isMonotonic(times []float64) bool { return slices.IsSorted(times) || isNewestFirst(times) }

func isNewestFirst(times []float64) bool {
	return slices.IsSortedFunc(times, func(a, b float64) int { return cmp.Compare(b, a) })
}

func rowNumbers(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

func sortedRows(times []float64) []int {
	rows := rowNumbers(len(times))
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return rows
}

// pick returns the values of some rows, or of all if nil. A row of -1 is a gap.
func pick(values []float64, rows []int) []float64 {
	if rows == nil {
		return values
	}
	picked := make([]float64, len(rows))
	for i, row := range rows {
		picked[i] = math.NaN()
		if row >= 0 {
			picked[i] = values[row]
		}
	}
	return picked
}
