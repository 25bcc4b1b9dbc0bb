package dataset

import (
	"math"
	"slices"
	"strconv"
)

// column collects one column of a table. Its first value decides its kind.
type column struct {
	name     string
	position int // from 0
	role     role
	kind     kind
	first    string // the first value, as written
	line     int    // of the first value

	values   []float64   // for numbers, and until the kind is known
	times    timeReaders // for dates and clocks
	labels   dictionary  // for text
	variesAt int         // for text: the first line with another value
	units    units
}

// title names the column in a message.
func (c *column) title() string {
	if c.name == "" {
		return "column " + strconv.Itoa(c.position+1)
	}
	return "column " + show(c.name)
}

// isLabel reports whether even numbers in the column are only text.
func (c *column) isLabel() bool { return c.role == classRole || c.role == nameRole }

// varies reports whether the column is text that could tell series apart.
func (c *column) varies() bool { return c.variesAt > 0 && !c.labels.dropped }

// repeatsMuch reports whether there are two rows or more for each distinct value.
func (c *column) repeatsMuch() bool {
	if c.kind == textKind {
		return 2*len(c.labels.texts) <= len(c.labels.codes)
	}
	return 2*countRepeats(c.values) >= len(c.values)
}

// text is the cell of a row as a label, or "".
func (c *column) text(row int) string {
	switch {
	case c.kind == numberKind && !math.IsNaN(c.values[row]):
		return strconv.FormatFloat(c.values[row], 'f', -1, 64)
	case c.kind == textKind && !c.labels.dropped:
		return c.labels.texts[c.labels.codes[row]]
	}
	return ""
}

func (c *column) add(g *grid, t *table, cell []byte) error {
	// As a name, NA may be North America.
	if c.kind == missingKind && (!isMissing(cell) || c.isLabel() && len(cell) > 0) {
		if err := c.settle(g, cell, t.line); err != nil {
			return err
		}
	}
	switch c.kind {
	case missingKind, numberKind:
		return c.addNumber(t, cell)
	case textKind:
		return c.addText(g, t, cell)
	}
	if isMissing(cell) {
		cell = nil
	}
	if !c.times.add(string(cell)) {
		return t.cellError(c.position, show(cell)+" is not a time like "+show(c.first)+" above it")
	}
	return nil
}

func (c *column) addNumber(t *table, cell []byte) error {
	v, fault := c.units.read(&t.numbers, cell, t.line)
	if fault != "" {
		return t.cellError(c.position, fault)
	}
	if len(c.values) == cap(c.values) {
		c.values = slices.Grow(c.values, len(c.values)) // append's small steps would take most of the time
	}
	c.values = append(c.values, v)
	return nil
}

func (c *column) addText(g *grid, t *table, cell []byte) error {
	named := c.isLabel() || g.src.Layout == Long
	if !named && isNumber(cell) && !suggestsSeries(c.name) {
		return lineError(c.line, show(c.first)+" is text, but "+c.title()+" has a number on line "+strconv.Itoa(t.line)+
			"; empty the cell, or remove the line if it is a title or a second header")
	}
	if c.variesAt == 0 && string(cell) != c.first && len(cell) > 0 {
		c.variesAt = t.line
	}
	return c.labels.add(unguarded(cell), g.src.budget, named)
}

func (c *column) settle(g *grid, cell []byte, line int) error {
	c.kind, c.first, c.line = kindOf(cell), string(cell), line
	if c.isLabel() || c.kind == numberKind && !hasUnit(cell) && isName(cell) && suggestsSeries(c.name) {
		c.kind = textKind
	}
	switch c.kind {
	case textKind:
		for range c.values {
			if err := c.labels.add(nil, g.src.budget, true); err != nil {
				return err
			}
		}
	case dateKind, clockKind:
		c.times = newTimeReaders(c.kind, g.src.Dates)
		for range c.values {
			c.times.add("")
		}
	default:
		return nil
	}
	c.values = nil
	return nil
}

// evenStep returns the constant step of three or more values, or 0.
func evenStep(values []float64) float64 {
	if len(values) < 3 || slices.ContainsFunc(values, math.IsNaN) {
		return 0
	}
	step := values[1] - values[0]
	for i := 2; i < len(values); i++ {
		if math.Abs(values[i]-values[i-1]-step) > math.Abs(step)/100 {
			return 0
		}
	}
	return step
}
