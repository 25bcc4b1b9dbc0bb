package dataset

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
)

// kind is what a cell looks like.
type kind int

const (
	missingKind kind = iota
	numberKind       // perhaps a malformed one, such as "12%"
	dateKind         // with or without a time of day
	clockKind        // a time of day alone
	textKind
)

func kindOf(cell []byte) kind {
	if _, ok := parseNumber(bytes.Replace(cell, []byte(","), []byte("."), 1)); ok {
		return numberKind
	}
	if isMissing(cell) {
		return missingKind
	}
	if k, ok := timeKind(string(cell)); ok {
		return k
	}
	if _, _, amount := cutAmount(cell); amount || isFailure(cell) {
		return numberKind
	}
	return textKind
}

func isTime(cell []byte) bool {
	k := kindOf(cell)
	return k == dateKind || k == clockKind
}

// isName also accepts names that start like a number, such as "5xx".
func isName(cell []byte) bool {
	k := kindOf(cell)
	if k == numberKind {
		_, unit, _ := cutAmount(cell)
		return strings.ContainsFunc(unit, unicode.IsLetter)
	}
	return k == textKind
}

// readTable reads separated text, such as CSV, TSV or a UCR file.
func readTable(src *source, in *lines) error {
	t := openTable(src, in)
	// The decimal mark matters only if a cell may hold a comma, or between
	// semicolons, where a point may group thousands.
	if t.sep == ';' || in.commas && (t.sep != ',' || in.quotes) {
		t.findDecimal()
	}
	err := readLayout(src, t)
	t.numbers.noteThousands(src.note)
	return err
}

// readLayout settles the layout from the flag, the file's name and its first rows.
func readLayout(src *source, t *table) error {
	head := t.peek(2)
	if len(head) == 0 || len(head[0]) == 0 {
		return readRows(src, t, false) // finds the fault, if there is one
	}
	first, last := head[0], head[len(head)-1]
	header := len(head) > 1 && (isHeader(first, last) || t.quotesOnlyFirstRow())
	width := max(len(withoutEmptyEnd(first)), len(withoutEmptyEnd(last)))
	if !header && len(head) > 1 && width > 2 && countsFromZero(first) {
		src.note("the first row counts from 0 and is read as data; remove it if it is a header")
	}
	switch {
	case len(head) == 1 && !slices.ContainsFunc(withoutEmptyEnd(first), func(c []byte) bool { return !isName(c) }):
		t.next()
		return lineError(t.line, "no values follow the header")
	case isName(first[0]) && width > 1 && len(withoutEmptyEnd(first)) == 1:
		t.next()
		return lineError(t.line, show(t.in.text)+" seems to be a title or a comment; remove the lines above the table")
	case width == 1 && (t.sep == noSeparator || src.Layout != Rows):
		// One --layout serves all of a command's files, so a lone column overrides it.
		return readGrid(t, &grid{src: src}, header)
	case src.Layout == UCR, src.Layout == "" && src.hasUCRName():
		return readUCR(src, t)
	case src.Layout == Rows, len(head) == 1 && !isLongRow(first):
		return readRows(src, t, len(head) > 1 && isRowsHeader(first, last))
	case header, src.Layout == Columns, src.Layout == Long, isLongRow(first), isTimeAndValue(first[:min(width, len(first))]):
		return readGrid(t, &grid{src: src}, header)
	}
	t.next()
	return ambiguous(t)
}

func (s *source) hasUCRName() bool {
	return strings.HasSuffix(s.stem, "_TRAIN") || strings.HasSuffix(s.stem, "_TEST")
}

// isLongRow reports whether a row is a time and a name, in either order, and a value.
func isLongRow(row [][]byte) bool {
	row = withoutEmptyEnd(row)
	return len(row) == 3 && (isTime(row[0]) && kindOf(row[1]) == textKind || kindOf(row[0]) == textKind && isTime(row[1])) &&
		(kindOf(row[2]) == numberKind || isMissing(row[2]))
}

func ambiguous(t *table) error {
	cause := ambiguousTable
	if t.sep == ',' && len(t.cells) == 2 && !bytes.Contains(t.in.text, []byte(".")) {
		cause += ", or --decimal comma if this is one column with decimal commas"
	}
	return lineError(t.line, cause)
}

// isHeader reports whether the first row names columns. Rows that each start
// with a name, as "web-1,3,4" does, have no header.
func isHeader(first, second [][]byte) bool {
	if len(second) == 0 {
		second = [][]byte{nil}
	}
	namesFollow := slices.ContainsFunc(first[1:], isName)
	switch {
	case len(first) == 1 && kindOf(first[0]) == numberKind && isName(second[0]):
		return false // values with units
	case isName(first[0]):
		return len(first) == 1 || namesFollow || !isName(second[0]) || roleOf(string(first[0]), 0).isHeading()
	case len(first[0]) == 0: // as pandas leaves it above the index
		return namesFollow || countsFromZero(first[1:]) || isName(second[0]) || isTime(second[0])
	}
	return isMissing(first[0]) && namesFollow
}

// isRowsHeader reports whether the first row names the steps of the series below.
func isRowsHeader(first, second [][]byte) bool {
	rest := withoutEmptyEnd(first[1:])
	switch {
	case len(rest) > 0 && !slices.ContainsFunc(rest, func(c []byte) bool { return !isName(c) && !isTime(c) }):
		return true
	case len(first[0]) == 0:
		return isHeader(first, second)
	}
	return roleOf(string(first[0]), 0).isHeading()
}

func isTimeAndValue(row [][]byte) bool {
	times := slices.IndexFunc(row, func(c []byte) bool { return !isTime(c) })
	return isTime(row[0]) && (times < 0 || times == len(row)-1)
}

func countsFromZero(cells [][]byte) bool {
	for i, cell := range cells {
		if v, ok := parseNumber(cell); !ok || v != float64(i) || bytes.ContainsRune(cell, '.') {
			return false
		}
	}
	return len(cells) > 0
}
