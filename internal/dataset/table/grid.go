package table

import (
	"bytes"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// grid holds a table by columns.
type grid struct {
	*description
	src       *series.Source
	timed     bool          // the header names a time
	blankGaps bool          // a blank line is a row without values
	lines     text.RowLines // of each row that is not empty
	emptyRows []int         // for each row of bare separators, the row that follows it
	ragged    int           // rows of another width, which --columns lets pass
	anchor    *column       // the first column of numbers or times

	// What the times will take is charged row by row, so that a table is refused before it passes the limit.
	timeCost, reserved int
}

// load reads the rows below the header.
func (g *grid) load(t *Scanner) error {
	g.timed = len(g.time) > 0 || slices.ContainsFunc(g.columns, func(c *column) bool { return c.role == TimeRole })
	for t.Next() {
		used := len(text.TrimEmptyCells(t.Cells))
		if used == 0 || g.timed && !slices.ContainsFunc(t.Cells, func(c []byte) bool { return !text.IsMissing(c) }) {
			if g.lines.Count > 0 && len(t.Cells) >= g.needed {
				g.emptyRows = append(g.emptyRows, g.lines.Count)
			}
			continue
		}
		if g.mayBeText(t, used) && g.skipText(t) {
			continue
		}
		if err := g.addRow(t, used); err != nil {
			return t.adviseFooter(err, g.lines.Count)
		}
	}
	if err := t.Finish(); err != nil {
		return err
	}
	if g.lines.Count == 0 {
		return series.ErrNoValues
	}
	g.blankGaps = (len(g.columns) == 1 || t.sep == '\t') && !t.in.Wrapped && t.split == nil
	g.src.Budget.Refund(g.reserved)
	copied := 0
	for _, c := range g.columns {
		c.values = c.numbers.All()
		// The columns' blocks lie among one another, so the space of one cannot hold the next.
		if copied += len(c.values); copied > 4<<20 {
			debug.FreeOSMemory()
			copied = 0
		}
	}
	g.noteCells(t)
	return nil
}

// noteCells notes what was assumed about single cells.
func (g *grid) noteCells(t *Scanner) {
	if t.sep == text.NoSeparator && g.src.Decimal == "" && t.numbers.Mark == text.Comma {
		g.src.Note("read as one column with decimal commas")
	}
	if name := g.columns[0].name; len(g.columns) == 1 && g.src.HeaderRows == nil && slices.ContainsFunc(bytes.Fields([]byte(name)), text.IsNumber) {
		g.src.Note(text.Quote(name) + " is taken for a header, not a value; --header-rows 0 says that there is none")
	}
	if i := slices.IndexFunc(g.columns, func(c *column) bool { return c.units.First != "" }); i >= 0 {
		u := g.columns[i].units
		g.src.Note(fmt.Sprintf("values with units, which may be rounded, are read in their base unit: %s as %s",
			text.Quote(u.First), strconv.FormatFloat(u.Value, 'f', -1, 64)))
	}
	if g.ragged > 0 {
		g.src.Note(fmt.Sprintf("rows that are longer or shorter than the first, and are read from the left: %d", g.ragged))
	}
}

func (g *grid) addRow(t *Scanner, used int) error {
	// A row may lack the columns at the end that have had no value.
	width := len(g.columns)
	for width > len(t.Cells) && width > g.needed && g.columns[width-1].kind == text.MissingKind {
		width--
	}
	if used > width || len(t.Cells) < width {
		if g.src.Columns == "" {
			return text.ErrorAt(t.line, fmt.Sprintf("the first row has %d cells, but this one has %d; pass --columns to read rows of any length, "+
				"or --skip-rows if the table starts further down", width, max(used, min(len(t.Cells), width))))
		}
		g.ragged++
	}
	g.lines.Add(t.line)
	for i, c := range g.columns {
		var cell []byte
		if i < len(t.Cells) {
			cell = t.Cells[i]
		}
		if err := g.addCell(c, t, cell); err != nil {
			if !g.canDrop(c) {
				return err
			}
			*c = column{name: c.name, position: c.position, kind: text.TextKind, dropped: true, labels: dictionary{dropped: true}}
		}
	}
	g.reserved += g.timeCost
	return g.src.Budget.Spend(g.timeCost + max(0, len(g.columns)-len(t.Cells)))
}

// canDrop reports whether flags make a column needless, so that a bad cell in it does no harm.
func (g *grid) canDrop(c *column) bool {
	if c.use != guessedUse || g.src.Budget.Left < 0 {
		return false
	}
	if c.times != nil || c.role == TimeRole || c.role == CalendarRole {
		return g.src.TimeColumn != ""
	}
	return g.src.Columns != ""
}

func (g *grid) addCell(c *column, t *Scanner, cell []byte) error {
	if c.kind == text.MissingKind {
		// As a name, NA may be North America.
		if text.IsMissing(cell) && (!c.isLabel() || len(cell) == 0) {
			c.numbers.Append(math.NaN())
			return c.noteGapWord(cell, g)
		}
		if err := g.setKind(c, cell, t.line); err != nil {
			return err
		}
	}
	switch c.kind {
	case text.NumberKind:
		v, fault := c.units.Read(&t.numbers, cell, t.line)
		if fault != "" {
			return t.numberError(c.position, fault)
		}
		c.numbers.Append(v)
		return nil
	case text.TextKind:
		return g.addText(c, t, cell)
	}
	if text.IsMissing(cell) {
		cell = nil
	}
	if !c.times.Add(string(cell)) {
		return t.CellError(c.position, text.Quote(cell)+" is not a time like "+text.Quote(c.first)+" above it; pass --time-column none to read no times")
	}
	return nil
}

// noteGapWord keeps "unknown" at the top of a column, which is a name if the column proves to be text.
func (c *column) noteGapWord(cell []byte, g *grid) error {
	if c.labels.codes == nil && (g.lines.Count > 1 || !bytes.EqualFold(cell, []byte("unknown"))) {
		return nil
	}
	return c.labels.add(cell, g.src.Budget, true)
}

func (g *grid) addText(c *column, t *Scanner, cell []byte) error {
	named := c.isLabel() || g.src.Layout == series.Long
	if !named && !c.dropped && !g.canDrop(c) && mayBeNumber(cell) && text.IsNumber(cell) && !isAddress(cell) && !suggestsSeries(c.name) && !isIDName(c.name) {
		return text.ErrorAt(c.line, fmt.Sprintf("%s is text, but %s has a number on line %d; pass --gap-value %[1]s if it marks a gap, "+
			"--header-rows %[4]d if it is part of the header, --id-column if it names a series, or --columns to choose other columns",
			text.Quote(c.first), c.title(), t.line, g.headerRows+g.lines.Count-1))
	}
	return c.addLabel(cell, t, named)
}

// isAddress reports whether a cell may be an IPv4 address, which looks like a grouped number.
func isAddress(cell []byte) bool { return bytes.Count(cell, []byte(".")) == 3 }

// mayBeNumber spares most words a parse.
func mayBeNumber(cell []byte) bool { return len(cell) > 0 && cell[0]|0x20-'a' >= 26 }

// setKind fixes the kind from the first value, and converts the gaps above it.
func (g *grid) setKind(c *column, cell []byte, line int) error {
	const exactDigits = 15
	c.kind, c.first, c.line = text.KindOf(cell), string(cell), line
	switch {
	case c.use == valueUse:
		c.kind = text.NumberKind
	case c.use == timeUse, c.kind == text.DateKind && c.role == ClassRole && c.use == guessedUse && !g.timed: // CloudWatch's "Label"
	case c.isLabel(), c.kind == text.NumberKind && isAddress(cell) && !text.IsNumber(cell), c.kind == text.NumberKind && (suggestsSeries(c.name) && !text.HasUnit(cell) && text.IsName(cell) ||
		isIDName(c.name) && len(cell) > exactDigits && !bytes.ContainsAny(cell, ".,") && c.position > 0):
		c.kind = text.TextKind
	}
	if c.kind != text.TextKind && (g.anchor == nil || c.position < g.anchor.position) {
		g.anchor = c
	}
	if v, _ := text.ParseNumber(cell); g.src.TimeColumn != series.None &&
		(c.kind == text.DateKind || (c.role == TimeRole || c.use == timeUse || suggestsTime(c.name)) && text.IsEpoch([]float64{v})) {
		g.timeCost = series.TimeCost
	}
	switch gaps := g.lines.Count - 1; c.kind {
	case text.TextKind:
		if c.labels.codes != nil {
			c.variesAt = line
		}
		for len(c.labels.codes) < gaps {
			if err := c.labels.add(nil, g.src.Budget, true); err != nil {
				return err
			}
		}
	case text.DateKind, text.ClockKind:
		c.times = text.NewTimeReaders(c.kind, g.src.Dates)
		for range gaps {
			c.times.Add("")
		}
	default:
		return nil
	}
	c.numbers = text.Values{}
	return nil
}
