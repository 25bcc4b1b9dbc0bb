package dataset

import (
	"bytes"
	"fmt"
	"slices"
)

// openTable passes over what stands above a table: Excel's sep= line, a title,
// comments and details of the export. It drops no line that looks like data.
func openTable(src *source, in *lines) *table {
	t := &table{in: in, numbers: numbers{mark: src.Decimal}}
	skipBareRows(in)
	hint, hinted := bytes.CutPrefix(bytes.Trim(in.peek(1)[0], `" `), []byte("sep="))
	hinted = hinted && len(hint) > 0 && len(bytes.Trim(hint[1:], `,;"`)) == 0
	separator := func(head [][]byte) byte {
		if hinted {
			return hint[0]
		}
		return detectSeparator(head[:min(2, len(head))], src.Decimal)
	}
	if hinted {
		in.next()
	}
	if p := (preamble{in: in, separator: separator}); p.startsWithText() {
		skipPreamble(src, p)
	}
	skipBareRows(in)
	if len(in.peek(1)) > 0 {
		t.sep = separator(in.peek(2))
	}
	t.numbers.doubtPoints = t.sep == ';'
	return t
}

// skipBareRows drops rows of separators, which say nothing about those that follow.
func skipBareRows(in *lines) {
	for head := in.peek(2); len(head) > 1 && isBare(head[0]); head = in.peek(2) {
		in.next()
	}
}

func isBare(line []byte) bool { return len(bytes.Trim(line, ",;\t \"")) == 0 }

// preamble examines the first lines of a table.
type preamble struct {
	in        *lines
	separator func(head [][]byte) byte
}

func (p preamble) startsWithText() bool {
	head := p.in.peek(2)
	if len(head) < 2 {
		return false
	}
	first := usedCells(head[0], p.separator(head))
	at := slices.IndexFunc(first, func(c []byte) bool { return len(c) > 0 })
	return at >= 0 && (isName(first[at]) || slices.ContainsFunc(first[:min(len(first), 8)], isName))
}

func usedCells(line []byte, sep byte) [][]byte {
	cells, _ := splitCells(nil, line, sep)
	return withoutEmptyEnd(cells)
}

func skipPreamble(src *source, p preamble) {
	const reach = 64
	head := slices.Clone(p.in.window(reach))
	head = slices.DeleteFunc(head, func(l heldLine) bool { return isBare(l.text) })
	start, unitsRow := p.findHeader(head)
	for !unitsRow && start+1 < len(head) && p.isTitle(head[start:]) {
		start++
	}
	if start > 0 {
		src.note(fmt.Sprintf("the table starts on line %d; %s and any other text above it is left out", head[start].number, show(head[0].text)))
		for p.in.ahead[0].number < head[start].number {
			p.in.next()
		}
	}
	if unitsRow {
		row := head[start+1]
		src.note(fmt.Sprintf("line %d is taken for the units of the columns and left out", row.number))
		p.in.ahead = slices.DeleteFunc(p.in.ahead, func(l heldLine) bool { return l.number == row.number })
	}
	// NumPy and gnuplot write a header as a comment.
	if line := &p.in.ahead[0]; len(p.in.ahead) > 1 && isCommentedHeader(line.text, p.in.ahead[1].text) {
		line.text = trim(line.text)[1:]
	}
}

// findHeader returns the last row of names that has values below and none
// above, or the row before it if that has the names and this one the units.
func (p preamble) findHeader(head []heldLine) (start int, unitsRow bool) {
	for h := len(head) - 2; h > 0; h-- {
		sep := p.separator([][]byte{head[h].text, head[h+1].text})
		names := usedCells(head[h].text, sep)
		if slices.ContainsFunc(names, isValue) || !slices.ContainsFunc(names, isName) {
			continue
		}
		below, above := usedCells(head[h+1].text, sep), usedCells(head[h-1].text, sep)
		if !slices.ContainsFunc(below, func(c []byte) bool { return kindOf(c) != textKind && !isMissing(c) }) {
			continue
		}
		// A row of names with the table's width directly above makes two headers.
		twin := len(above) > 1 && len(above) >= len(below) && head[h-1].number+1 == head[h].number && !isComment(trim(head[h-1].text))
		switch {
		case twin && !slices.ContainsFunc(above, isValue) && !namesTime(names) && (namesTime(above) || areBracketed(names)) &&
			!slices.ContainsFunc(below, func(c []byte) bool { return kindOf(c) == textKind }):
			h, names, unitsRow = h-1, above, true
		case len(names) == 1 && head[h-1].number+1 == head[h].number && bytes.ContainsAny(names[0], "0123456789"):
			continue // perhaps a value with a word beside it
		case len(names) < len(below), twin && !namesTime(names) && !slices.ContainsFunc(above, isMissing):
			continue
		}
		setOff := namesTime(names) || h > 0 && head[h-1].number+1 < head[h].number
		if slices.ContainsFunc(head[:h], func(l heldLine) bool { return mayBeData(l.text, sep, len(names), setOff) }) {
			return 0, false
		}
		return h, unitsRow
	}
	return 0, false
}

func isValue(cell []byte) bool {
	return hasUnit(cell) || !isName(cell) && !isMissing(cell)
}

func namesTime(cells [][]byte) bool {
	return slices.ContainsFunc(cells, func(c []byte) bool { return roleOf(string(c), 1) == timeRole })
}

func areBracketed(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(c []byte) bool { return len(c) > 0 && c[0] != '(' && c[0] != '[' })
}

// mayBeData tells a row of the table from a detail such as "Rows,40", which
// may be as wide as a table of two columns if the header is clearly set off.
func mayBeData(line []byte, sep byte, width int, setOff bool) bool {
	cells := usedCells(line, sep)
	if len(cells) == 0 || isComment(trim(line)) && isName(cells[0]) {
		return false
	}
	values := 0
	for _, cell := range cells {
		if isValue(cell) {
			values++
		}
	}
	if sep == spaces && isName(cells[0]) && setOff {
		return values >= width-1 && len(cells) == width
	}
	return values > 1 || values == 1 && (!isName(cells[0]) || len(cells) >= width && (width != 2 || !setOff))
}

// isTitle reports whether a line is a comment, or one name above wider rows.
func (p preamble) isTitle(head []heldLine) bool {
	line, next := trim(head[0].text), trim(head[1].text)
	if hasUnit(next) || isNumber(next) && !bytes.ContainsRune(next, ' ') || isMissing(next) {
		return false // the header of a lone column
	}
	sep := p.separator([][]byte{next, head[min(2, len(head)-1)].text})
	cells, below := usedCells(line, sep), usedCells(next, sep)
	switch {
	case len(cells) == 0 || !isName(cells[0]):
		return false
	case line[0] == '#' && (sep == spaces || len(cells) != len(below) || next[0] == '#'):
		return !isCommentedHeader(line, next)
	}
	return len(cells) == 1 && len(below) > 1 && (sep != spaces || !isNumber(next))
}

func isCommentedHeader(line, next []byte) bool {
	names := bytes.Fields(line)
	return len(names) > 1 && string(names[0]) == "#" && len(names)-1 == len(bytes.Fields(next)) && roleOf(string(names[1]), 0) != dataRole
}
