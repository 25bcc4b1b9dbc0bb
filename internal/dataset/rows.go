package dataset

import (
	"math"
	"slices"
	"strconv"
)

// rowForm says which cells of a row are not values.
type rowForm struct {
	named bool // the first cell is the name
	class int  // the position of the class, or -1

	dates    int      // in the header
	timeline timeline // of those
}

// readRows reads a series from each row.
func readRows(src *source, t *table, header bool) error {
	form := rowForm{class: -1}
	nameLines := map[string]int{}
	for t.next() {
		if len(withoutEmptyEnd(t.cells)) == 0 {
			continue
		}
		if header {
			if err := readRowsHeader(src, &form, t); err != nil {
				return err
			}
			src.note("line " + strconv.Itoa(t.line) + " is taken for a header, not a series")
			header = false
			continue
		}
		if len(src.Series) == 0 {
			form.named = form.named || form.class != 0 && (isName(t.cells[0]) || isTime(t.cells[0]))
		} else if src.Layout != Rows {
			return ambiguous(t)
		}
		series, err := form.read(t)
		if err != nil {
			return err
		}
		if line, taken := nameLines[series.ID]; form.named && taken {
			return lineError(t.line, "line "+strconv.Itoa(line)+" has the name "+show(series.ID)+
				" too; rename one, or pass --layout ucr if it is a class")
		}
		nameLines[series.ID] = t.line
		if !form.named {
			series.ID = src.nextID()
		}
		if values := series.Channels[0]; form.dates > 0 {
			if len(values) > form.dates {
				return lineError(t.line, "the row has more values than the header has dates")
			}
			series.Channels[0] = append(values, slices.Repeat([]float64{math.NaN()}, form.dates-len(values))...)
		}
		if err := src.addTimed(form.timeline, series); err != nil {
			return err
		}
	}
	lone := len(src.Series) == 1
	for i := range src.Series {
		switch id := &src.Series[i].ID; {
		case form.named:
			*id = src.namedID(*id, lone)
		case lone:
			*id = src.stem
		}
	}
	return t.finish()
}

func readRowsHeader(src *source, f *rowForm, t *table) (err error) {
	f.class = slices.IndexFunc(t.cells, func(c []byte) bool { return roleOf(string(c), 1) == classRole })
	f.named = f.class != 0 && roleOf(string(t.cells[0]), 0).isHeading()
	var dates stamps
	for i, cell := range withoutEmptyEnd(t.cells) {
		if i == f.class || i == 0 && kindOf(cell) != dateKind {
			continue
		}
		if kindOf(cell) != dateKind {
			return nil
		}
		if err := dates.add(string(cell), src.Dates); err != nil {
			return nil //nolint:nilerr // a header that is not all dates gives no times
		}
	}
	f.dates = dates.count
	f.timeline, err = src.stampedTimeline(&dates, func(int) int { return t.line }, "")
	return err
}

func (f *rowForm) read(t *table) (series Series, err error) {
	from := 0
	if f.named {
		series.ID = t.label(0)
		if series.ID == "" {
			return Series{}, t.cellError(0, "the name of the series is empty")
		}
		from = 1
	}
	if f.class >= len(t.cells) {
		return Series{}, lineError(t.line, "the row ends before its class")
	}
	if f.class >= 0 {
		series.Class = plainClass(t.label(f.class))
		t.cells[f.class] = []byte("0") // holds its place, so that errors count columns rightly
	}
	values, err := t.values(from)
	if err != nil {
		return Series{}, err
	}
	if f.class >= 0 {
		values = slices.Delete(values, f.class-from, f.class-from+1)
	}
	if len(values) == 0 {
		return Series{}, lineError(t.line, "the row has no values")
	}
	series.Channels = [][]float64{values}
	return series, nil
}
