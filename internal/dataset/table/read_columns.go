package table

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// ReadDeclared reads the rows of a format that declares its columns beforehand, as
// ARFF does. nominal says which of them hold classes, even if those look like numbers.
func ReadDeclared(src *series.Source, t *Scanner, names []string, nominal []bool) error {
	g := &grid{src: src}
	if err := g.name(names, t.in.Number); err != nil {
		return err
	}
	for i, c := range g.columns {
		if nominal[i] && c.role == DataRole {
			c.role = ClassRole
		}
	}
	return readGrid(t, g, false)
}

// readGrid reads the remaining rows into g, and adds the series of its columns.
func readGrid(t *Scanner, g *grid, header bool) error {
	if err := g.read(t, header); err != nil {
		return err
	}
	if g.lines.Count == 0 {
		return series.ErrNoValues
	}
	if t.sep == text.NoSeparator && g.src.Decimal == "" && t.numbers.Mark == text.Comma {
		g.src.Note("read as one column with decimal commas")
	}
	if name := g.columns[0].name; len(g.columns) == 1 && slices.ContainsFunc(bytes.Fields([]byte(name)), text.IsNumber) {
		g.src.Note(text.Quote(name) + " is taken for a header, not a value")
	}
	if i := slices.IndexFunc(g.columns, func(c *column) bool { return c.units.First != "" }); i >= 0 {
		u := g.columns[i].units
		g.src.Note(fmt.Sprintf("values with units, which may be rounded, are read in their base unit: %s as %s",
			text.Quote(u.First), strconv.FormatFloat(u.Value, 'f', -1, 64)))
	}
	return g.addSeries()
}

// addSeries finds the series in the columns of a table.
func (g *grid) addSeries() error {
	p := g.partition()
	a, err := g.timeAxis(p.times)
	if err != nil {
		return err
	}
	keys, err := g.longKeys(&p, a)
	if err != nil {
		return err
	}
	if len(p.data) == 0 {
		return text.ErrorAt(g.lines.Of(0), "no column holds numbers other than times, indexes or labels")
	}
	if err := noteUnused(g.src, p, len(keys) > 0); err != nil {
		return err
	}
	if a == nil && len(p.times) > 0 {
		g.src.Note("the time is spread over several columns, so the rows are taken in the order of the file")
	}
	if len(keys) > 0 {
		return g.addLong(p, a, keys)
	}
	if id := channelsOf(p.data); id != "" && len(p.data) == len(g.columns) && g.src.Layout == "" {
		return g.addChannels(id)
	}
	if err := g.checkFirstColumn(p); err != nil {
		return err
	}
	return g.addWide(p, a)
}

// addWide adds a series for each numeric column.
func (g *grid) addWide(p partition, a *series.Axis) error {
	var shared *series.Timeline
	for _, c := range p.data {
		s := columnSeries(g.src, c, p)
		if err := g.src.ReserveID(s.ID, g.headerLine); err != nil {
			return text.ErrorAt(g.headerLine, "two columns are named "+text.Quote(c.name)+"; rename one")
		}
		var l series.Timeline
		var err error
		switch rows := ownRows(c, a, len(p.data)); {
		case rows != nil:
			g.src.NoteSeries(fmt.Sprintf("%s has values in %d of %d rows, as after a join by time, and keeps its own times", c.title(), len(rows), g.lines.Count))
			s.Channels[0] = series.Pick(c.values, rows)
			l, err = g.src.Timeline(a.Subset(rows), s.ID)
		case shared != nil:
			l = *shared
		default:
			l, err = g.rowTimeline(p, a)
			shared = &l
		}
		if err != nil {
			return err
		}
		if err := g.src.AddTimed(l, s); err != nil {
			return err
		}
	}
	return nil
}

func columnSeries(src *series.Source, c *column, p partition) series.Series {
	s, lone := series.Series{ID: src.Stem, Channels: [][]float64{c.values}}, len(p.data) == 1
	name := c.name
	// Long form with one series has its name in every row.
	for _, label := range p.others {
		if lone && label.role == NameRole && label.first != "" && label.variesAt == 0 && (name == "" || nameKey(name) == "value") {
			name, s.Labels = label.first, map[string]string{label.name: label.first}
		}
	}
	if name != "" {
		s.ID = src.NamedID(name, lone)
	} else if !lone {
		s.ID += "/" + strconv.Itoa(c.position+1)
	}
	return s
}

