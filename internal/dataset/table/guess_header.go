package table

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

const ambiguousTable = "a table without a header is ambiguous; pass --layout columns (a series in each column), " +
	"--layout rows (in each row) or --layout ucr (in each row, after its class)"

// openTable skips the preamble, the text above a table: Excel's sep= line, a title, comments and details of
// the export. It drops no line that looks like data.
func openTable(src *series.Source, in *text.Lines) *Scanner {
	t := &Scanner{in: in, numbers: text.NumberParser{Mark: src.Decimal}}
	skipSeparatorRows(in)
	hint, hinted := bytes.CutPrefix(bytes.Trim(in.Peek(1)[0], `" `), []byte("sep="))
	hinted = hinted && len(hint) > 0 && len(bytes.Trim(hint[1:], `,;"`)) == 0
	separator := func(head [][]byte) byte {
		if hinted {
			return hint[0]
		}
		return text.DetectSeparator(head[:min(2, len(head))], src.Decimal)
	}
	if hinted {
		in.Next()
	}
	if p := (preamble{in: in, separator: separator}); p.startsWithText() {
		skipPreamble(src, p)
	}
	skipSeparatorRows(in)
	if len(in.Peek(1)) > 0 {
		t.sep = separator(in.Peek(2))
	}
	t.numbers.PointsMayGroup = t.sep == ';'
	return t
}

// skipSeparatorRows drops leading rows that hold only separators.
func skipSeparatorRows(in *text.Lines) {
	for head := in.Peek(2); len(head) > 1 && onlySeparators(head[0]); head = in.Peek(2) {
		in.Next()
	}
}

func onlySeparators(line []byte) bool { return len(bytes.Trim(line, ",;\t \"")) == 0 }

// preamble examines the first lines of a table.
type preamble struct {
	in        *text.Lines
	separator func(head [][]byte) byte
}

func (p preamble) startsWithText() bool {
	head := p.in.Peek(2)
	if len(head) < 2 {
		return false
	}
	first := usedCells(head[0], p.separator(head))
	at := slices.IndexFunc(first, func(c []byte) bool { return len(c) > 0 })
	return at >= 0 && (text.IsName(first[at]) || slices.ContainsFunc(first[:min(len(first), 8)], text.IsName))
}

func usedCells(line []byte, sep byte) [][]byte {
	cells, _ := text.SplitCells(nil, line, sep)
	return text.TrimEmptyCells(cells)
}

func skipPreamble(src *series.Source, p preamble) {
	const reach = 64
	head := slices.Clone(p.in.Sample(reach))
	head = slices.DeleteFunc(head, func(l text.Line) bool { return onlySeparators(l.Text) })
	start, unitsRow := p.findHeader(head)
	for !unitsRow && start+1 < len(head) && p.isTitle(head[start:]) {
		start++
	}
	if start > 0 {
		src.Note(fmt.Sprintf("the table starts on line %d; %s and any other text above it is left out", head[start].Number, text.Quote(head[0].Text)))
		for p.in.Ahead[0].Number < head[start].Number {
			p.in.Next()
		}
	}
	if unitsRow {
		row := head[start+1]
		src.Note(fmt.Sprintf("line %d is taken for the units of the columns and left out", row.Number))
		p.in.Ahead = slices.DeleteFunc(p.in.Ahead, func(l text.Line) bool { return l.Number == row.Number })
	}
	// NumPy and gnuplot write a header as a comment.
	if line := &p.in.Ahead[0]; len(p.in.Ahead) > 1 && isCommentedHeader(line.Text, p.in.Ahead[1].Text) {
		line.Text = text.Trim(line.Text)[1:]
	}
}

