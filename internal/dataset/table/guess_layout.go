package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

const ambiguousTable = "a table without a header is ambiguous; pass --layout columns (a series in each column), " +
	"--layout rows (in each row), --layout ucr (in each row, after its class), or --columns to choose the values"

const maxHeaderRows = 8

// guessLayout sets the layout and the rows of the header, from the flags, the file's name and the first rows.
func guessLayout(src *series.Source, t *Scanner, d *description) error {
	lines := t.sample(2 * maxHeaderRows)
	if len(lines) == 0 {
		return series.ErrNoValues
	}
	first := t.cellsOf(lines[0].Text, t.sep)
	if len(text.TrimEmptyCells(first)) == 0 {
		t.Next()
		return cmp.Or(t.err, series.ErrNoValues)
	}
	stated, depth := src.HeaderRows != nil, t.countHeaderRows(lines, t.sep)
	if stated {
		depth = max(1, *src.HeaderRows)
	}
	body, several := t.cellsOf(lines[min(depth, len(lines)-1)].Text, t.sep), len(lines) > 1
	used := len(text.TrimEmptyCells(first))
	width := max(used, len(text.TrimEmptyCells(body)))
	header := several && (d.rowNames || depth > 1 || isHeader(first, body) || quotesOnlyFirstRow(t, lines))
	if stated {
		header = *src.HeaderRows > 0
	}
	refuse := func(cause string) error { return text.ErrorAt(lines[0].Number, cause) }
	times, told := 0, src.Layout != "" || src.NamesColumns()
	if several && (!stated || header) && countTimes(body) == 0 {
		times = countTimes(first)
	}

	d.layout = series.Columns
	switch {
	case !stated && !several && !slices.ContainsFunc(first[:used], func(c []byte) bool { return !text.IsName(c) }):
		return refuse("no values follow the header; pass --separator if its cells are not told apart")
	case !stated && !d.rowNames && text.IsName(first[0]) && width > 1 && used == 1:
		return refuse(text.Quote(lines[0].Text) + " seems to be a title or a comment; pass --skip-rows to leave out the lines above the table")
	case width == 1 && (t.sep == text.NoSeparator || src.Layout != series.Rows):
		// One --layout applies to all of a command's files, so a lone column overrides it.
		header = header || !stated && isPandasZero(src, t)
	case src.Layout == series.UCR, !told && src.HasUCRName() && (!stated || !header):
		d.layout, header = series.UCR, stated && header
	case src.Layout == series.Rows, !several && !isLongRow(first) && !src.NamesColumns():
		d.layout, header = series.Rows, stated && header || !stated && several && (times > 0 || depth > 1 || d.rowNames || isRowsHeader(first, body))
	case src.Layout == "" && src.TimeColumn == "" && times > 0 && times < used && !startsWithSteps(first, body):
		if len(first[0]) == 0 && !slices.ContainsFunc(body, text.IsName) {
			return refuse("the header has times, so each row may be a series; pass --layout rows, or --layout columns if each column is")
		}
		d.layout, header = series.Rows, true
	case header, isLongRow(first), isTimeAndValue(first[:min(width, len(first))]):
	case !told:
		if t.sep == ',' && len(first) == 2 && !bytes.Contains(lines[0].Text, []byte(".")) {
			return refuse(ambiguousTable + ", or --decimal comma if this is one column with decimal commas")
		}
		return refuse(ambiguousTable)
	case !stated && !src.NamesColumns() && src.Layout != series.Long && text.IsName(first[0]):
		return refuse("it is unclear whether this row is a header; pass --header-rows 1 if so, or --layout rows if each row starts with the name of a series")
	}
	switch steps := first[leadingLabels(first):used]; {
	case header:
		d.headerRows = depth
	case !stated && width == 1 && text.IsName(first[0]):
		return refuse("it is unclear whether this row is a header; pass --header-rows 0 or 1")
	case !stated && src.SkipRows != nil && d.skipRows > 0:
		// With two sets, the flag may have been meant for the other.
		src.Note(fmt.Sprintf("--skip-rows passes over %d lines, and no header follows them", d.skipRows))
	case !stated && several && width > 2 && countsFrom(0, first):
		src.Note("the first row counts from 0 and is read as data; pass --header-rows 1 if it is a header")
	case !stated && several && d.layout == series.Rows && len(steps) > 3 && (countsFrom(0, steps) || countsFrom(1, steps)):
		src.Note("the first row counts upwards and is read as a series; pass --header-rows 1 if it is a header")
	}
	return nil
}

// countHeaderRows counts the first line, and those of units or further names between it and the values.
func (t *Scanner) countHeaderRows(lines []text.Line, sep byte) int {
	first := t.usedCells(lines[0].Text, sep)
	if !slices.ContainsFunc(first[:min(len(first), 8)], text.IsName) {
		return 1
	}
	rows := [][][]byte{first}
	for depth := 1; depth < min(maxHeaderRows+1, len(lines)); depth++ {
		body := t.cellsOf(lines[depth].Text, sep)
		width := max(2, len(text.TrimEmptyCells(body)))
		continues := func(row [][]byte) bool {
			if len(row) == len(first) {
				row = row[:min(len(row), width)] // an instrument's settings may follow
			}
			if !namesValues(row, body) || len(first) > max(len(body), len(rows[1])) {
				return false
			}
			// A row of labels and gaps is data, but it would have a time where the next row has.
			time := slices.IndexFunc(body, text.IsTime)
			return !text.IsName(body[0]) || time >= 0 && time < len(row) && len(body) > 2 && text.IsName(row[time]) || len(row[0]) == 0
		}
		if depth > 1 && len(body) > 1 && !slices.ContainsFunc(rows[1:], func(row [][]byte) bool { return !continues(row) }) {
			return depth
		}
		// Lines that each start with their name, above times. Numbers among them are data, unless the last names the time.
		if last := rows[depth-1]; depth > 1 && len(body) > 1 && text.IsTime(body[0]) && len(first) == len(body) &&
			(len(last) == 1 && namesTime(last[0]) || !slices.ContainsFunc(slices.Concat(rows...), text.IsNumber)) {
			return depth
		}
		row := text.TrimEmptyCells(body)
		if len(row) == 0 || isValue(row[0]) && !text.HasUnit(row[0]) {
			break
		}
		rows = append(rows, row)
	}
	return 1
}

