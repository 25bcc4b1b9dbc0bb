package table

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// timeIn returns the time that a cell of a header gives, or "": a date, a time of day, or a year such as
// 2026, X2026 or "2026 [YR2026]", or a month or week such as 202601.
func timeIn(cell []byte) string {
	year, _, _ := bytes.Cut(bytes.TrimLeft(cell, "XYF"), []byte(" [YR"))
	if n, err := strconv.Atoi(string(year)); err == nil && len(year) == 4 && n >= 1700 && n <= 2200 {
		return string(year)
	}
	if _, isNumber := text.ParseNumber(cell); isNumber {
		v := []float64{numberOf(string(cell))}
		if len(cell) == len("20260131") && text.CompactDates(v) != nil || len(cell) == len("202601") && text.CountWeeks(v) != nil {
			return string(cell)
		}
	} else if text.IsTime(cell) || isShortMonth(cell) {
		return string(cell)
	}
	return ""
}

// isShortMonth recognises Excel's Jan-26. The number may be a year or a day, so it gives no date.
func isShortMonth(cell []byte) bool {
	if len(cell) != len("Jan-06") {
		return false
	}
	_, err := time.Parse("Jan-06", string(cell))
	return err == nil
}

func numberOf(cell string) float64 {
	v, _ := text.ParseNumber([]byte(cell))
	return v
}

// countTimes counts the times in a row that has three or more after any names, and no other value.
// Years, months and weeks must come in order, a few apart, or they could be values.
func countTimes(row [][]byte) int {
	const fewest, reach = 3, 32
	var times []string
	for i, cell := range row {
		if len(times) == reach {
			return len(text.TrimEmptyCells(row)) - i + reach // the rest would take long, and change nothing
		}
		if stamp := timeIn(cell); stamp != "" {
			times = append(times, stamp)
		} else if isValue(cell) {
			return 0
		}
		if n := len(times); n > 1 && len(times[n-1]) <= len("202601") && numberOf(times[n-1]) > 0 {
			// Below a heading, years may be uneven.
			widest, even := 25.0, !text.IsName(row[0])
			if len(times[n-1]) == len("202601") {
				widest = 100
			}
			step, first := numberOf(times[n-1])-numberOf(times[n-2]), numberOf(times[1])-numberOf(times[0])
			if step*first <= 0 || max(step, -step) > widest || even && n == fewest && step != first {
				return 0
			}
		}
	}
	if len(times) < fewest {
		return 0
	}
	return len(times)
}

// leadingLabels counts the cells of a row before its first value. Only the first may be a time.
func leadingLabels(row [][]byte) (count int) {
	for i, cell := range row {
		if text.IsName(cell) && (i == 0 || !text.HasUnit(cell)) || i == 0 && text.IsTime(cell) {
			count = i + 1
		} else if len(cell) > 0 {
			break
		}
	}
	return count
}

// guessRowValues decides which columns hold values, where each row is a series. The others are labels.
func guessRowValues(src *series.Source, t *Scanner, d *description) {
	const reach = 16
	for d.headerLine > 0 && len(d.columns) > 1 && d.columns[len(d.columns)-1].name == "" && d.columns[len(d.columns)-1].use == guessedUse {
		d.columns = d.columns[:len(d.columns)-1]
	}
	if i := slices.IndexFunc(d.columns, func(c *column) bool { return c.role == ClassRole && c.use == guessedUse }); i >= 0 {
		d.class = d.columns[i]
	}
	if src.Columns == "" {
		free := slices.DeleteFunc(slices.Clone(d.columns), func(c *column) bool { return c.use != guessedUse || c == d.class })
		d.values = slices.DeleteFunc(slices.Clone(free), func(c *column) bool { return timeIn([]byte(c.name)) == "" })
		if len(d.values) == 0 || 2*len(d.values) < len(free) && len(d.values) < 3 {
			from := d.firstValue(t.peek(reach))
			d.values = slices.DeleteFunc(free, func(c *column) bool { return c.position < from })
			d.openEnded = len(d.values) > 0 && d.values[len(d.values)-1] == d.columns[len(d.columns)-1]
		}
	}
	for _, c := range d.values {
		c.use = valueUse
		d.headerTimes = append(d.headerTimes, timeIn([]byte(c.name)))
	}
	if src.TimeColumn == series.None || slices.Contains(d.headerTimes, "") {
		d.headerTimes = nil
	}
	d.labels = slices.DeleteFunc(slices.Clone(d.columns), func(c *column) bool { return c.use == valueUse || c == d.class })
	if d.headerLine > 0 && src.Layout == "" && src.HeaderRows == nil {
		src.Note("line " + strconv.Itoa(d.headerLine) + " is taken for a header of times, and each row for a series; pass --time-column 1 if each column is one")
	} else if d.headerLine > 0 && src.HeaderRows == nil {
		src.Note("line " + strconv.Itoa(d.headerLine) + " is taken for a header, not a series")
	}
}

