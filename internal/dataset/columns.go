package dataset

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// readDeclared reads the rows of a format that declares its columns beforehand, as
// ARFF does. nominal says which of them hold classes, even if those look like numbers.
func readDeclared(src *source, t *table, names []string, nominal []bool) error {
	g := &grid{src: src}
	if err := g.name(names, t.in.number); err != nil {
		return err
	}
	for i, c := range g.columns {
		if nominal[i] && c.role == dataRole {
			c.role = classRole
		}
	}
	return readGrid(t, g, false)
}

// readGrid reads the remaining rows into g, and adds the series of its columns.
func readGrid(t *table, g *grid, header bool) error {
	src := g.src
	if err := g.read(t, header); err != nil {
		return err
	}
	if g.lines.count == 0 {
		return errNoValues
	}
	if t.sep == noSeparator && src.Decimal == "" && t.numbers.mark == Comma {
		src.note("read as one column with decimal commas")
	}
	if name := g.columns[0].name; len(g.columns) == 1 && slices.ContainsFunc(bytes.Fields([]byte(name)), isNumber) {
		src.note(show(name) + " is taken for a header, not a value")
	}
	if i := slices.IndexFunc(g.columns, func(c *column) bool { return c.units.first != "" }); i >= 0 {
		u := g.columns[i].units
		src.note(fmt.Sprintf("values with units, which may be rounded, are read in their base unit: %s as %s",
			show(u.first), strconv.FormatFloat(u.value, 'f', -1, 64)))
	}
	return addGrid(src, g)
}

// addGrid finds the series in the columns of a table.
func addGrid(src *source, g *grid) error {
	p := g.partition(src.Layout)
	a, err := timeAxis(src, g, p.times)
	if err != nil {
		return err
	}
	keys, err := longKeys(src, g, &p, a)
	if err != nil {
		return err
	}
	if len(p.data) == 0 {
		return lineError(g.lines.of(0), "no column holds numbers other than times, indexes or labels")
	}
	if err := leaveOut(src, p, len(keys) > 0); err != nil {
		return err
	}
	if a == nil && len(p.times) > 0 {
		src.note("the time is spread over several columns, so the rows are taken in the order of the file")
	}
	if len(keys) > 0 {
		return addLong(src, g, p, a, keys)
	}
	if id := channelsOf(p.data); id != "" && len(p.data) == len(g.columns) && src.Layout == "" {
		return addChannels(src, g, id)
	}
	if err := checkFirstColumn(src, g, p); err != nil {
		return err
	}
	return addWide(src, g, p, a)
}

// addWide adds a series for each numeric column.
func addWide(src *source, g *grid, p partition, a *axis) error {
	var shared *timeline
	for _, c := range p.data {
		series := columnSeries(src, c, p)
		if err := src.claim(series.ID, g.headerLine); err != nil {
			return lineError(g.headerLine, "two columns are named "+show(c.name)+"; rename one")
		}
		var l timeline
		var err error
		switch rows := ownRows(c, a, len(p.data)); {
		case rows != nil:
			src.noteTimes(fmt.Sprintf("%s has values in %d of %d rows, as after a join by time, and keeps its own times", c.title(), len(rows), g.lines.count))
			series.Channels[0] = pick(c.values, rows)
			l, err = src.timeline(a.subset(rows), series.ID)
		case shared != nil:
			l = *shared
		default:
			l, err = rowTimeline(src, g, p, a)
			shared = &l
		}
		if err == nil {
			err = src.addTimed(l, series)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func columnSeries(src *source, c *column, p partition) Series {
	series, lone := Series{ID: src.stem, Channels: [][]float64{c.values}}, len(p.data) == 1
	name := c.name
	// Long form with one series has its name in every row.
	for _, label := range p.others {
		if lone && label.role == nameRole && label.first != "" && label.variesAt == 0 && (name == "" || nameKey(name) == "value") {
			name, series.Labels = label.first, map[string]string{label.name: label.first}
		}
	}
	if name != "" {
		series.ID = src.namedID(name, lone)
	} else if !lone {
		series.ID += "/" + strconv.Itoa(c.position+1)
	}
	return series
}

// ownRows returns the rows in which a column has values, if most of those are
// apart: series with different times take turns in a joined table.
func ownRows(c *column, a *axis, series int) (rows []int) {
	if a == nil || series == 1 || !slices.ContainsFunc(c.values, math.IsNaN) {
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

// rowTimeline places the rows of a whole table, with or without times.
func rowTimeline(src *source, g *grid, p partition, a *axis) (timeline, error) {
	switch {
	case a != nil:
		return src.timeline(*a, "")
	case len(p.times) > 0:
		return timeline{}, nil
	case len(p.indexes) > 0:
		return timeline{}, checkIndex(src, p.indexes[0])
	}
	rows, err := withGaps(src, g)
	return timeline{rows: rows, points: len(rows)}, err
}

// checkIndex speaks up for an index that does not simply count the rows.
func checkIndex(src *source, c *column) error {
	count := countRepeats(c.values)
	cause := fmt.Sprintf("%s repeats in %d of %d rows", c.title(), count, len(c.values))
	switch {
	case areMany(count, len(c.values)):
		return src.doubt(c.line, cause+", as in long form (pass --layout long)", "every row is kept")
	case count > 0:
		src.note(cause + "; every row is kept")
	case !slices.IsSorted(c.values) || !isEven(c.values):
		src.note(c.title() + ` does not count evenly upwards, but the rows are taken as they stand; name it "time" to go by it`)
	}
	return nil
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

func addChannels(src *source, g *grid, id string) error {
	src.note("the columns are read as the channels of " + show(id) + "; with --layout columns, each is a series")
	l, err := rowTimeline(src, g, partition{}, nil)
	if err != nil {
		return err
	}
	series := Series{ID: src.namedID(id, true)}
	for _, c := range g.columns {
		series.Channels = append(series.Channels, c.values)
	}
	return src.addTimed(l, series)
}

// withGaps makes gaps of the empty rows between values, which is how a table
// without times writes a step at which nothing was measured. In a lone column
// or between tabs, such a row is a blank line.
func withGaps(src *source, g *grid) ([]int, error) {
	n := g.lines.count
	empty := slices.DeleteFunc(g.emptyRows, func(row int) bool { return row == n })
	if g.blankGaps {
		if err := src.budget.spend(2 * (g.lines.of(n-1) - g.lines.of(0) + 1 - n)); err != nil {
			return nil, err
		}
		empty = g.lines.skipped()
	}
	if len(empty) == 0 {
		return nil, nil
	}
	if n > 2 && len(slices.Compact(slices.Clone(empty))) == n-1 {
		src.note("an empty row follows every row, so they are taken for spacing, not gaps")
		return nil, nil
	}
	src.note(fmt.Sprintf("empty rows read as gaps: %d, the first after line %d", len(empty), g.lines.of(empty[0]-1)))
	rows := make([]int, 0, n+len(empty))
	for row := range n {
		for ; len(empty) > 0 && empty[0] == row; empty = empty[1:] {
			rows = append(rows, -1)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
