package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// grid holds a table by columns, before it is decided which of them are series.
type grid struct {
	src        *series.Source
	columns    []*column
	blankGaps  bool          // a blank line is a row without values
	timed      bool          // the header names a time
	headerLine int           // 0 without a header
	lines      text.RowLines // of each row that is not empty
	emptyRows  []int         // for each row of bare separators, the row that follows it
}

func (g *grid) read(t *Scanner, header bool) error {
	needed := len(g.columns) // the cells of the first row, without the empty ones at its end
	for t.Next() {
		used := len(text.TrimEmptyCells(t.Cells))
		if used == 0 || g.timed && !slices.ContainsFunc(t.Cells, func(c []byte) bool { return !text.IsMissing(c) }) {
			if g.lines.Count > 0 && len(t.Cells) >= needed {
				g.emptyRows = append(g.emptyRows, g.lines.Count)
			}
			continue
		}
		if g.columns == nil {
			needed = used
			if err := g.start(t, header); err != nil {
				return err
			}
			if header {
				continue
			}
		}
		if used > len(g.columns) || len(t.Cells) < needed {
			return text.ErrorAt(t.line, fmt.Sprintf("the first row has %d cells, but this one has %d", needed, max(used, min(len(t.Cells), needed))))
		}
		if err := g.addRow(t); err != nil {
			return err
		}
	}
	g.blankGaps = (len(g.columns) == 1 || t.sep == '\t') && !t.in.Wrapped && t.split == nil
	return t.Finish()
}

// start makes the columns from the first row.
func (g *grid) start(t *Scanner, header bool) error {
	names, line := make([]string, len(t.Cells)), 0
	if header {
		for i := range names {
			names[i], line = t.label(i), t.line
		}
	} else if text.IsName(t.Cells[0]) && g.src.Layout != series.Long && !isLongRow(t.Cells) {
		return text.ErrorAt(t.line, "it is unclear whether this row is a header; "+
			"pass --layout rows if each row starts with the name of a series, or put a header of names first")
	}
	return g.name(names, line)
}

// name makes the columns from a header, or from empty names if its line is 0.
func (g *grid) name(names []string, line int) error {
	if err := g.src.Budget.Spend(series.Overhead * len(names)); err != nil {
		return err
	}
	g.headerLine = line
	for i, name := range names {
		c := &column{position: i, name: name}
		if line > 0 {
			c.role = RoleOf(name, i)
			g.timed = g.timed || c.role == TimeRole
		}
		g.columns = append(g.columns, c)
	}
	return nil
}

// addRow takes a row that lacks at most the unnamed columns at the end.
func (g *grid) addRow(t *Scanner) error {
	for len(g.columns) > len(t.Cells) {
		last := len(g.columns) - 1
		if g.columns[last].kind != text.MissingKind {
			return text.ErrorAt(t.line, fmt.Sprintf("a row above has %d cells, but this one has %d", last+1, len(t.Cells)))
		}
		g.columns = g.columns[:last]
	}
	g.lines.Add(t.line)
	for i, c := range g.columns {
		if err := c.add(g, t, t.Cells[i]); err != nil {
			return err
		}
	}
	return nil
}

// column collects one column of a table. Its first value decides its kind.
type column struct {
	name     string
	position int // from 0
	role     Role
	kind     text.Kind
	first    string // the first value, as written
	line     int    // of the first value

	values   []float64        // for numbers, and until the kind is known
	times    text.TimeReaders // for dates and clocks
	labels   dictionary       // for text
	variesAt int              // for text: the first line with another value
	units    text.UnitParser
}

// title names the column in a message.
func (c *column) title() string {
	if c.name == "" {
		return "column " + strconv.Itoa(c.position+1)
	}
	return "column " + text.Quote(c.name)
}

// isLabel reports whether even numbers in the column are only text.
func (c *column) isLabel() bool { return c.role == ClassRole || c.role == NameRole }

// varies reports whether the column is text that could tell series apart.
func (c *column) varies() bool { return c.variesAt > 0 && !c.labels.dropped }

