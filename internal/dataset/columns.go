package dataset

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

func (s *source) readGrid(t *table, g *grid, header bool) error {
	if err := g.read(t, header); err != nil {
		return err
	}
	if g.lines.count == 0 {
		return errNoValues
	}
	if t.sep == noSeparator && s.Decimal == "" && t.numbers.mark == Comma {
		s.note("read as one column with decimal commas")
	}
	if name := g.columns[0].name; len(g.columns) == 1 && slices.ContainsFunc(bytes.Fields([]byte(name)), isNumber) {
		s.note(show(name) + " is taken for a header, not a value")
	}
	if i := slices.IndexFunc(g.columns, func(c *column) bool { return c.units.first != "" }); i >= 0 {
		u := g.columns[i].units
		s.note(fmt.Sprintf("values with units, which may be rounded, are read in their base unit: %s as %s",
			show(u.first), strconv.FormatFloat(u.value, 'f', -1, 64)))
	}
	return s.addGrid(g)
}

// addGrid finds the series in the columns of a table.
func (s *source) addGrid(g *grid) error {
	p := g.partition(s.Layout)
	a, err := s.timeAxis(g, p.times)
	if err != nil {
		return err
	}
	keys, err := s.longKeys(g, &p, a)
	if err != nil {
		return err
	}
	if len(p.data) == 0 {
		return lineError(g.lines.of(0), "no column holds numbers other than times, indexes or labels")
	}
	if err := s.leaveOut(p, len(keys) > 0); err != nil {
		return err
	}
	if a == nil && len(p.times) > 0 {
		s.note("the time is spread over several columns, so the rows are taken in the order of the file")
	}
	if len(keys) > 0 {
		return s.addLong(g, p, a, keys)
	}
	if id := channelsOf(p.data); id != "" && len(p.data) == len(g.columns) && s.Layout == "" {
		return s.addChannels(g, id)
	}
	if err := s.checkFirstColumn(g, p); err != nil {
		return err
	}
	return s.addWide(g, p, a)
}

// addWide adds a series for each numeric column.
func (s *source) addWide(g *grid, p partition, a *axis) error {
	var shared *timeline
	for _, c := range p.data {
		series := s.columnSeries(c, p)
		if _, taken := s.idLines[series.ID]; taken {
			return lineError(g.headerLine, "two columns are named "+show(c.name)+"; rename one")
		}
		s.idLines[series.ID] = g.headerLine
		var l timeline
		var err error
		switch rows := ownRows(c, a, len(p.data)); {
		case rows != nil:
			s.noteTimes(fmt.Sprintf("%s has values in %d of %d rows, as after a join by time, and keeps its own times", c.title(), len(rows), g.lines.count))
			series.Channels[0] = pick(c.values, rows)
			l, err = s.timeline(a.subset(rows), series.ID)
		case shared != nil:
			l = *shared
		default:
			l, err = s.rowTimeline(g, p, a)
			shared = &l
		}
		if err != nil {
			return err
		}
		if err := s.addTimed(l, series); err != nil {
			return err
		}
	}
	return nil
}

func (s *source) columnSeries(c *column, p partition) Series {
	series, lone := Series{ID: s.stem, Channels: [][]float64{c.values}}, len(p.data) == 1
	name := c.name
	// Long form with one series has its name in every row.
	for _, label := range p.others {
		if lone && label.role == nameRole && label.first != "" && label.variesAt == 0 && (name == "" || nameKey(name) == "value") {
			name, series.Labels = label.first, map[string]string{label.name: label.first}
		}
	}
	if name != "" {
		series.ID = s.namedID(name, lone)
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
		if rows = append(rows, row); row > 0 && !math.IsNaN(c.values[row-1]) {
			adjacent++
		}
	}
	if len(rows) < 3 || 2*adjacent >= len(rows)-1 {
		return nil
	}
	return rows
}

// rowTimeline places the rows of a whole table, with or without times.
func (s *source) rowTimeline(g *grid, p partition, a *axis) (timeline, error) {
	switch {
	case a != nil:
		return s.timeline(*a, "")
	case len(p.times) > 0:
		return timeline{}, nil
	case len(p.indexes) > 0:
		return timeline{}, s.checkIndex(p.indexes[0])
	}
	rows, err := s.withGaps(g)
	return timeline{rows: rows, points: len(rows)}, err
}

// checkIndex speaks up for an index that does not simply count the rows.
func (s *source) checkIndex(c *column) error {
	count, _ := repeats(slices.Sorted(slices.Values(c.values)))
	cause := fmt.Sprintf("%s repeats in %d of %d rows", c.title(), count, len(c.values))
	switch {
	case areMany(count, len(c.values)):
		return s.doubt(c.line, cause+", as in long form (pass --layout long)", "every row is kept")
	case count > 0:
		s.note(cause + "; every row is kept")
	case !slices.IsSorted(c.values) || !isEven(c.values):
		s.note(c.title() + ` does not count evenly upwards, but the rows are taken as they stand; name it "time" to go by it`)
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

func (s *source) addChannels(g *grid, id string) error {
	s.note("the columns are read as the channels of " + show(id) + "; with --layout columns, each is a series")
	l, err := s.rowTimeline(g, partition{}, nil)
	if err != nil {
		return err
	}
	series := Series{ID: s.namedID(id, true)}
	for _, c := range g.columns {
		series.Channels = append(series.Channels, c.values)
	}
	return s.addTimed(l, series)
}

// withGaps makes gaps of the empty rows between values, which is how a table
// without times writes a step at which nothing was measured. In a lone column
// or between tabs, such a row is a blank line.
func (s *source) withGaps(g *grid) ([]int, error) {
	n := g.lines.count
	empty := slices.DeleteFunc(g.emptyRows, func(row int) bool { return row == n })
	if g.blankGaps {
		if err := s.budget.spend(2 * (g.lines.last - g.lines.of(0) + 1 - n)); err != nil {
			return nil, err
		}
		empty = g.lines.skipped()
	}
	if len(empty) == 0 {
		return nil, nil
	}
	if n > 2 && len(slices.Compact(slices.Clone(empty))) == n-1 {
		s.note("an empty row follows every row, so they are taken for spacing, not gaps")
		return nil, nil
	}
	s.note(fmt.Sprintf("empty rows read as gaps: %d, the first after line %d", len(empty), g.lines.of(empty[0]-1)))
	rows := make([]int, 0, n+len(empty))
	for row := range n {
		for ; len(empty) > 0 && empty[0] == row; empty = empty[1:] {
			rows = append(rows, -1)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