// firstValue returns the position of the first column of values, where the header has no times to show it.
func (d *description) firstValue(rows [][][]byte) int {
	from := leadingLabels(rows[0])
	if d.headerLine == 0 {
		return from
	}
	// In "store,t1,t2,t3" or "lat,long,1,2,3", numbered names follow the labels.
	stem := func(c *column) string { return strings.TrimRight(c.name, "0123456789") }
	numbered := slices.IndexFunc(d.columns, func(c *column) bool { return stem(c) != c.name })
	if numbered >= 0 && len(d.columns) >= numbered+3 && stem(d.columns[numbered+1]) == stem(d.columns[numbered]) && stem(d.columns[numbered+2]) == stem(d.columns[numbered]) {
		from = max(from, numbered)
	}
	if i := slices.IndexFunc(d.columns, func(c *column) bool { return hasWord(c.name, "jan", "january") }); i >= 0 && i+12 <= len(d.columns) && hasWord(d.columns[i+1].name, "feb", "february") {
		from = max(from, i)
	}
	for from < len(d.columns)-1 && (isPlaceName(d.columns[from].name) || from == 0 && d.columns[0].role.IsHeading() || d.columns[from].role == NameRole) {
		from++
	}
	return from
}

// guessIDs takes as few labels as tell the rows apart: text before numbers, and from the left.
func (r *rowTable) guessIDs() {
	switch {
	case r.src.IDColumn != "" || r.channels || len(r.rows) == 0 || len(r.labels) == 0:
	case len(r.labels[0].labels.texts) == len(r.rows) && r.labels[0].position == 0 && !r.labels[0].knows(nil):
		r.ids = r.labels[:1]
	default:
		numeric := func(c *column) bool { return c.position > 0 && text.IsNumber([]byte(c.first)) }
		groups := allRows(len(r.rows))
		unnamed := func(rows []int) bool { return strings.Trim(idOf(r.ids, rows[0]), "/") == "" }
		for _, wantNumbers := range []bool{false, true} {
			for _, c := range r.labels {
				if numeric(c) != wantNumbers || c.first == "" || wantNumbers && (isPlaceName(c.name) || len(r.ids) > 0 && !isIDName(c.name)) {
					continue
				}
				if split := groupRows(groups, c); len(split) > len(groups) || slices.ContainsFunc(groups, unnamed) {
					r.ids, groups = append(r.ids, c), split
				}
			}
		}
		// A label that all rows share adds nothing to another.
		if varying := slices.DeleteFunc(slices.Clone(r.ids), func(c *column) bool { return len(c.labels.texts) == 1 }); len(varying) > 0 {
			r.ids = varying
		}
		r.ids = inFileOrder(r.ids)
	}
	for _, c := range r.ids {
		c.use = idUse // so that it is read as under the flag
	}
	if others := slices.DeleteFunc(slices.Clone(r.labels), func(c *column) bool { return slices.Contains(r.ids, c) || c.first == "" }); len(others) > 0 && r.src.Columns == "" {
		r.src.Note("taken for labels, not values: " + titles(others[:min(len(others), 8)]) + "; --columns chooses the values")
	}
}