// findHeader returns the last row of names that has values below it and none above. If that row holds units
// and the one above it the names, it returns that one, with unitsRow set.
func (p preamble) findHeader(head []text.Line) (start int, unitsRow bool) {
	for h := len(head) - 2; h > 0; h-- {
		sep := p.separator([][]byte{head[h].Text, head[h+1].Text})
		names := usedCells(head[h].Text, sep)
		if slices.ContainsFunc(names, isValue) || !slices.ContainsFunc(names, text.IsName) {
			continue
		}
		below, above := usedCells(head[h+1].Text, sep), usedCells(head[h-1].Text, sep)
		if !slices.ContainsFunc(below, func(c []byte) bool { return text.KindOf(c) != text.TextKind && !text.IsMissing(c) }) {
			continue
		}
		// A row of names with the table's width directly above makes two headers.
		twoHeaders := len(above) > 1 && len(above) >= len(below) && head[h-1].Number+1 == head[h].Number && !text.IsComment(text.Trim(head[h-1].Text))
		switch {
		case twoHeaders && !slices.ContainsFunc(above, isValue) && !namesTime(names) && (namesTime(above) || areBracketed(names)) &&
			!slices.ContainsFunc(below, func(c []byte) bool { return text.KindOf(c) == text.TextKind }):
			h, names, unitsRow = h-1, above, true
		case len(names) == 1 && head[h-1].Number+1 == head[h].Number && bytes.ContainsAny(names[0], "0123456789"):
			continue // perhaps a value with a word beside it
		case len(names) < len(below), twoHeaders && !namesTime(names) && !slices.ContainsFunc(above, text.IsMissing):
			continue
		}
		setOff := namesTime(names) || h > 0 && head[h-1].Number+1 < head[h].Number
		if slices.ContainsFunc(head[:h], func(l text.Line) bool { return mayBeData(l.Text, sep, len(names), setOff) }) {
			return 0, false
		}
		return h, unitsRow
	}
	return 0, false
}

func isValue(cell []byte) bool {
	return text.HasUnit(cell) || !text.IsName(cell) && !text.IsMissing(cell)
}

func namesTime(cells [][]byte) bool {
	return slices.ContainsFunc(cells, func(c []byte) bool { return RoleOf(string(c), 1) == TimeRole })
}

func areBracketed(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(c []byte) bool { return len(c) > 0 && c[0] != '(' && c[0] != '[' })
}

// mayBeData reports whether a line above the header could be a row of the table. A detail such as "Rows,40"
// is as wide as a table of two columns, and counts as a detail only if the header is setOff: it names a
// time or follows a blank line.
func mayBeData(line []byte, sep byte, width int, setOff bool) bool {
	cells := usedCells(line, sep)
	if len(cells) == 0 || text.IsComment(text.Trim(line)) && text.IsName(cells[0]) {
		return false
	}
	values := 0
	for _, cell := range cells {
		if isValue(cell) {
			values++
		}
	}
	if sep == text.Spaces && text.IsName(cells[0]) && setOff {
		return values >= width-1 && len(cells) == width
	}
	return values > 1 || values == 1 && (!text.IsName(cells[0]) || len(cells) >= width && (width != 2 || !setOff))
}

// isTitle reports whether a line is a comment, or one name above wider rows.
func (p preamble) isTitle(head []text.Line) bool {
	line, next := text.Trim(head[0].Text), text.Trim(head[1].Text)
	if text.HasUnit(next) || text.IsNumber(next) && !bytes.ContainsRune(next, ' ') || text.IsMissing(next) {
		return false // the header of a lone column
	}
	sep := p.separator([][]byte{next, head[min(2, len(head)-1)].Text})
	cells, below := usedCells(line, sep), usedCells(next, sep)
	switch {
	case len(cells) == 0 || !text.IsName(cells[0]):
		return false
	case line[0] == '#' && (sep == text.Spaces || len(cells) != len(below) || next[0] == '#'):
		return !isCommentedHeader(line, next)
	}
	return len(cells) == 1 && len(below) > 1 && (sep != text.Spaces || !text.IsNumber(next))
}

func isCommentedHeader(line, next []byte) bool {
	names := bytes.Fields(line)
	return len(names) > 1 && string(names[0]) == "#" && len(names)-1 == len(bytes.Fields(next)) && RoleOf(string(names[1]), 0) != DataRole
}

// findDecimal looks ahead for a value that decides the decimal mark, so that a "1,500" before it is read
// correctly.
func (t *Scanner) findDecimal() {
	const reach = 2000
	var cells [][]byte
	var labels []int
	for row, line := range t.in.Sample(reach) {
		cells, _ = text.SplitCells(cells[:0], line.Text, t.sep)
		for i, cell := range cells {
			if t.numbers.Mark != "" {
				return
			}
			if row == 0 && (RoleOf(string(cell), 1) >= ClassRole || suggestsSeries(string(cell))) {
				labels = append(labels, i)
			}
			isAddress := bytes.Count(cell, []byte(".")) == 3 // 10.100.200.123 is no grouped number
			if bytes.ContainsAny(cell, ".,") && !slices.Contains(labels, i) && !isAddress {
				t.numbers.Learn(cell, line.Number)
			}
		}
	}
}
