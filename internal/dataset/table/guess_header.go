package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// guessStart finds the separator, and skips the text above a table: Excel's sep= line, a title, comments and
// details of the export. It skips no line that looks like data, but returns the line of a header below such lines.
func guessStart(src *series.Source, t *Scanner, d *description) (rival int) {
	p := preamble{Scanner: t, decimal: src.Decimal}
	p.given, _ = text.SeparatorNamed(src.Separator)
	if head := t.sample(1); len(head) > 0 {
		hint, hinted := bytes.CutPrefix(bytes.Trim(head[0].Text, `" `), []byte("sep="))
		if hinted && len(hint) > 0 && len(bytes.Trim(hint[1:], `,;"`)) == 0 {
			t.skipTo(head[0].Number)
			if p.given == text.NoSeparator {
				p.given = hint[0]
			}
		}
	}
	const reach = 64
	headerRows := *cmp.Or(src.HeaderRows, new(0))
	if src.SkipRows != nil {
		d.skipRows = *src.SkipRows
		t.skipTo(d.skipRows)
	}
	t.apostrophes = slices.ContainsFunc(t.sample(reach), func(l text.Line) bool {
		if bytes.IndexByte(l.Text, '\'') < 0 {
			return false
		}
		first, _, _ := bytes.Cut(text.Trim(l.Text), []byte{p.separator(l, l)})
		return inApostrophes(first)
	})
	if head := t.sample(reach); src.SkipRows == nil && len(head) > 1 {
		var start int
		if start, rival = p.findStart(head, headerRows); start > 0 {
			d.skipRows = head[start].Number - 1
			src.Note(fmt.Sprintf("the table starts on line %d; %s and any other text above it is left out", d.skipRows+1, text.Quote(head[0].Text)))
			t.skipTo(d.skipRows)
		}
	}
	head := t.sample(reach)
	if len(head) == 0 {
		return rival
	}
	t.skipTo(head[0].Number - 1)
	// NumPy and gnuplot write a header as a comment.
	if len(head) > 1 && isCommentedHeader(head[0].Text, head[1].Text, headerRows > 0) {
		head[0].Text = text.Trim(head[0].Text)[1:]
		t.in.Ahead[0].Text = head[0].Text
	}
	t.sep = p.separator(head[0], head[min(1, len(head)-1)])
	if sep, ok := p.hasRowNames(head); ok && (src.HeaderRows == nil || *src.HeaderRows == 1) {
		t.sep, d.rowNames = sep, true
	}
	t.numbers.PointsMayGroup = t.sep == ';'
	return rival
}

// skipTo drops the lines up to a number.
func (t *Scanner) skipTo(line int) {
	for t.in.Has(1) && t.in.Ahead[0].Number <= line {
		t.in.Next()
	}
}

// preamble examines the first lines of a table.
type preamble struct {
	*Scanner
	given   byte // the separator, if a flag or a hint gives it
	decimal text.Decimal
}

func (p preamble) separator(line, next text.Line) byte {
	if p.given != text.NoSeparator {
		return p.given
	}
	return text.DetectSeparator([][]byte{line.Text, next.Text}, p.decimal)
}

// findStart returns the index of the table's first line, and the number of a line that could be it instead.
// headerRows is the value of that flag, or 0.
func (p preamble) findStart(head []text.Line, headerRows int) (start, rival int) {
	start, rival = p.findHeader(head)
	if start > 0 {
		// The header may begin above the line that would do as one.
		sep := p.separator(head[start], head[start+1])
		start = max(0, start-max(0, headerRows-p.countHeaderRows(head[start:], sep)))
	}
	for start+1 < len(head) && p.isTitle(head[start:]) {
		start++
	}
	return start, rival
}