// repeatsOften reports whether there are two rows or more for each distinct value.
func (c *column) repeatsOften() bool {
	if c.kind == text.TextKind {
		return 2*len(c.labels.texts) <= len(c.labels.codes)
	}
	return 2*series.CountRepeats(c.values) >= len(c.values)
}

// text is the cell of a row as a label, or "".
func (c *column) text(row int) string {
	switch {
	case c.kind == text.NumberKind && !math.IsNaN(c.values[row]):
		return strconv.FormatFloat(c.values[row], 'f', -1, 64)
	case c.kind == text.TextKind && !c.labels.dropped:
		return c.labels.texts[c.labels.codes[row]]
	}
	return ""
}

func (c *column) add(g *grid, t *Scanner, cell []byte) error {
	// As a name, NA may be North America.
	if c.kind == text.MissingKind && (!text.IsMissing(cell) || c.isLabel() && len(cell) > 0) {
		if err := c.setKind(g, cell, t.line); err != nil {
			return err
		}
	}
	switch c.kind {
	case text.MissingKind, text.NumberKind:
		return c.addNumber(t, cell)
	case text.TextKind:
		return c.addText(g, t, cell)
	}
	if text.IsMissing(cell) {
		cell = nil
	}
	if !c.times.Add(string(cell)) {
		return t.CellError(c.position, text.Quote(cell)+" is not a time like "+text.Quote(c.first)+" above it")
	}
	return nil
}

func (c *column) addNumber(t *Scanner, cell []byte) error {
	v, fault := c.units.Read(&t.numbers, cell, t.line)
	if fault != "" {
		return t.CellError(c.position, fault)
	}
	if len(c.values) == cap(c.values) {
		c.values = slices.Grow(c.values, len(c.values)) // append's small steps would take most of the time
	}
	c.values = append(c.values, v)
	return nil
}

func (c *column) addText(g *grid, t *Scanner, cell []byte) error {
	named := c.isLabel() || g.src.Layout == series.Long
	if !named && text.IsNumber(cell) && !suggestsSeries(c.name) {
		return text.ErrorAt(c.line, text.Quote(c.first)+" is text, but "+c.title()+" has a number on line "+strconv.Itoa(t.line)+
			"; empty the cell, or remove the line if it is a title or a second header")
	}
	if c.variesAt == 0 && string(cell) != c.first && len(cell) > 0 {
		c.variesAt = t.line
	}
	return c.labels.add(text.UnescapeFormula(cell), g.src.Budget, named)
}

// setKind fixes the kind from the first value, and converts the gaps above it.
func (c *column) setKind(g *grid, cell []byte, line int) error {
	c.kind, c.first, c.line = text.KindOf(cell), string(cell), line
	if c.isLabel() || c.kind == text.NumberKind && !text.HasUnit(cell) && text.IsName(cell) && suggestsSeries(c.name) {
		c.kind = text.TextKind
	}
	switch c.kind {
	case text.TextKind:
		c.labels.places = map[string]uint32{}
		for range c.values {
			if err := c.labels.add(nil, g.src.Budget, true); err != nil {
				return err
			}
		}
	case text.DateKind, text.ClockKind:
		c.times = text.NewTimeReaders(c.kind, g.src.Dates)
		for range c.values {
			c.times.Add("")
		}
	default:
		return nil
	}
	c.values = nil
	return nil
}

// dictionary keeps a column of text as a code for each row.
type dictionary struct {
	codes   []uint32
	texts   []string
	places  map[string]uint32
	size    int  // of the texts, in bytes
	dropped bool // it grew too large to be the names of series, and was discarded
}

func (d *dictionary) add(cell []byte, b *text.Budget, keep bool) error {
	if d.dropped {
		return nil
	}
	code, seen := d.places[string(cell)]
	if !seen {
		d.size += len(cell)
		if !keep && d.size > 1<<20+8*len(d.codes) {
			*d = dictionary{dropped: true}
			return nil
		}
		code, d.texts = uint32(len(d.texts)), append(d.texts, string(cell))
		d.places[d.texts[code]] = code
		if err := b.Spend(8 + len(cell)/8); err != nil {
			return err
		}
	}
	d.codes = append(d.codes, code)
	return nil
}
