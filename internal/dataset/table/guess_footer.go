package table

import (
	"bytes"
	"fmt"
	"slices"
	"unicode"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// mayBeText is a quick test for a row that may be no part of the table.
func (g *grid) mayBeText(t *Scanner, used int) bool {
	if g.anchor == nil || t.split != nil {
		return false
	}
	if used <= g.anchor.position || used == 1 && g.needed > 1 || used > len(g.columns) || len(t.Cells) < g.needed || len(t.Cells[0]) > 0 && t.Cells[0][0] == '#' {
		return true
	}
	cell := t.Cells[g.anchor.position]
	if len(cell) == 0 || cell[0]-'0' <= 9 || cell[0] == '-' {
		return false
	}
	// Dates may start with a month's name, and are slow to classify.
	return g.anchor.kind == text.NumberKind || len(cell) < len("Jan 2026") || !bytes.ContainsAny(cell[:len("Jan 2026")], "0123456789") || g.isSetOff(t)
}

// isSetOff reports whether an empty row comes before the current one.
func (g *grid) isSetOff(t *Scanner) bool { return t.line > g.lines.Of(g.lines.Count-1)+1 }

// skipText reports whether the current row is a comment, the header again, or the start of a legend.
// It skips a legend to its end.
func (g *grid) skipText(t *Scanner) bool {
	cells := text.TrimEmptyCells(t.Cells)
	isHeader := g.headerLine > 0 && len(cells) == g.needed && !slices.ContainsFunc(g.columns[:min(len(cells), len(g.columns))], func(c *column) bool {
		return len(c.headings) == 0 || c.headings[0] != string(cells[c.position])
	})
	isComment := bytes.HasPrefix(cells[0], []byte("#")) && g.columns[0].kind != text.TextKind && text.KindOf(cells[0]) == text.TextKind
	// Without times, nothing would show that another series starts here.
	if g.timed && (isHeader || isComment) {
		g.src.NoteSeries(fmt.Sprintf("line %d is a comment or the header again, and is left out", t.line))
		return true
	}
	const reach, fewestLetters = 200, 3
	letters := len(bytes.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return r
		}
		return -1
	}, t.in.Text))
	if g.src.SkipFooter > 0 || letters < fewestLetters || g.holdsData(cells) ||
		!isComment && !g.isSetOff(t) && (len(cells) >= g.needed || len(cells) > 1 && g.columns[0].kind == text.TextKind || g.anchor.position >= len(cells) && len(t.Cells) >= g.needed) {
		return false
	}
	// In a row of the table, a label stands beside any value.
	if g.columns[0].kind == text.TextKind && len(t.Cells) >= g.needed && (len(cells) > 1 || g.columns[0].labels.dropped || g.columns[0].knows(cells[0])) {
		return false
	}
	for n := 1; t.in.Has(n); n++ {
		if n > reach || g.holdsData(t.usedCells(t.in.Ahead[n-1].Text, t.sep)) {
			return false
		}
	}
	g.skipLegend(g.src, t)
	return true
}

// knows reports whether a row above has this label.
func (c *column) knows(cell []byte) bool {
	_, seen := c.labels.places[string(cell)]
	return seen
}

// holdsData reports whether a row has two values, or starts with one that could stand in the first column.
// A sentence that starts with a number could not, nor could a footnote's number below dates.
func (g *grid) holdsData(cells [][]byte) bool {
	first := slices.IndexFunc(cells, isValue)
	if first == 0 && (text.IsTime(cells[0]) || g.columns[0].kind == text.NumberKind && (len(cells) > 1 || g.needed <= 1 || !text.IsName(cells[0]))) {
		return true
	}
	return first >= 0 && slices.ContainsFunc(cells[first+1:], isValue)
}

// endsAbove reports whether a legend starts at the current row: below an empty one, and too short for the header's times.
func (r *rowTable) endsAbove(t *Scanner) bool {
	const reach = 200
	short := func(cells [][]byte) bool {
		return 2*len(cells) <= len(r.columns) || len(text.TrimEmptyCells(cells)) <= 2
	}
	if r.headerTimes == nil || r.src.SkipFooter > 0 || len(r.rows) == 0 || t.line == r.lines.Of(len(r.rows)-1)+1 || !short(t.Cells) || !text.IsName(t.Cells[0]) {
		return false
	}
	for n := 1; t.in.Has(n); n++ {
		if n > reach || !short(t.cellsOf(t.in.Ahead[n-1].Text, t.sep)) {
			return false
		}
	}
	r.skipLegend(r.src, t)
	return true
}

func (d *description) skipLegend(src *series.Source, t *Scanner) {
	src.Note(fmt.Sprintf("the table ends above line %d; %s and any other text below it is left out", t.line, text.Quote(bytes.Join(text.TrimEmptyCells(t.Cells), []byte(" ")))))
	d.skipFooter = len(t.in.Ahead) + 1
	t.footer = d.skipFooter
}