// findHeader returns the start of the last header that has values below it and no data above.
func (p preamble) findHeader(head []text.Line) (start, rival int) {
	for h := len(head) - 2; h > 0; h-- {
		if differInNumbers(head[h].Text, head[h+1].Text) {
			continue
		}
		sep := p.separator(head[h], head[h+1])
		if rowSep, ok := p.hasRowNames(head[h:]); ok && bytes.HasPrefix(head[h].Text, []byte(`"`)) {
			sep = rowSep
		} else if !p.endsHeader(head, h, sep) {
			continue
		}
		top := p.headerTop(head, h, sep)
		names, below := p.usedCells(head[top].Text, sep), p.usedCells(head[h+1].Text, sep)
		setOff := slices.ContainsFunc(names, namesTime) || top > 0 && head[top-1].Number+1 < head[top].Number
		// Numbers in another arrangement are a title or details of the export, if the header names the time or they have another width.
		timed := slices.ContainsFunc(names, func(c []byte) bool { return namesTime(c) || RoleOf(string(c), 1) == CalendarRole })
		dataLines, details := 0, true
		for _, line := range head[:top] {
			if cells := p.usedCells(line.Text, sep); mayBeData(line.Text, cells, sep, len(names), setOff) {
				dataLines++
				details = details && !haveSameKinds(cells, below) &&
					(timed && text.IsName(cells[0]) || dataLines < 3 && (timed || len(names) > 1 && len(cells) != len(names)))
			}
		}
		switch {
		case !details:
			rival = head[top].Number
		case !p.outweighs(head[:top], len(head)-h-1):
			return top, 0
		}
	}
	return 0, rival
}

// outweighs reports whether some lines hold more rows of data, by their own separator, than a table below them has.
// That table is then their legend.
func (p preamble) outweighs(lines []text.Line, rows int) bool {
	for _, line := range lines {
		if cells := p.usedCells(line.Text, p.separator(line, line)); len(cells) > 1 && !text.IsComment(text.Trim(line.Text)) &&
			(isValue(cells[0]) || len(cells) > 2 && isValue(cells[len(cells)-2])) && isValue(cells[len(cells)-1]) {
			rows--
		}
	}
	return rows < 0
}

// differInNumbers is a quick test for two rows of data: but for their numbers they are the same.
func differInNumbers(a, b []byte) bool {
	const numeric = "0123456789.-"
	for len(a) > 0 || len(b) > 0 {
		a, b = bytes.TrimLeft(a, numeric), bytes.TrimLeft(b, numeric)
		if len(a) == 0 || len(b) == 0 || a[0] != b[0] {
			return len(a)+len(b) == 0
		}
		a, b = a[1:], b[1:]
	}
	return true
}

// endsHeader reports whether line h holds names, and the next line values.
func (p preamble) endsHeader(head []text.Line, h int, sep byte) bool {
	names, below, above := p.usedCells(head[h].Text, sep), p.usedCells(head[h+1].Text, sep), p.usedCells(head[h-1].Text, sep)
	adjacent := head[h-1].Number+1 == head[h].Number
	switch {
	case len(names) == 1 && adjacent && bytes.ContainsAny(names[0], "0123456789"):
		return false // perhaps a value with a word beside it
	case countTimes(names) > 0:
		return countTimes(below) == 0 && slices.ContainsFunc(below, isValue)
	case adjacent && len(names) == len(above) && len(below) > 1 && !slices.ContainsFunc(above, isValue):
		names = names[:min(len(names), len(below))] // an instrument's settings may follow
	}
	return namesValues(names, below) && (len(names) >= len(below) || p.namesIndex(head, h, sep))
}

// namesIndex reports whether line h names only the index, below the other names, as pandas writes it.
func (p preamble) namesIndex(head []text.Line, h int, sep byte) bool {
	cells, above, below := p.cellsOf(head[h].Text, sep), p.usedCells(head[h-1].Text, sep), p.cellsOf(head[h+1].Text, sep)
	used := len(text.TrimEmptyCells(cells))
	if used > 1 && namesTime(cells[used-1]) && !slices.ContainsFunc(cells[:used-1], text.IsName) {
		used = 1
	}
	return used < len(above) && len(cells) >= len(above) && (used == 1 || used < len(text.TrimEmptyCells(below))) && len(below) >= len(above) &&
		isValue(below[0]) && !slices.ContainsFunc(above, isValue)
}