// rowTimeline returns the timeline of all the rows, with or without times.
func (g *grid) rowTimeline(p partition, a *series.Axis) (series.Timeline, error) {
	switch {
	case a != nil:
		return g.src.Timeline(*a, "")
	case len(p.times) > 0:
		return series.Timeline{}, nil
	case len(p.indexes) > 0:
		return series.Timeline{}, checkIndex(g.src, p.indexes[0])
	}
	rows, err := g.withGaps()
	return series.Timeline{Rows: rows, Points: len(rows)}, err
}

func (g *grid) addChannels(id string) error {
	g.src.Note("the columns are read as the channels of " + text.Quote(id) + "; with --layout columns, each is a series")
	l, err := g.rowTimeline(partition{}, nil)
	if err != nil {
		return err
	}
	s := series.Series{ID: g.src.NamedID(id, true)}
	for _, c := range g.columns {
		s.Channels = append(s.Channels, c.values)
	}
	return g.src.AddTimed(l, s)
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

// groupRows returns the rows of each combination of keys, in order of first appearance.
func groupRows(keys []*column, n int) (groups [][]int) {
	places := map[string]int{}
	var key []byte
	for row := range n {
		key = key[:0]
		for _, c := range keys {
			if c.kind == text.NumberKind {
				key = binary.LittleEndian.AppendUint64(key, math.Float64bits(c.values[row]))
			} else {
				key = binary.LittleEndian.AppendUint32(key, c.labels.codes[row])
			}
		}
		place, seen := places[string(key)]
		if !seen {
			place = len(groups)
			places[string(key)], groups = place, append(groups, nil)
		}
		groups[place] = append(groups[place], row)
	}
	return groups
}

// addLong adds a series for each combination of keys and each numeric column.
func (g *grid) addLong(p partition, a *series.Axis, keys []*column) error {
	groups := groupRows(keys, g.lines.Count)
	var titles []string
	for _, c := range keys {
		titles = append(titles, c.title())
	}
	g.src.Note(fmt.Sprintf("read in long form: %d series, named by %s", len(groups)*len(p.data), strings.Join(titles, " and ")))
	for _, rows := range groups {
		var parts []string
		for _, c := range keys {
			parts = append(parts, c.text(rows[0]))
		}
		name, line := strings.Join(parts, "/"), g.lines.Of(rows[0])
		if strings.Trim(name, "/") == "" {
			return text.ErrorAt(line, "the row has no name in "+titles[0])
		}
		var l series.Timeline
		if a != nil {
			var err error
			l, err = g.src.Timeline(a.Subset(rows), name)
			if err != nil {
				return err
			}
		}
		labels, class := sharedLabels(slices.Concat(keys, p.others), rows)
		for _, c := range p.data {
			values, id := series.Pick(c.values, rows), name
			if len(p.data) > 1 {
				id += "/" + cmp.Or(c.name, strconv.Itoa(c.position+1))
			}
			if g.src.SkipIfEmpty(id, values) {
				continue
			}
			s := series.Series{ID: g.src.NamedID(id, false), Class: class, Labels: labels, Channels: [][]float64{values}}
			if err := cmp.Or(g.src.ReserveID(id, line), g.src.AddTimed(l, s)); err != nil {
				return err
			}
		}
	}
	return nil
}

// sharedLabels returns the labels on which the rows of a series agree.
func sharedLabels(columns []*column, rows []int) (labels map[string]string, class string) {
	labels = map[string]string{}
	for _, c := range columns {
		label := c.text(rows[0])
		if label == "" || c.name == "" || slices.ContainsFunc(rows, func(row int) bool { return c.text(row) != label }) {
			continue
		}
		labels[c.name] = label
		if c.role == ClassRole {
			class = series.CanonicalClass(label)
		}
	}
	return labels, class
}
