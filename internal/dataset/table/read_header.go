package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// readHeader makes the columns from the rows of the header, or from the first row's width if there are none.
func readHeader(src *series.Source, t *Scanner, d *description) error {
	var rows [][]string
	for len(rows) < d.headerRows && t.nextFilled() {
		var names []string
		if d.rowNames {
			names = []string{""}
		}
		for i := range t.Cells {
			names = append(names, t.label(i))
		}
		if rows = append(rows, names); len(rows) == 1 {
			d.headerLine, d.needed = t.line, len(names)-len(t.Cells)+len(text.TrimEmptyCells(t.Cells))
		}
	}
	if err := t.Finish(); err != nil {
		return err
	}
	width := 0
	for _, names := range rows {
		width = max(width, len(names))
	}
	switch body := t.peek(1); {
	case len(body) == 0 && rows != nil:
		return cmp.Or(t.in.Err, text.ErrorAt(d.headerLine, "no values follow the header; pass --header-rows 0 if this line holds values"))
	case len(body) == 0:
		return cmp.Or(t.in.Err, series.ErrNoValues)
	case rows == nil && d.layout == series.UCR:
		return nil
	case rows == nil && d.layout == series.Rows && !src.NamesColumns():
		// A long row needs no column for each of its values.
		width = min(len(body[0]), leadingLabels(body[0])+1)
	case rows == nil:
		width, d.needed = len(body[0]), len(text.TrimEmptyCells(body[0]))
	case len(rows) > 1:
		// An instrument may keep its settings to the right of the names.
		d.needed = min(d.needed, len(text.TrimEmptyCells(body[0])))
		src.Note(fmt.Sprintf("line %d is taken for the units or further names of the columns, as part of the header", t.line))
	}
	if err := src.Budget.Spend(series.Overhead * width * max(1, len(rows))); err != nil {
		return err
	}
	for i := range width {
		d.columns = append(d.columns, &column{position: i})
	}
	if rows != nil {
		nameColumns(d.columns, rows)
	}
	return nil
}

// nameColumns takes the names from the first row of a header. Further rows are added while names repeat.
func nameColumns(columns []*column, rows [][]string) {
	for i, c := range columns {
		for _, names := range rows {
			c.headings = append(c.headings, "")
			if i < len(names) {
				c.headings[len(c.headings)-1] = names[i]
			}
		}
	}
	// A cell that was merged over several columns is written once.
	for level := range len(rows) - 1 {
		for i, c := range columns {
			if i > 1 && c.headings[level] == "" && c.headings[level+1] != "" && !namesTime(c.headings[level+1]) {
				c.headings[level] = columns[i-1].headings[level]
			}
		}
	}
	join := func(c *column, levels int) string {
		return strings.Join(slices.DeleteFunc(slices.Clone(c.headings[:levels]), func(name string) bool { return name == "" }), "/")
	}
	best, most := 1, 0
	for levels := 1; levels <= len(rows) && len(rows) > 1; levels++ {
		seen := map[string]bool{}
		for _, c := range columns[min(1, len(columns)-1):] {
			seen[join(c, levels)] = true
		}
		if len(seen) > most {
			best, most = levels, len(seen)
		}
	}
	for i, c := range columns {
		c.name = join(c, best)
		// pandas names the index in the last row, and an oscilloscope gives only its unit.
		if at := slices.IndexFunc(c.headings, func(name string) bool { return namesTime(name) || i == 0 && isClockName(name) }); at >= 0 {
			c.name = c.headings[at]
		} else if i == 0 && RoleOf(c.headings[0], 0) == DataRole && RoleOf(c.headings[len(rows)-1], 1) == CalendarRole {
			c.name = c.headings[len(rows)-1]
		}
		c.role = RoleOf(c.name, i)
	}
}