// headerTop returns the first line of the header that ends on line h.
func (p preamble) headerTop(head []text.Line, h int, sep byte) int {
	top := h
	if p.namesIndex(head, h, sep) {
		top--
	}
	for top > 0 && p.isHeaderAbove(head, top, sep) {
		names, above := p.usedCells(head[top].Text, sep), p.usedCells(head[top-1].Text, sep)
		width := min(len(names), len(p.usedCells(head[h+1].Text, sep)))
		plain := !slices.ContainsFunc(above, isValue)
		switch {
		case len(names) == 0:
			return top
		case hasRepeats(names) && (plain || text.IsName(above[0])) && len(p.cellsOf(head[top-1].Text, sep)) >= width:
		case !plain || len(above) < width || slices.ContainsFunc(names, namesTime):
			return top
		case slices.ContainsFunc(above, namesTime), areBracketed(names), slices.ContainsFunc(names[width:], isValue),
			top > 1 && slices.ContainsFunc(p.usedCells(head[top-2].Text, sep), namesTime):
		case RoleOf(string(names[0]), 1).IsHeading(), top == h && slices.ContainsFunc(above, text.IsMissing):
			return top
		}
		top--
	}
	return top
}

// isHeaderAbove reports whether the line above line h could be part of the same header.
func (p preamble) isHeaderAbove(head []text.Line, h int, sep byte) bool {
	line := head[h-1]
	return line.Number+1 == head[h].Number && !text.IsComment(text.Trim(line.Text)) && len(p.usedCells(line.Text, sep)) > 1
}

// namesValues reports whether a row has no values, and a name above one of the values below it.
// A formatted value above a plain number is a unit, such as "0.01 sec".
func namesValues(names, below [][]byte) bool {
	named := false
	for i, name := range names {
		unit := text.HasUnit(name)
		if isValue(name) && (!unit || i >= len(below) || !text.IsNumber(below[i])) {
			return false
		}
		named = named || !unit && text.IsName(name) && slices.ContainsFunc(below[min(i, len(below)):min(i+1, len(below))], isValueLike)
	}
	return named
}

func isValue(cell []byte) bool {
	return text.HasUnit(cell) || !text.IsName(cell) && !text.IsMissing(cell)
}

// isValueLike is isValue that also counts a number with an unknown suffix.
func isValueLike(cell []byte) bool {
	return text.KindOf(cell) != text.TextKind && !text.IsMissing(cell)
}

func namesTime[T string | []byte](name T) bool { return RoleOf(string(name), 1) == TimeRole }

func areBracketed(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(c []byte) bool { return len(c) > 0 && c[0] != '(' && c[0] != '[' })
}

func hasRepeats(names [][]byte) bool {
	seen := map[string]bool{}
	for _, name := range names {
		if seen[string(name)] && len(name) > 0 {
			return true
		}
		seen[string(name)] = true
	}
	return false
}

func haveSameKinds(a, b [][]byte) bool {
	n := min(len(a), len(b))
	return (len(a) == len(b) || text.IsTime(a[0])) &&
		slices.EqualFunc(a[:n], b[:n], func(x, y []byte) bool {
			return text.IsMissing(x) || text.IsMissing(y) || text.KindOf(x) == text.KindOf(y)
		})
}

