package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// rowOrder returns the rows that make a series, with -1 for a gap, or nil if
// that is all of them in the order of the file.
func (s *source) rowOrder(g *grid, p partition) ([]int, error) {
	c, times := timeAxis(p.times)
	switch {
	case c != nil:
		return s.timeOrder(g, c, times)
	case len(p.times) > 0:
		s.note("the time is spread over several columns, so the rows are taken in the order of the file")
		return nil, nil
	case len(p.indexes) > 0:
		return nil, s.checkRepeats(g, p.indexes[0], slices.Sorted(slices.Values(p.indexes[0].values)))
	}
	return s.withGaps(g), nil
}

// timeAxis picks the column that orders the rows, with each reading of it.
func timeAxis(columns []*column) (*column, [][]float64) {
	var date, clock, number *column
	for _, c := range slices.Backward(columns) {
		switch {
		case c.kind == dateKind:
			date = c
		case c.kind == clockKind:
			clock = c
		case c.role != calendarRole || len(columns) == 1:
			number = c
		}
	}
	switch {
	case date != nil:
		times := readings(date.times)
		const day = 24 * 60 * 60
		if clock != nil && !slices.ContainsFunc(times[0], func(t float64) bool { return math.Mod(t, day) != 0 }) {
			for _, reading := range times {
				for i, t := range readings(clock.times)[0] {
					reading[i] += t
				}
			}
		}
		return date, times
	case number != nil:
		return number, [][]float64{number.values}
	case clock != nil && len(columns) == 1:
		return clock, readings(clock.times)
	}
	return nil, nil
}

func (s *source) timeOrder(g *grid, c *column, readings [][]float64) ([]int, error) {
	if i := slices.IndexFunc(readings[0], math.IsNaN); i >= 0 {
		return nil, lineError(g.lines.of(i), "the row has values but no time")
	}
	var rows []int
	var times []float64
	if i := slices.IndexFunc(readings, slices.IsSorted); i >= 0 {
		readings = slices.DeleteFunc(readings[i:], func(r []float64) bool { return !slices.IsSorted(r) })
	} else if i := slices.IndexFunc(readings, isNewestFirst); i >= 0 {
		readings = slices.DeleteFunc(readings[i:], func(r []float64) bool { return !isNewestFirst(r) })
		rows = rowNumbers(g.lines.count)
		slices.Reverse(rows)
		s.note("the newest row comes first, so the rows are reversed")
	} else {
		line := g.lines.of(firstStepBack(readings[0]))
		if c.kind != dateKind && (c.kind == clockKind || !isEpoch(c.values)) {
			// A time of day may pass midnight, and a plain number may be a duration.
			return nil, s.doubt(line, c.title()+" steps back and holds no dates to sort by",
				"it is left out and the rows are taken in the order of the file")
		}
		rows = sortedRows(readings[0])
		if !slices.Equal(rows, sortedRows(readings[len(readings)-1])) {
			return nil, lineError(line, "the rows are out of order, and in "+show(c.first)+
				" either day or month may come first; sort the rows or write dates as 2026-01-31")
		}
		s.note("the time steps back on line " + strconv.Itoa(line) + ", so the rows are sorted by time")
	}
	uneven := math.MaxInt
	for _, times = range readings {
		slices.Sort(times)
		uneven = min(uneven, unevenSteps(times))
	}
	if slices.Equal(readings[0], times) && (c.kind == dateKind || c.kind != clockKind && isEpoch(times)) {
		s.times = instants(times, c.kind != dateKind)
	}
	if uneven > 0 {
		s.note(fmt.Sprintf("time steps far from the usual one: %d of %d; the values are taken as evenly spaced", uneven, len(times)-1))
	}
	return rows, s.checkRepeats(g, c, times)
}

func isNewestFirst(times []float64) bool {
	return slices.IsSortedFunc(times, func(a, b float64) int { return cmp.Compare(b, a) })
}

func firstStepBack(times []float64) int {
	i := 1
	for times[i] >= times[i-1] {
		i++
	}
	return i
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

// unevenSteps counts the steps that differ from the median by over half of it.
func unevenSteps(sorted []float64) int {
	steps := make([]float64, 0, len(sorted))
	for i := 1; i < len(sorted); i++ {
		if step := sorted[i] - sorted[i-1]; step > 0 {
			steps = append(steps, step)
		}
	}
	slices.Sort(steps)
	count := 0
	for _, step := range steps {
		if usual := steps[(len(steps)-1)/2]; math.Abs(step-usual) > usual/2 {
			count++
		}
	}
	return count
}

// checkRepeats lets a few repeated times pass, as when a clock is set back.
// Many mean that the rows belong to several series.
func (s *source) checkRepeats(g *grid, c *column, sorted []float64) error {
	repeats := len(sorted) - len(slices.Compact(sorted))
	cause := fmt.Sprintf("%s repeats in %d of %d rows", c.title(), repeats, g.lines.count)
	const outcome = "every row is kept"
	if repeats > 1 && 4*repeats > g.lines.count {
		return s.doubt(c.line, cause+", as in long form (time, name, value), which is not read", outcome)
	}
	if repeats > 0 {
		s.note(cause + "; " + outcome)
	}
	return nil
}

// withGaps makes gaps of the empty rows between values, which is how a table
// without times writes a step at which nothing was measured. In a lone column
// or between tabs, such a row is a blank line.
func (s *source) withGaps(g *grid) []int {
	n := g.lines.count
	empty := slices.DeleteFunc(g.emptyRows, func(row int) bool { return row == n })
	if len(g.columns) == 1 || g.tabs {
		empty = g.lines.skipped()
	}
	if len(empty) == 0 {
		return nil
	}
	if n > 2 && len(slices.Compact(slices.Clone(empty))) == n-1 {
		s.note("an empty row follows every row, so they are taken for spacing, not gaps")
		return nil
	}
	s.note(fmt.Sprintf("empty rows read as gaps: %d, the first after line %d", len(empty), g.lines.of(empty[0]-1)))
	rows := make([]int, 0, n+len(empty))
	for row := range n {
		for ; len(empty) > 0 && empty[0] == row; empty = empty[1:] {
			rows = append(rows, -1)
		}
		rows = append(rows, row)
	}
	return rows
}
