package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// readColumns adds the series of a table with a sample in each row. a is nil if the rows have no times.
func (g *grid) readColumns(a *series.Axis) error {
	if len(g.ids)+len(g.channelIDs) == 0 {
		return g.readWide(a)
	}
	groups := groupRows(allRows(g.lines.Count), g.ids...)
	count := len(groups)
	if !g.channels {
		count *= len(g.values)
	}
	if len(groups) > 1 {
		g.src.Note(fmt.Sprintf("read in long form: %d series, named by %s", count, titles(g.ids)))
	}
	for _, rows := range groups {
		if err := g.readGroup(a, rows, count == 1); err != nil {
			return err
		}
	}
	return nil
}

// readWide adds a series for each column of values, or one with those as its channels.
func (g *grid) readWide(a *series.Axis) error {
	var shared *series.Timeline
	for _, c := range g.values {
		s := series.Series{ID: g.src.Stem, Channels: [][]float64{c.values}}
		if lone := len(g.values) == 1; c.name != "" {
			s.ID = g.src.NamedID(c.name, lone)
		} else if !lone {
			s.ID += "/" + strconv.Itoa(c.position+1)
		}
		if c.kind == text.MissingKind && !g.channels {
			g.src.Note(c.title() + " has no values and is left out")
			continue
		}
		for g.src.ReserveID(s.ID, g.headerLine) != nil {
			if g.src.Columns == "" && !g.channels {
				return text.ErrorAt(g.headerLine, "two columns are named "+text.Quote(c.name)+"; pass --columns "+g.listWith(g.values)+" to tell them apart by number")
			}
			s.ID += "/" + strconv.Itoa(c.position+1)
		}
		var l series.Timeline
		var err error
		switch rows := g.ownRows(c, a); {
		case rows != nil:
			g.src.NoteSeries(fmt.Sprintf("%s has values in %d of %d rows, as after a join by time, and keeps its own times", c.title(), len(rows), g.lines.Count))
			s.Channels[0] = series.Pick(c.values, rows)
			l, err = g.src.Timeline(a.Subset(rows), s.ID)
			if errors.Is(err, series.ErrNearlyAllHoles) {
				g.src.Note(c.title() + " is left out: " + err.Error())
				continue
			}
		case shared != nil:
			l = *shared
		default:
			l, err = g.timeline(a)
			shared = &l
		}
		if err != nil {
			return err
		}
		if err := g.src.AddTimed(l, s); err != nil {
			return err
		}
	}
	if !g.channels {
		return nil
	}
	if name := channelsOf(g.values); name != "" {
		return g.src.Join(0, g.src.NamedID(name, true))
	}
	return g.src.Join(0, g.src.Stem)
}

// channelsOf returns the id of a series whose channels are named as sdtw get names them, or "".
func channelsOf(columns []*column) string {
	id, _ := strings.CutSuffix(columns[0].name, "/1")
	for i, c := range columns {
		if len(columns) == 1 || c.name != id+"/"+strconv.Itoa(i+1) {
			return ""
		}
	}
	return id
}

// ownRows returns the rows in which a column has values if most of them are not adjacent, and otherwise
// nil. That is how series with different times look after a join by time.
func (g *grid) ownRows(c *column, a *series.Axis) (rows []int) {
	if a == nil || len(g.values) == 1 || g.channels || !slices.ContainsFunc(c.values, math.IsNaN) {
		return nil
	}
	adjacent := 0
	for row, v := range c.values {
		if math.IsNaN(v) {
			continue
		}
		rows = append(rows, row)
		if row > 0 && !math.IsNaN(c.values[row-1]) {
			adjacent++
		}
	}
	if len(rows) < 3 || 2*adjacent >= len(rows)-1 {
		return nil
	}
	return rows
}

// timeline returns that of all the rows, with or without times.
func (g *grid) timeline(a *series.Axis) (series.Timeline, error) {
	switch {
	case a != nil:
		return g.src.Timeline(*a, "")
	case g.emptyRowsAreGaps:
		rows, err := g.withGaps()
		return series.Timeline{Rows: rows, Points: len(rows)}, err
	}
	return series.Timeline{}, nil
}

// withGaps makes gaps of the empty rows between values, which is how a table
// without times writes a step at which nothing was measured. In a lone column
// or between tabs, such a row is a blank line.
func (g *grid) withGaps() ([]int, error) {
	n := g.lines.Count
	empty := slices.DeleteFunc(g.emptyRows, func(row int) bool { return row == n })
	if g.blankGaps {
		if err := g.src.Budget.Spend(2 * (g.lines.Of(n-1) - g.lines.Of(0) + 1 - n)); err != nil {
			return nil, err
		}
		empty = g.lines.Skipped()
	}
	if len(empty) == 0 {
		return nil, nil
	}
	if n > 2 && len(slices.Compact(slices.Clone(empty))) == n-1 {
		g.src.Note("an empty row follows every row, so they are taken for spacing, not gaps")
		return nil, nil
	}
	g.src.Note(fmt.Sprintf("empty rows read as gaps: %d, the first after line %d", len(empty), g.lines.Of(empty[0]-1)))
	rows := make([]int, 0, n+len(empty))
	for row := range n {
		for ; len(empty) > 0 && empty[0] == row; empty = empty[1:] {
			rows = append(rows, -1)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// readGroup adds the series of the rows that have one id.
func (g *grid) readGroup(a *series.Axis, rows []int, lone bool) error {
	name, line, from := idOf(g.ids, rows[0]), g.lines.Of(rows[0]), len(g.src.Series)
	if len(g.ids) > 0 && strings.Trim(name, "/") == "" {
		return text.ErrorAt(line, "the row has no name in "+g.ids[0].title()+"; pass --id-column to choose the names, or --skip-footer if the table ends above it")
	}
	labels, class := sharedLabels(slices.Concat(g.ids, g.labels), rows)
	parts := groupRows([][]int{rows}, g.channelIDs...)
	// Every id must have its channels in the same order.
	slices.SortStableFunc(parts, func(x, y []int) (order int) {
		for _, c := range g.channelIDs {
			order = cmp.Or(order, cmp.Compare(c.code(x[0]), c.code(y[0])))
		}
		return order
	})
	for _, rows := range parts {
		part := idOf(slices.Concat(g.ids, g.channelIDs), rows[0])
		var l series.Timeline
		if a != nil {
			var err error
			if l, err = g.src.Timeline(a.Subset(rows), part); err != nil {
				return err
			}
		}
		for _, c := range g.values {
			values, id := series.Pick(c.values, rows), part
			if len(g.values) > 1 {
				id += "/" + cmp.Or(c.name, strconv.Itoa(c.position+1))
			}
			if !g.channels && g.src.SkipIfEmpty(id, values) {
				continue
			}
			s := series.Series{ID: g.src.NamedID(id, lone), Class: class, Labels: labels, Channels: [][]float64{values}}
			if err := g.src.AddTimed(l, s); err != nil {
				return err
			}
			if !g.channels {
				if err := g.reserveID(id, line); err != nil {
					return err
				}
			}
		}
	}
	if !g.channels {
		return nil
	}
	if len(g.ids) == 0 {
		return g.src.Join(from, g.src.Stem)
	}
	return cmp.Or(g.reserveID(name, line), g.src.Join(from, g.src.NamedID(name, lone)))
}

func (g *grid) reserveID(id string, line int) error {
	if err := g.src.ReserveID(id, line); err != nil {
		return fmt.Errorf("%w, or choose other columns with --id-column and --columns", err)
	}
	return nil
}
