package dataset

import (
	"math"
	"slices"
)

// partition sorts the columns of a grid by their use.
type partition struct {
	data    []*column
	times   []*column
	indexes []*column
	others  []*column // text, and columns without a value
}

func (g *grid) partition(layout Layout) partition {
	var p partition
	for _, c := range g.columns {
		first := c.position == 0 && len(g.columns) > 1
		switch {
		case c.kind == missingKind, c.kind == textKind:
			p.others = append(p.others, c)
		case c.kind != numberKind, c.role == timeRole, c.role == calendarRole,
			len(g.columns) > 1 && isEpoch(c.values) && (suggestsTime(c.name) || first && evenStep(c.values) != 0):
			p.times = append(p.times, c)
		case c.role == indexRole && (first || isOldIndex(c.name) || evenStep(c.values) == 1),
			c.role == counterRole && first && evenStep(c.values) > 0:
			p.indexes = append(p.indexes, c)
		default:
			p.data = append(p.data, c)
		}
	}
	if i := slices.IndexFunc(p.data, isClassCode); i >= 0 && len(p.data) > 1 {
		p.data[i].role, p.others = classRole, append(p.others, p.data[i])
		p.data = slices.Delete(p.data, i, i+1)
	}
	if len(p.times) == 0 {
		p.findTime(layout == Long || slices.ContainsFunc(p.others, (*column).varies))
	}
	return p
}

// isClassCode reports whether a column holds classes as single digits, under a name that suggests so.
func isClassCode(c *column) bool {
	return slices.Contains([]string{"target", "category", "anomaly", "isanomaly"}, nameKey(c.name)) &&
		!slices.ContainsFunc(c.values, func(v float64) bool { return v != math.Trunc(v) || math.Abs(v) > 9 })
}

// findTime looks among the other columns for Unix times or, beside labels, for
// steps that each series of long form repeats.
func (p *partition) findTime(labelled bool) {
	for _, c := range slices.Concat(p.indexes, p.data) {
		if len(p.data) == 1 && p.data[0] == c {
			break
		}
		steps := labelled && c.role == indexRole && c.name != "" && nameKey(c.name) != "id" && c.repeatsMuch()
		if steps || isEpoch(c.values) && (evenStep(c.values) != 0 || labelled && c.repeatsMuch()) {
			p.remove([]*column{c})
			p.times = []*column{c}
			return
		}
	}
}

func (p *partition) remove(columns []*column) {
	for _, list := range []*[]*column{&p.data, &p.indexes, &p.others} {
		*list = slices.DeleteFunc(*list, func(c *column) bool { return slices.Contains(columns, c) })
	}
}

// doubt refuses a table whose columns may not be series, unless the user has
// said that they are.
func (s *source) doubt(line int, cause, outcome string) error {
	if s.Layout != Columns {
		return lineError(line, cause+"; with --layout columns, "+outcome)
	}
	s.note(cause + "; " + outcome)
	return nil
}

// leaveOut accounts for every column that does not become a series.
func leaveOut(src *source, p partition, long bool) error {
	for _, c := range p.others {
		var err error
		switch {
		case c.kind == missingKind && c.name == "":
		case c.kind == missingKind:
			src.note(c.title() + " has no values and is left out")
		case len(p.times) == 0 && (c.role == timeRole || c.role == calendarRole):
			err = src.doubt(c.line, show(c.first)+" in "+c.title()+" is not a time in a known form, such as 2026-01-31 14:30:00",
				"the rows are taken in the order of the file")
		case c.variesAt > 0 && len(p.times) == 0 && !long:
			err = src.doubt(c.variesAt, c.title()+" labels the rows, so each may be a series (pass --layout rows) "+
				"or one value in long form (--layout long)", "the column is left out")
		case c.kind == textKind && c.variesAt == 0 && (long || c.role == nameRole && len(p.data) == 1 && nameKey(p.data[0].name) == "value"):
		default:
			src.note(c.title() + " holds text or labels and is left out")
		}
		if err != nil {
			return err
		}
	}
	// Dates, Unix times and a first column with a time's name are what the user expects to lose.
	for _, c := range slices.Concat(p.times, p.indexes) {
		if c.kind == numberKind && (c.role != timeRole || c.position > 0 && (len(p.times) > 1 || !isEpoch(c.values))) {
			src.note(c.title() + " is taken for a time or an index, not a series")
		}
	}
	return nil
}

// checkFirstColumn speaks up when data stands where times would, and rises as they do.
func checkFirstColumn(src *source, g *grid, p partition) error {
	c := p.data[0]
	if c.position > 0 || len(p.data) == 1 || len(p.times) > 0 || len(c.values) < 3 {
		return nil
	}
	const advice = `name it "time" in a header to leave it out`
	if isEpoch(c.values) && isMonotonic(c.values) {
		return src.doubt(g.lines.of(0), c.title()+" may hold Unix times ("+advice+")", "it is read as a series")
	}
	if evenStep(c.values) > 0 {
		src.note(c.title() + " rises evenly but is read as a series; " + advice)
	} else if len(c.values) >= 10 && slices.IsSorted(c.values) && countRepeats(c.values) == 0 {
		src.note(c.title() + " only rises but is read as a series; " + advice)
	}
	return nil
}
