package table

import (
	"bytes"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// readLayout picks the layout from --layout, the file's name and the first rows, and calls its reader.
func readLayout(src *series.Source, t *Scanner) error {
	head := t.peek(2)
	if len(head) == 0 || len(head[0]) == 0 {
		return readRows(src, t, false) // reports the error, if there is one
	}
	first, last := head[0], head[len(head)-1]
	header := len(head) > 1 && (isHeader(first, last) || t.quotesOnlyFirstRow())
	width := max(len(text.TrimEmptyCells(first)), len(text.TrimEmptyCells(last)))
	if !header && len(head) > 1 && width > 2 && countsFromZero(first) {
		src.Note("the first row counts from 0 and is read as data; remove it if it is a header")
	}
	switch {
	case len(head) == 1 && !slices.ContainsFunc(text.TrimEmptyCells(first), func(c []byte) bool { return !text.IsName(c) }):
		t.Next()
		return text.ErrorAt(t.line, "no values follow the header")
	case text.IsName(first[0]) && width > 1 && len(text.TrimEmptyCells(first)) == 1:
		t.Next()
		return text.ErrorAt(t.line, text.Quote(t.in.Text)+" seems to be a title or a comment; remove the lines above the table")
	case width == 1 && (t.sep == text.NoSeparator || src.Layout != series.Rows):
		// One --layout applies to all of a command's files, so a lone column overrides it.
		return readGrid(t, &grid{src: src}, header)
	case src.Layout == series.UCR, src.Layout == "" && src.HasUCRName():
		return readUCR(src, t)
	case src.Layout == series.Rows, len(head) == 1 && !isLongRow(first):
		return readRows(src, t, len(head) > 1 && isRowsHeader(first, last))
	case header, src.Layout == series.Columns, src.Layout == series.Long, isLongRow(first), isTimeAndValue(first[:min(width, len(first))]):
		return readGrid(t, &grid{src: src}, header)
	}
	t.Next()
	return ambiguous(t)
}

// isLongRow reports whether a row is a time and a name, in either order, and a value.
func isLongRow(row [][]byte) bool {
	row = text.TrimEmptyCells(row)
	return len(row) == 3 && (text.IsTime(row[0]) && text.KindOf(row[1]) == text.TextKind || text.KindOf(row[0]) == text.TextKind && text.IsTime(row[1])) &&
		(text.KindOf(row[2]) == text.NumberKind || text.IsMissing(row[2]))
}

func ambiguous(t *Scanner) error {
	cause := ambiguousTable
	if t.sep == ',' && len(t.Cells) == 2 && !bytes.Contains(t.in.Text, []byte(".")) {
		cause += ", or --decimal comma if this is one column with decimal commas"
	}
	return text.ErrorAt(t.line, cause)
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
		return namesFollow || countsFromZero(first[1:]) || text.IsName(second[0]) || text.IsTime(second[0])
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
	return RoleOf(string(first[0]), 0).IsHeading()
}

func isTimeAndValue(row [][]byte) bool {
	times := slices.IndexFunc(row, func(c []byte) bool { return !text.IsTime(c) })
	return text.IsTime(row[0]) && (times < 0 || times == len(row)-1)
}

func countsFromZero(cells [][]byte) bool {
	for i, cell := range cells {
		if v, ok := text.ParseNumber(cell); !ok || v != float64(i) || bytes.ContainsRune(cell, '.') {
			return false
		}
	}
	return len(cells) > 0
}
