package dataset

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
)

// grid is a table with a series in each numeric column, read but not yet understood.
type grid struct {
	columns    []*column
	tabs       bool     // separate the cells
	headerLine int      // 0 without a header
	lines      rowLines // of each row that is not empty
	emptyRows  []int    // for each row of bare separators, the row that follows it
}

func (s *source) readColumns(t *table, header bool) error {
	g, err := readGrid(t, header)
	if err != nil {
		return err
	}
	if g.lines.count == 0 {
		return errNoValues
	}
	if t.sep == noSeparator && t.numbers.comma.line > 0 && s.Decimal == "" {
		s.note("read as one column with decimal commas")
	}
	if name := g.columns[0].name; len(g.columns) == 1 && slices.ContainsFunc(bytes.Fields([]byte(name)), t.numbers.accepts) {
		s.note(show(name) + " is taken for a header, not a value")
	}
	parts := g.partition()
	if len(parts.data) == 0 {
		return lineError(g.lines.of(0), "no column holds numbers other than times, indexes or labels; "+
			"a table may have one header line and no title")
	}
	if err := s.leaveOut(parts); err != nil {
		return err
	}
	if err := s.checkFirstColumn(g, parts); err != nil {
		return err
	}
	rows, err := s.rowOrder(g, parts)
	if err != nil {
		return err
	}
	taken := map[string]bool{}
	for _, c := range parts.data {
		id := s.columnID(c, len(parts.data) == 1)
		if taken[id] {
			return lineError(g.headerLine, "two columns are named "+show(c.name)+"; rename one")
		}
		taken[id] = true
		if rows != nil {
			c.pick(rows)
		}
		s.add(id, "", c.values)
	}
	return nil
}

func (s *source) columnID(c *column, lone bool) string {
	switch {
	case c.name != "":
		return s.namedID(c.name, lone)
	case lone:
		return s.stem
	}
	return s.stem + "/" + strconv.Itoa(c.position+1)
}

func readGrid(t *table, header bool) (*grid, error) {
	g := &grid{tabs: t.sep == '\t'}
	needed := 0 // cells, less the empty ones that end the first row
	for t.next() {
		used := len(withoutEmptyEnd(t.cells))
		if used == 0 {
			if g.lines.count > 0 && len(t.cells) >= needed {
				g.emptyRows = append(g.emptyRows, g.lines.count)
			}
			continue
		}
		if g.columns == nil {
			needed = used
			if err := g.start(t, header); err != nil {
				return nil, err
			}
			if header {
				continue
			}
		}
		if used > len(g.columns) || len(t.cells) < needed {
			return nil, lineError(t.line, fmt.Sprintf("the first row has %d cells, but this one has %d", needed, max(used, min(len(t.cells), needed))))
		}
		if err := g.addRow(t); err != nil {
			return nil, err
		}
	}
	return g, t.finish()
}

// start makes the columns from the first row.
func (g *grid) start(t *table, header bool) error {
	if header {
		g.headerLine = t.line
	} else if isName(t.cells[0]) {
		return lineError(t.line, "it is unclear whether this row is a header; "+
			"pass --layout rows if each row starts with the name of a series, or put a header of names first")
	}
	for i := range t.cells {
		c := &column{position: i}
		if header {
			var err error
			if c.name, err = t.label(i); err != nil {
				return err
			}
			c.role = roleOf(c.name, i)
		}
		g.columns = append(g.columns, c)
	}
	return nil
}

// addRow takes a row that lacks at most the unnamed columns at the end.
func (g *grid) addRow(t *table) error {
	for len(g.columns) > len(t.cells) {
		last := len(g.columns) - 1
		if g.columns[last].kind != missingKind {
			return lineError(t.line, fmt.Sprintf("a row above has %d cells, but this one has %d", last+1, len(t.cells)))
		}
		g.columns = g.columns[:last]
	}
	g.lines.add(t.line)
	for i, c := range g.columns {
		if err := c.add(t, t.cells[i]); err != nil {
			return err
		}
	}
	return nil
}
