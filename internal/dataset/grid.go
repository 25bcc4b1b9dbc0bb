package dataset

import (
	"fmt"
	"slices"
)

// grid is a table in columns, read but not yet understood.
type grid struct {
	src        *source
	columns    []*column
	blankGaps  bool     // a blank line is a row without values
	timed      bool     // the header names a time
	headerLine int      // 0 without a header
	lines      rowLines // of each row that is not empty
	emptyRows  []int    // for each row of bare separators, the row that follows it
}

func (g *grid) read(t *table, header bool) error {
	needed := len(g.columns) // cells, less the empty ones that end the first row
	for t.next() {
		used := len(withoutEmptyEnd(t.cells))
		if used == 0 || g.timed && !slices.ContainsFunc(t.cells, func(c []byte) bool { return !isMissing(c) }) {
			if g.lines.count > 0 && len(t.cells) >= needed {
				g.emptyRows = append(g.emptyRows, g.lines.count)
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
		if used > len(g.columns) || len(t.cells) < needed {
			return lineError(t.line, fmt.Sprintf("the first row has %d cells, but this one has %d", needed, max(used, min(len(t.cells), needed))))
		}
		if err := g.addRow(t); err != nil {
			return err
		}
	}
	g.blankGaps = (len(g.columns) == 1 || t.sep == '\t') && !t.in.joined && t.split == nil
	return t.finish()
}

// start makes the columns from the first row.
func (g *grid) start(t *table, header bool) error {
	names, line := make([]string, len(t.cells)), 0
	if header {
		for i := range names {
			names[i], line = t.label(i), t.line
		}
	} else if isName(t.cells[0]) && g.src.Layout != Long && !isLongRow(t.cells) {
		return lineError(t.line, "it is unclear whether this row is a header; "+
			"pass --layout rows if each row starts with the name of a series, or put a header of names first")
	}
	return g.name(names, line)
}

// name makes the columns from a header, or from empty names if its line is 0.
func (g *grid) name(names []string, line int) error {
	if err := g.src.budget.spend(Overhead * len(names)); err != nil {
		return err
	}
	g.headerLine = line
	for i, name := range names {
		c := &column{position: i, name: name}
		if line > 0 {
			c.role = roleOf(name, i)
			g.timed = g.timed || c.role == timeRole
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
		if err := c.add(g, t, t.cells[i]); err != nil {
			return err
		}
	}
	return nil
}
