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

	values   []float64     // for numbers, and until the kind is known
	times    []*timeReader // for dates and clocks
	variesAt int           // for text: the first line with another value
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

func (c *column) add(t *table, cell []byte) error {
	if c.kind == missingKind && !isMissing(cell) {
		c.settle(cell, t.line)
	}
	switch c.kind {
	case missingKind, numberKind:
		v, ok := t.numbers.value(cell, t.line)
		if !ok {
			return t.cellError(c.position, whyNotNumber(cell))
		}
		if len(c.values) == cap(c.values) {
			c.values = slices.Grow(c.values, len(c.values)) // append's small steps would take most of the time
		}
		c.values = append(c.values, v)
	case dateKind, clockKind:
		if isMissing(cell) {
			cell = nil
		}
		if !addTime(c.times, string(cell)) {
			return t.cellError(c.position, show(cell)+" is not a time like "+show(c.first)+" above it")
		}
	case textKind:
		if isMissing(cell) {
			break
		}
		if !c.isLabel() && t.numbers.accepts(cell) {
			return lineError(c.line, show(c.first)+" is text, but "+c.title()+" has a number on line "+strconv.Itoa(t.line)+
				"; empty the cell, or remove the line if it is a title or a second header")
		}
		if c.variesAt == 0 && string(cell) != c.first {
			c.variesAt = t.line
		}
	}
	return nil
}

func (c *column) settle(cell []byte, line int) {
	c.kind, c.first, c.line = kindOf(cell), string(cell), line
	switch {
	case c.isLabel():
		c.kind = textKind
	case c.kind == dateKind, c.kind == clockKind:
		c.times = newTimeReaders(c.kind)
		for range c.values {
			addTime(c.times, "")
		}
		c.values = nil
	}
}

// pick rearranges the values; a row of -1 is a gap.
func (c *column) pick(rows []int) {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = math.NaN()
		if row >= 0 {
			values[i] = c.values[row]
		}
	}
	c.values = values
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
