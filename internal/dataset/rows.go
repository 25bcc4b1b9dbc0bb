package dataset

import (
	"slices"
	"strconv"
)

// rowForm says which cells of a row are not values.
type rowForm struct {
	named bool // the first cell is the name
	class int  // the position of the class, or -1
}

// readRows reads a series from each row.
func (s *source) readRows(t *table, header bool) error {
	form := rowForm{class: -1}
	nameLines := map[string]int{}
	for t.next() {
		if len(withoutEmptyEnd(t.cells)) == 0 {
			continue
		}
		if header {
			if err := form.readHeader(t); err != nil {
				return err
			}
			s.note("line " + strconv.Itoa(t.line) + " is taken for a header, not a series")
			header = false
			continue
		}
		if len(s.set.Series) == 0 {
			form.named = form.named || form.class != 0 && (isName(t.cells[0]) || isTime(t.cells[0]))
		} else if s.Layout != Rows {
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
			series.ID = s.nextID()
		}
		s.set.Series = append(s.set.Series, series)
	}
	lone := len(s.set.Series) == 1
	for i := range s.set.Series {
		switch id := &s.set.Series[i].ID; {
		case form.named:
			*id = s.namedID(*id, lone)
		case lone:
			*id = s.stem
		}
	}
	return t.finish()
}

func (f *rowForm) readHeader(t *table) error {
	f.class = slices.IndexFunc(t.cells, func(c []byte) bool { return roleOf(string(c), 1) == classRole })
	f.named = f.class != 0 && roleOf(string(t.cells[0]), 0).isHeading()
	dates := newTimeReaders(dateKind)
	for _, cell := range withoutEmptyEnd(t.cells)[1:] {
		if !addTime(dates, string(cell)) {
			return nil
		}
	}
	if !slices.ContainsFunc(readings(dates), slices.IsSorted) {
		return lineError(t.line, "the dates of the header are out of order; put the oldest first")
	}
	return nil
}

func (f *rowForm) read(t *table) (series Series, err error) {
	from := 0
	if f.named {
		if series.ID, err = t.label(0); err != nil {
			return Series{}, err
		}
		if series.ID == "" {
			return Series{}, t.cellError(0, "the name of the series is empty")
		}
		from = 1
	}
	if f.class >= len(t.cells) {
		return Series{}, lineError(t.line, "the row ends before its class")
	}
	if f.class >= 0 {
		if series.Class, err = t.label(f.class); err != nil {
			return Series{}, err
		}
		series.Class = plainClass(series.Class)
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
