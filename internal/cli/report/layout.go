package report

import "slices"

const (
	// indent parts columns, and begins each further line of a row.
	indent = "  "
	gap    = len(indent)
	// Sooner than break a row, ids that differ are cut to longID, and one that is
	// the same in every row to shortID.
	shortID, longID = 16, 36
)

// layout has the columns on each line of a row.
type layout [][]place

type place struct{ column, width int }

// roomy reports whether the table fits with the widths that it would have in a pipe.
func (t *terminalTable) roomy() bool {
	total := -gap
	for _, c := range t.columns {
		total += gap + max(c.Width, c.widest)
	}
	return total <= t.width
}

// least is the width that a column cannot do without. It is 0 for an empty one.
func (t *terminalTable) least(column int) int {
	c := &t.columns[column]
	if c.widest == 0 && t.rows > 0 {
		return 0
	}
	least := c.widest
	if c.shortens() && !t.lone(column) {
		if n := c.ids.Len(); n != c.neededFor {
			c.needed, c.neededFor = c.ids.LeastWidth(Width), n
		}
		if c.ids.Len() > 1 {
			least = min(least, max(c.needed, shortID), longID)
		} else {
			least = min(least, c.needed, shortID)
		}
	}
	return min(max(least, Width(c.Name)), t.width-gap)
}

// holds reports whether a layout has room for all the cells so far.
func (t *terminalTable) holds(l layout) bool {
	widths := make([]int, len(t.columns))
	for _, at := range slices.Concat(l...) {
		widths[at.column] = at.width
	}
	roomy := t.roomy()
	for i, c := range t.columns {
		if widths[i] < t.least(i) || roomy && widths[i] < c.widest {
			return false
		}
	}
	return true
}

// arrange puts a row on as few lines as it can. A run of ids, or of the short cells
// between them, stays together if a line has room for it.
func (t *terminalTable) arrange() layout {
	var runs layout
	roomy, wasText := t.roomy(), false
	for i, c := range t.columns {
		at := place{i, t.least(i)}
		if roomy {
			at.width = max(c.Width, c.widest)
		}
		if at.width == 0 {
			continue
		}
		isText := c.shortens() || at.width > longID
		if runs == nil || isText != wasText {
			runs = append(runs, nil)
		}
		runs[len(runs)-1], wasText = append(runs[len(runs)-1], at), isText
	}
	l := layout{nil}
	for _, run := range runs {
		for i, at := range run {
			last, wanted := len(l)-1, span(run[i:i+1])
			if i == 0 && span(run) <= t.width {
				wanted = span(run)
			}
			if l[last] != nil && wanted > t.spare(l, last) {
				l, last = append(l, nil), last+1
			}
			l[last] = append(l[last], at)
		}
	}
	for i, line := range l {
		t.widen(line, t.spare(l, i))
	}
	return l
}

// span is the width of places, each with the gap before it.
func span(places []place) (total int) {
	for _, at := range places {
		total += gap + at.width
	}
	return total
}

func (t *terminalTable) spare(l layout, line int) int {
	if line == 0 {
		return t.width + gap - span(l[0])
	}
	return t.width - span(l[line])
}

// widen shares a line's spare room among its ids, those that differ first. What is
// left goes to the other columns, so that later rows seldom need a new layout.
func (t *terminalTable) widen(line []place, spare int) {
	grow := func(wish func(*fitted) int) {
		for before := 0; spare != before; {
			before = spare
			for i := range line {
				if spare > 0 && line[i].width < wish(&t.columns[line[i].column]) {
					line[i].width++
					spare--
				}
			}
		}
	}
	grow(func(c *fitted) int {
		if c.ids.Len() > 1 {
			return c.widest
		}
		return 0
	})
	grow(func(c *fitted) int { return c.widest })
	grow(func(c *fitted) int { return c.Width })
	if last := len(line) - 1; last >= 0 && !t.columns[line[last].column].Right {
		line[last].width += spare
	}
}
