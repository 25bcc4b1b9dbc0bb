package text

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"
)

// ErrOpenQuote is the error for a badly quoted cell.
var ErrOpenQuote = errors.New("a quote does not close at the end of its cell")

// Separators that do not stand for one literal character.
const (
	NoSeparator byte = 0   // a lone column
	Spaces      byte = ' ' // any run of spaces and tabs
)

// SeparatorNamed returns the separator that a value of --separator stands for.
func SeparatorNamed(name string) (sep byte, ok bool) {
	switch name {
	case "tab", `\t`:
		return '\t', true
	case "space":
		return Spaces, true
	}
	if len(name) != 1 || name[0] > '~' || strings.ContainsAny(name, "\"\r\n") {
		return NoSeparator, false
	}
	return name[0], true
}

// DetectSeparator guesses the separator from the first two lines. A comma is tried last because it may be a
// decimal mark. Spaces count only if the second line has them too, since the name of a lone column may hold
// some.
func DetectSeparator(head [][]byte, decimal Decimal) byte {
	first, last := maskQuoted(head[0]), maskQuoted(head[len(head)-1])
	has := func(line []byte, c byte) bool { return bytes.IndexByte(line, c) >= 0 }
	for _, sep := range []byte{'\t', ';', '|'} {
		if has(first, sep) && has(last, sep) && (has(Trim(first), sep) || !has(first, ',')) {
			return sep
		}
	}
	if has(first, ',') && (decimal != Comma || KindOf(Trim(first)) == TextKind) {
		return ','
	}
	// A title or a short first row may lack the separator of the second.
	for _, sep := range []byte{'\t', ';', ','} {
		if sep != ',' && has(Trim(first), sep) || has(Trim(last), sep) && KindOf(Trim(last)) == TextKind {
			return sep
		}
	}
	if has(Trim(first), ' ') && has(Trim(last), ' ') && !hasKnownUnit(Trim(last)) {
		return Spaces
	}
	return NoSeparator
}

// UnescapeFormula drops the apostrophe that keeps a name from running as a formula.
func UnescapeFormula(cell []byte) []byte {
	if len(cell) > 1 && cell[0] == '\'' && bytes.IndexByte([]byte("=+-@"), cell[1]) >= 0 {
		return cell[1:]
	}
	return cell
}

// maskQuoted returns a line with each quoted part replaced by one letter.
func maskQuoted(line []byte) []byte {
	if bytes.IndexByte(line, '"') < 0 {
		return line
	}
	parts := bytes.Split(line, []byte(`"`))
	for i := 1; i < len(parts); i += 2 {
		parts[i] = []byte("q")
	}
	return slices.Concat(parts...)
}

// SplitCells appends the trimmed, unquoted cells of a line. It reports false
// for a quote that does not close where a cell ends. Cells point into the
// line: encoding/csv would copy it, and cannot split at runs of spaces.
func SplitCells(cells [][]byte, line []byte, sep byte) ([][]byte, bool) {
	quotes := bytes.IndexByte(line, '"') >= 0
	if !quotes && sep != Spaces && sep != NoSeparator {
		// Cells are short, so one loop is faster than a search for each.
		start := 0
		for i, c := range line {
			if c == sep {
				cells, start = append(cells, Trim(line[start:i])), i+1
			}
		}
		return append(cells, Trim(line[start:])), true
	}
	for {
		if sep == Spaces {
			line = Trim(line)
			if len(line) == 0 {
				return cells, true
			}
		}
		end := cellEnd(line, sep)
		cell := Trim(line[:end])
		if quotes && len(cell) > 0 && cell[0] == '"' {
			var closed bool
			cell, line, closed = cutQuoted(line[bytes.IndexByte(line, '"')+1:])
			end = cellEnd(line, sep)
			if !closed || len(Trim(line[:end])) > 0 {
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
	case NoSeparator:
	case Spaces:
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
			return Trim(bytes.ReplaceAll(text[:i], []byte(`""`), []byte(`"`))), text[i+1:], true
		default:
			return Trim(text[:i]), text[i+1:], true
		}
	}
	return nil, nil, false
}

// TrimEmptyCells drops the empty cells that end a row.
func TrimEmptyCells(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// Kind is what a cell looks like.
type Kind int

// The kinds of cell.
const (
	MissingKind Kind = iota
	NumberKind       // perhaps a malformed one, such as "12%"
	DateKind         // with or without a time of day
	ClockKind        // a time of day alone
	TextKind
)

// KindOf classifies a cell by its text alone.
func KindOf(cell []byte) Kind {
	if _, ok := ParseNumber(bytes.Replace(cell, []byte(","), []byte("."), 1)); ok {
		return NumberKind
	}
	if IsMissing(cell) {
		return MissingKind
	}
	if k := timeKind(string(cell)); k != TextKind {
		return k
	}
	if _, _, amount := cutAmount(cell); amount || isErrorValue(cell) {
		return NumberKind
	}
	return TextKind
}

// IsTime reports whether a cell is a date or a time of day.
func IsTime(cell []byte) bool {
	k := KindOf(cell)
	return k == DateKind || k == ClockKind
}

// IsName reports whether a cell is text, counting text that starts like a number, such as "5xx".
func IsName(cell []byte) bool {
	k := KindOf(cell)
	if k == NumberKind {
		_, unit, _ := cutAmount(cell)
		return strings.ContainsFunc(unit, unicode.IsLetter)
	}
	return k == TextKind
}
