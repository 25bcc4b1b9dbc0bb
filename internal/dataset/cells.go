package dataset

import (
	"bytes"
	"slices"
)

// Two separators are not characters of the text.
const (
	noSeparator byte = 0   // a lone column
	spaces      byte = ' ' // any run of spaces and tabs
)

// detectSeparator looks at the first two lines. A comma comes last because it
// may be a decimal mark, and spaces count only if the second line has them,
// because the name of a lone column may.
func detectSeparator(head [][]byte, decimal Decimal) byte {
	first, last := unquoted(head[0]), unquoted(head[len(head)-1])
	has := func(line []byte, c byte) bool { return bytes.IndexByte(line, c) >= 0 }
	for _, sep := range []byte{'\t', ';', '|'} {
		if has(first, sep) && has(last, sep) && (has(trim(first), sep) || !has(first, ',')) {
			return sep
		}
	}
	if has(first, ',') && (decimal != Comma || kindOf(trim(first)) == textKind) {
		return ','
	}
	// A title or a short first row may lack the separator of the second.
	for _, sep := range []byte{'\t', ';', ','} {
		if sep != ',' && has(trim(first), sep) || has(trim(last), sep) && kindOf(trim(last)) == textKind {
			return sep
		}
	}
	if has(trim(first), ' ') && has(trim(last), ' ') && !hasKnownUnit(trim(last)) {
		return spaces
	}
	return noSeparator
}

func hasKnownUnit(cell []byte) bool {
	number, unit, ok := cutAmount(cell)
	_, known := measureOf(unit)
	return ok && known && !bytes.ContainsRune(number, ' ')
}

// unguarded drops the apostrophe that keeps a name from running as a formula.
func unguarded(cell []byte) []byte {
	if len(cell) > 1 && cell[0] == '\'' && bytes.IndexByte([]byte("=+-@"), cell[1]) >= 0 {
		return cell[1:]
	}
	return cell
}

// unquoted returns a line with each quoted part replaced by one letter.
func unquoted(line []byte) []byte {
	if bytes.IndexByte(line, '"') < 0 {
		return line
	}
	parts := bytes.Split(line, []byte(`"`))
	for i := 1; i < len(parts); i += 2 {
		parts[i] = []byte("q")
	}
	return slices.Concat(parts...)
}

// splitCells appends the trimmed, unquoted cells of a line. It reports false
// for a quote that does not close where a cell ends. Cells point into the
// line: encoding/csv would copy it, and cannot split at runs of spaces.
func splitCells(cells [][]byte, line []byte, sep byte) ([][]byte, bool) {
	quotes := bytes.IndexByte(line, '"') >= 0
	for {
		if sep == spaces {
			line = trim(line)
			if len(line) == 0 {
				return cells, true
			}
		}
		end := cellEnd(line, sep)
		cell := trim(line[:end])
		if quotes && len(cell) > 0 && cell[0] == '"' {
			var closed bool
			cell, line, closed = cutQuoted(line[bytes.IndexByte(line, '"')+1:])
			end = cellEnd(line, sep)
			if !closed || len(trim(line[:end])) > 0 {
				return cells, false
			}
		}
		cells = append(cells, cell)
		if end == len(line) {
			return cells, true
		}
		line = line[end+1:]
	}
}

func cellEnd(line []byte, sep byte) int {
	end := -1
	switch sep {
	case noSeparator:
	case spaces:
		end = slices.IndexFunc(line, func(c byte) bool { return c == ' ' || c == '\t' })
	default:
		end = bytes.IndexByte(line, sep)
	}
	if end < 0 {
		return len(line)
	}
	return end
}

// cutQuoted cuts at the closing quote; a doubled quote stands for one.
func cutQuoted(text []byte) (cell, rest []byte, closed bool) {
	doubled := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] != '"':
		case i+1 < len(text) && text[i+1] == '"':
			doubled = true
			i++
		case doubled:
			return trim(bytes.ReplaceAll(text[:i], []byte(`""`), []byte(`"`))), text[i+1:], true
		default:
			return trim(text[:i]), text[i+1:], true
		}
	}
	return nil, nil, false
}

// withoutEmptyEnd drops the empty cells that end a row.
func withoutEmptyEnd(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}