// mayBeData reports whether a line above the header could be a row of the table. A detail such as "Rows,40"
// is as wide as a table of two columns, and counts as a detail only if the header is setOff: it names a
// time or follows a blank line.
func mayBeData(line []byte, cells [][]byte, sep byte, width int, setOff bool) bool {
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
	if _, ok := p.hasRowNames(head); ok && line[0] == '"' || text.HasUnit(next) || text.IsNumber(next) && !bytes.ContainsRune(next, ' ') || text.IsMissing(next) {
		return false // the header of a lone column
	}
	sep := p.separator(text.Line{Text: next}, head[min(2, len(head)-1)])
	cells, below := p.usedCells(line, sep), p.usedCells(next, sep)
	switch {
	case len(cells) == 0 || !text.IsName(cells[0]):
		return false
	case line[0] == '#' && (sep == text.Spaces || len(cells) != len(below) || next[0] == '#'):
		return !isCommentedHeader(line, next, false)
	}
	return len(cells) == 1 && len(below) > 1 && (sep != text.Spaces || !text.IsNumber(next))
}

// isCommentedHeader reports whether a line is "# time a b". Unless a flag has stated that
// there is a header, its first name must be that of a time or an index.
func isCommentedHeader(line, next []byte, stated bool) bool {
	names := bytes.Fields(line)
	return len(names) > 1 && string(names[0]) == "#" && len(names)-1 == len(bytes.Fields(next)) && (stated || RoleOf(string(names[1]), 0) != DataRole)
}

// hasRowNames reports whether a header lacks a cell for the first column, which is quoted, counts from 1 or holds labels.
// That is how R writes a table. It also returns the separator, which a header of one name lacks.
func (p preamble) hasRowNames(head []text.Line) (sep byte, ok bool) {
	const reach = 8
	if len(head) < 2 || text.IsComment(text.Trim(head[0].Text)) {
		return 0, false
	}
	sep = p.separator(head[1], head[min(2, len(head)-1)])
	names := p.cellsOf(head[0].Text, sep)
	if len(names) == 0 || slices.ContainsFunc(names, func(c []byte) bool { return !text.IsName(c) }) {
		return 0, false
	}
	quoted, bare := bytes.HasPrefix(head[0].Text, []byte(`"`)), len(head) > 2 && len(names) > 1
	last := 0
	for i, line := range head[1:min(reach, len(head))] {
		cells := p.cellsOf(line.Text, sep)
		if len(cells) != len(names)+1 || len(cells[len(names)]) == 0 || i == 0 && !slices.ContainsFunc(cells[1:], isValue) {
			return 0, false
		}
		quoted = quoted && line.Text[0] == '"' && (len(names) > 1 || !bytes.HasSuffix(line.Text, []byte(`"`)) && !text.IsTime(cells[0]))
		// One unquoted decimal comma would give a row one more cell too.
		number, _ := strconv.Atoi(string(cells[0])) // a subset keeps the numbers of its rows
		isRowName := number == i+1 || sep != ',' && number > last || sep != ',' && text.IsTime(cells[0]) || sep == '\t' && text.IsName(cells[0])
		last = number
		bare = bare && isRowName && (sep != ',' || bytes.ContainsAny(line.Text, ".-:") || !RoleOf(string(names[0]), 0).IsHeading())
	}
	return sep, quoted || bare
}

// guessDecimal looks ahead for a value that decides the decimal mark, so that a "1,500" before it is read
// correctly. The mark matters only if a cell may hold a comma, or between semicolons, where a point may group thousands.
func guessDecimal(t *Scanner) {
	const reach = 2000
	if t.sep != ';' && (!t.in.HasCommas || t.sep == ',' && !t.in.HasQuotes) {
		return
	}
	var cells [][]byte
	var labels []int
	for row, line := range t.sample(reach) {
		cells, _ = text.SplitCells(cells[:0], line.Text, t.sep)
		for i, cell := range cells {
			if t.numbers.Mark != "" {
				return
			}
			if row == 0 && (RoleOf(string(cell), 1) >= ClassRole || suggestsSeries(string(cell))) {
				labels = append(labels, i)
			}
			if bytes.ContainsAny(cell, ".,") && !slices.Contains(labels, i) && !isAddress(cell) {
				t.numbers.Learn(cell, line.Number)
			}
		}
	}
}
