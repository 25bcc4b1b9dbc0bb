package dataset

import "slices"

// partition sorts the columns of a grid by their use.
type partition struct {
	data    []*column
	times   []*column
	indexes []*column
	others  []*column // text, and columns without a value
}

func (g *grid) partition() partition {
	var p partition
	for _, c := range g.columns {
		first := c.position == 0 && len(g.columns) > 1
		switch {
		case c.kind == missingKind, c.kind == textKind:
			p.others = append(p.others, c)
		case c.kind != numberKind, c.role == timeRole, c.role == calendarRole,
			first && isEpoch(c.values) && evenStep(c.values) != 0:
			p.times = append(p.times, c)
		case c.role == indexRole && (first || evenStep(c.values) == 1),
			c.role == counterRole && first && evenStep(c.values) > 0:
			p.indexes = append(p.indexes, c)
		default:
			p.data = append(p.data, c)
		}
	}
	return p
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
func (s *source) leaveOut(p partition) error {
	for _, c := range p.others {
		var err error
		switch {
		case c.kind == missingKind && c.name == "":
		case c.kind == missingKind:
			s.note(c.title() + " has no values and is left out")
		case len(p.times) == 0 && (c.role == timeRole || c.role == calendarRole):
			err = s.doubt(c.line, show(c.first)+" in "+c.title()+" is not a time in a known form, such as 2026-01-31 14:30:00",
				"the rows are taken in the order of the file")
		case c.variesAt > 0 && len(p.times) == 0:
			err = s.doubt(c.variesAt, c.title()+" labels the rows, so each may be a series (pass --layout rows) "+
				"or one value in long form (not read)", "the column is left out")
		case c.variesAt > 0 && c.role == nameRole:
			err = s.doubt(c.variesAt, c.title()+" names several series, and long form (time, name, value) is not read",
				"the column is left out")
		default:
			s.note(c.title() + " holds text or labels and is left out")
		}
		if err != nil {
			return err
		}
	}
	// Dates and a first column with a time's name are what the user expects to lose.
	for _, c := range slices.Concat(p.times, p.indexes) {
		if c.kind == numberKind && (c.position > 0 || c.role != timeRole) {
			s.note(c.title() + " is taken for a time or an index, not a series")
		}
	}
	return nil
}

// checkFirstColumn speaks up when data stands where times would, and rises as they do.
func (s *source) checkFirstColumn(g *grid, p partition) error {
	c := p.data[0]
	if c.position > 0 || len(p.data) == 1 || len(p.times) > 0 || len(c.values) < 3 {
		return nil
	}
	const advice = `name it "time" in a header to leave it out`
	if isEpoch(c.values) && (slices.IsSorted(c.values) || isNewestFirst(c.values)) {
		return s.doubt(g.lines.of(0), c.title()+" may hold Unix times ("+advice+")", "it is read as a series")
	}
	if evenStep(c.values) > 0 {
		s.note(c.title() + " rises evenly but is read as a series; " + advice)
	}
	return nil
}