// isPandasZero reports whether a lone column starts with the name 0, which pandas gives to one that has none.
// Where the values leave that open, it notes so.
func isPandasZero(src *series.Source, t *Scanner) bool {
	const reach = 200
	if string(text.Trim(t.sample(1)[0].Text)) != "0" {
		return false
	}
	var values []float64
	floats, padded := true, false
	for _, line := range t.sample(reach)[1:] {
		if v, ok := text.ParseNumber(text.Trim(line.Text)); ok {
			values = append(values, v)
			floats, padded = floats && bytes.ContainsAny(line.Text, ".e"), padded || bytes.HasSuffix(line.Text, []byte(".0"))
		}
	}
	if len(values) < 2 {
		return false
	}
	low, high := slices.Min(values), slices.Max(values)
	apart := max(low, -high) > (high-low)/2
	// What writes 10.0 would write a first value as 0.0.
	if floats && padded && apart {
		return true
	}
	if floats || apart {
		src.Note("the 0 on the first line is read as a value; pass --header-rows 1 if it is a header, as pandas writes one")
	}
	return false
}

// quotesOnlyFirstRow reports whether quotes mark a header whose names are like values.
func quotesOnlyFirstRow(t *Scanner, lines []text.Line) bool {
	first, quote := text.Trim(lines[0].Text), []byte(`"`)
	cells := t.usedCells(first, t.sep)
	return len(cells) > 0 && bytes.Count(first, quote) == 2*len(cells) && !bytes.Contains(lines[1].Text, quote) &&
		!slices.ContainsFunc(cells, func(c []byte) bool { return bytes.ContainsRune(c, ',') && text.IsNumber(c) })
}

// startsWithSteps reports whether the first column is a time or an index. Dates in the header then name series.
func startsWithSteps(header, body [][]byte) bool {
	if len(body) == 0 || text.IsTime(body[0]) {
		return true
	}
	role := RoleOf(string(header[0]), 0)
	if labels := slices.IndexFunc(header, func(c []byte) bool { return timeIn(c) != "" }); role == IndexRole && labels > 1 && labels <= len(body) &&
		slices.ContainsFunc(body[1:labels], text.IsName) {
		return false // saved with the index, before the names of the rows
	}
	if len(header[0]) == 0 {
		return string(body[0]) == "0"
	}
	if isClockName(string(header[0])) {
		return true
	}
	return role != DataRole && role != NameRole && role != ClassRole && nameKey(string(header[0])) != "id" && (role != IndexRole || !text.IsName(body[0]))
}

// isLongRow reports whether a row is a time and a name, in either order, and a value.
func isLongRow(row [][]byte) bool {
	row = text.TrimEmptyCells(row)
	return len(row) == 3 && (text.IsTime(row[0]) && text.KindOf(row[1]) == text.TextKind || text.KindOf(row[0]) == text.TextKind && text.IsTime(row[1])) &&
		(text.KindOf(row[2]) == text.NumberKind || text.IsMissing(row[2]))
}

// isHeader reports whether the first row names columns. Rows that each start
// with a name, as "web-1,3,4" does, have no header.
func isHeader(first, second [][]byte) bool {
	if len(second) == 0 {
		second = [][]byte{nil}
	}
	namesFollow := slices.ContainsFunc(first[1:], text.IsName)
	switch {
	case len(first) == 1 && text.KindOf(first[0]) == text.NumberKind && text.IsName(second[0]):
		return false // values with units
	case text.IsName(first[0]):
		return len(first) == 1 || namesFollow || !text.IsName(second[0]) || RoleOf(string(first[0]), 0).IsHeading()
	case len(first[0]) == 0: // as pandas leaves it above the index
		return namesFollow || countsFrom(0, first[1:]) || text.IsName(second[0]) || text.IsTime(second[0]) || countTimes(first) > 0
	}
	return text.IsMissing(first[0]) && namesFollow
}

// isRowsHeader reports whether the first row names the steps of the series below.
func isRowsHeader(first, second [][]byte) bool {
	rest := text.TrimEmptyCells(first[1:])
	switch {
	case len(rest) > 0 && !slices.ContainsFunc(rest, func(c []byte) bool { return !text.IsName(c) && !text.IsTime(c) }):
		return true
	case len(first[0]) == 0:
		return isHeader(first, second)
	}
	return RoleOf(string(first[0]), 0).IsHeading() || text.IsName(first[0]) && len(second) > 0 && isValue(second[0])
}

func isTimeAndValue(row [][]byte) bool {
	times := slices.IndexFunc(row, func(c []byte) bool { return !text.IsTime(c) })
	return text.IsTime(row[0]) && (times < 0 || times == len(row)-1)
}

func countsFrom(start int, cells [][]byte) bool {
	for i, cell := range cells {
		if v, ok := text.ParseNumber(cell); !ok || v != float64(start+i) || bytes.ContainsRune(cell, '.') {
			return false
		}
	}
	return len(cells) > 0
}
