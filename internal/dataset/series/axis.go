package series

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Axis is the time of each row.
type Axis struct {
	Title    string    // for messages
	Ticks    []float64 // seconds, unless Kind is text.NumberKind
	Kind     text.Kind
	Absolute bool              // the ticks are unambiguous Unix times, so the series keeps them
	Wraps    bool              // the ticks may start again, as hours do
	Weekly   bool              // 202601 is a week, not a month
	Ranked   bool              // the ticks only order the rows
	Line     func(row int) int // the line of a row, for messages
}

// Subset is the axis of some of the rows.
func (a Axis) Subset(rows []int) Axis {
	line := a.Line
	a.Ticks, a.Line = Pick(a.Ticks, rows), func(row int) int { return line(rows[row]) }
	return a
}

// formatSpan formats a difference of ticks for a message.
func (a Axis) formatSpan(ticks float64) string {
	const day = 24 * 60 * 60
	switch {
	case a.Kind == text.NumberKind:
		return strconv.FormatFloat(ticks, 'g', 6, 64)
	case ticks >= 2*day:
		return strconv.FormatFloat(ticks/day, 'f', 0, 64) + " days"
	}
	return time.Duration(ticks * 1e9).Round(time.Microsecond).String()
}

// ReadNumbers sets the ticks from numbers: dates such as 20260131, weeks such as 202601, Unix times, or plain numbers.
func (a *Axis) ReadNumbers(values []float64) {
	a.Kind, a.Absolute = text.DateKind, true
	a.Ticks = text.CompactDates(values)
	if a.Ticks != nil && !a.Weekly {
		return
	}
	if weeks := text.CountWeeks(values); weeks != nil && (a.Weekly || MedianStep(slices.Sorted(slices.Values(values))) == 1) {
		a.Ticks, a.Kind, a.Absolute = weeks, text.NumberKind, false
		return
	}
	if a.Ticks != nil {
		return
	}
	if !text.IsEpoch(values) {
		a.Ticks, a.Kind, a.Absolute = values, text.NumberKind, false
		return
	}
	unit := 1.0
	for values[0] >= 4e9*unit {
		unit *= 1e3
	}
	a.Ticks = make([]float64, len(values))
	for i, v := range values {
		a.Ticks[i] = v / unit
	}
}

// ReadDates sets the ticks from TimeReaders.Readings, choosing between day first and month first.
func (s *Source) ReadDates(a *Axis, readings [][]float64, example string) error {
	dayFirst, monthFirst := readings[0], readings[len(readings)-1]
	a.Ticks, a.Kind, a.Absolute = dayFirst, text.DateKind, true
	if slices.Equal(dayFirst, monthFirst) || slices.ContainsFunc(dayFirst, math.IsNaN) {
		return nil
	}
	even := func(times []float64) bool { return IsEven(slices.Compact(slices.Sorted(slices.Values(times)))) }
	sameOrder := slices.Equal(SortedRows(dayFirst), SortedRows(monthFirst))
	take := func(day bool, reason string) error {
		order := text.DayFirst
		if !day {
			a.Ticks, order = monthFirst, text.MonthFirst
		}
		s.Described.Dates = order
		s.Note("dates such as " + text.Quote(example) + " are read " + string(order) + ", which " + reason + "; --dates overrides that")
		return nil
	}
	switch {
	case IsMonotonic(dayFirst) != IsMonotonic(monthFirst):
		return take(IsMonotonic(dayFirst), "puts them in order")
	case sameOrder && even(dayFirst) != even(monthFirst):
		return take(even(dayFirst), "spaces them evenly")
	case sameOrder && (even(dayFirst) || s.Spacing == ByRow || timeRange(dayFirst) == timeRange(monthFirst)):
		a.Absolute = false // but the values are the same either way
		return nil
	}
	return text.ErrorAt(a.Line(0), "in "+text.Quote(example)+" either day or month may come first; pass --dates day-first or --dates month-first")
}

func timeRange(times []float64) float64 { return slices.Max(times) - slices.Min(times) }

// IsMonotonic reports whether times are in order, oldest or newest first.
func IsMonotonic(times []float64) bool { return slices.IsSorted(times) || isNewestFirst(times) }

func isNewestFirst(times []float64) bool {
	return slices.IsSortedFunc(times, func(a, b float64) int { return cmp.Compare(b, a) })
}

// RowNumbers returns 0 to n-1.
func RowNumbers(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

// SortedRows returns the rows in order of time.
func SortedRows(times []float64) []int {
	rows := RowNumbers(len(times))
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return rows
}

// Pick returns the values of some rows, or of all if nil. A row of -1 is a gap.
func Pick(values []float64, rows []int) []float64 {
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

// unixTimes converts Unix seconds, which a float holds to about a microsecond.
func unixTimes(seconds []float64) []time.Time {
	times := make([]time.Time, len(seconds))
	for i, v := range seconds {
		times[i] = time.UnixMicro(int64(math.Round(v * 1e6))).UTC()
	}
	return times
}

// Timestamps collects the times that stand beside single values, in JSON and .ts.
type Timestamps struct {
	Count   int
	first   string
	numbers text.Values
	readers text.TimeReaders
}

// Add reads the next time, which must be of the same kind as the first: a number or a date.
func (t *Timestamps) Add(stamp string, order text.Dates) error {
	v, isNumber := text.ParseNumber([]byte(stamp))
	t.Count++
	if t.Count == 1 {
		t.first = stamp
		if !isNumber {
			t.readers = text.NewTimeReaders(text.DateKind, order)
		}
	}
	switch {
	case t.readers == nil && isNumber:
		t.numbers.Append(v)
	case t.readers == nil || stamp == "" || !t.readers.Add(stamp):
		return fmt.Errorf("%s is not a time like the others, or like 2026-01-31T14:30:00Z", text.Quote(stamp))
	}
	return nil
}

// TimelineOf is Timeline for timestamps. Without any, the values stay as they are.
func (s *Source) TimelineOf(t *Timestamps, line func(row int) int, subject string) (Timeline, error) {
	a := Axis{Title: "the time", Line: line}
	switch {
	case t.Count == 0:
		return Timeline{}, nil
	case t.readers == nil:
		a.ReadNumbers(t.numbers.All())
	default:
		if err := s.ReadDates(&a, t.readers.Readings(), t.first); err != nil {
			return Timeline{}, err
		}
	}
	return s.Timeline(a, subject)
}
