package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// rowForm says which cells of a row are not values.
type rowForm struct {
	named bool // the first cell is the name
	class int  // the position of the class, or -1

	dates    int             // how many the header has
	timeline series.Timeline // of those dates
}

// readRows reads a series from each row.
func readRows(src *series.Source, t *Scanner, header bool) error {
	form := rowForm{class: -1}
	nameLines := map[string]int{}
	for t.Next() {
		if len(text.TrimEmptyCells(t.Cells)) == 0 {
			continue
		}
		if header {
			if err := readRowsHeader(src, &form, t); err != nil {
				return err
			}
			src.Note("line " + strconv.Itoa(t.line) + " is taken for a header, not a series")
			header = false
			continue
		}
		if len(src.Series) == 0 {
			form.named = form.named || form.class != 0 && (text.IsName(t.Cells[0]) || text.IsTime(t.Cells[0]))
		} else if src.Layout != series.Rows {
			return ambiguous(t)
		}
		s, err := form.read(t)
		if err != nil {
			return err
		}
		if line, taken := nameLines[s.ID]; form.named && taken {
			return text.ErrorAt(t.line, "line "+strconv.Itoa(line)+" has the name "+text.Quote(s.ID)+
				" too; rename one, or pass --layout ucr if it is a class")
		}
		nameLines[s.ID] = t.line
		if !form.named {
			s.ID = src.NextID()
		}
		if values := s.Channels[0]; form.dates > 0 {
			if len(values) > form.dates {
				return text.ErrorAt(t.line, "the row has more values than the header has dates")
			}
			s.Channels[0] = append(values, slices.Repeat([]float64{math.NaN()}, form.dates-len(values))...)
		}
		if err := src.AddTimed(form.timeline, s); err != nil {
			return err
		}
	}
	lone := len(src.Series) == 1
	for i := range src.Series {
		switch id := &src.Series[i].ID; {
		case form.named:
			*id = src.NamedID(*id, lone)
		case lone:
			*id = src.Stem
		}
	}
	return t.Finish()
}

func readRowsHeader(src *series.Source, f *rowForm, t *Scanner) (err error) {
	f.class = slices.IndexFunc(t.Cells, func(c []byte) bool { return RoleOf(string(c), 1) == ClassRole })
	f.named = f.class != 0 && RoleOf(string(t.Cells[0]), 0).IsHeading()
	var dates series.Timestamps
	for i, cell := range text.TrimEmptyCells(t.Cells) {
		if i == f.class || i == 0 && text.KindOf(cell) != text.DateKind {
			continue
		}
		added := text.KindOf(cell) == text.DateKind && dates.Add(string(cell), src.Dates) == nil
		if !added {
			return nil // a header that is not all dates gives no times
		}
	}
	f.dates = dates.Count
	f.timeline, err = src.TimelineOf(&dates, func(int) int { return t.line }, "")
	return err
}

func (f *rowForm) read(t *Scanner) (s series.Series, err error) {
	from := 0
	if f.named {
		s.ID = t.label(0)
		if s.ID == "" {
			return series.Series{}, t.CellError(0, "the name of the series is empty")
		}
		from = 1
	}
	if f.class >= len(t.Cells) {
		return series.Series{}, text.ErrorAt(t.line, "the row ends before its class")
	}
	if f.class >= 0 {
		s.Class = series.CanonicalClass(t.label(f.class))
		t.Cells[f.class] = []byte("0") // a placeholder, so that errors give the right column
	}
	values, err := t.values(from)
	if err != nil {
		return series.Series{}, err
	}
	if f.class >= 0 {
		values = slices.Delete(values, f.class-from, f.class-from+1)
	}
	if len(values) == 0 {
		return series.Series{}, text.ErrorAt(t.line, "the row has no values")
	}
	s.Channels = [][]float64{values}
	return s, nil
}

// readUCR reads a series from each row, after its class.
func readUCR(src *series.Source, t *Scanner) error {
	for t.Next() {
		if len(text.TrimEmptyCells(t.Cells)) == 0 {
			continue
		}
		if err := addUCRRow(src, t); err != nil {
			if src.Layout == "" && len(src.Series) == 0 {
				return fmt.Errorf("%w (the file's name makes it UCR: no header, class first; --layout overrides that)", err)
			}
			return err
		}
	}
	return t.Finish()
}

func addUCRRow(src *series.Source, t *Scanner) error {
	class := t.label(0)
	values, err := t.values(1)
	switch {
	case err != nil:
		return err
	case class == "":
		return t.CellError(0, "the class is empty")
	case len(src.Series) == 0 && text.IsTime(t.Cells[0]):
		return t.CellError(0, text.Quote(class)+" is a time, not a class")
	case len(values) == 0:
		return text.ErrorAt(t.line, "no values follow the class "+text.Quote(class))
	}
	return src.Add(series.Series{ID: src.NextID(), Class: series.CanonicalClass(class), Channels: [][]float64{values}})
}

// AddMatrix reads rows of bare numbers, none empty, as a table without a header.
func AddMatrix(src *series.Source, rows [][]float64) error {
	ragged := slices.IndexFunc(rows, func(row []float64) bool { return len(row) != len(rows[0]) })
	switch {
	case len(rows) == 1 && src.Layout != series.UCR:
		return src.Add(series.Series{ID: src.Stem, Channels: rows})
	case len(rows[0]) == 1 && ragged < 0:
		return src.Add(series.Series{ID: src.Stem, Channels: [][]float64{slices.Concat(rows...)}})
	case src.Layout == "":
		return errors.New(ambiguousTable)
	case src.Layout == series.Rows, src.Layout == series.UCR:
		return addMatrixRows(src, rows)
	case ragged >= 0:
		return fmt.Errorf("row 1 has %d values, but row %d has %d; pass --layout rows if each is a series", len(rows[0]), ragged+1, len(rows[ragged]))
	}
	g := &grid{src: src}
	for i := range rows[0] {
		c := &column{position: i, kind: text.NumberKind, line: 1, values: make([]float64, len(rows))}
		for j, row := range rows {
			c.values[j] = row[i]
		}
		g.columns = append(g.columns, c)
	}
	for j := range rows {
		g.lines.Add(j + 1)
	}
	return g.addSeries()
}

func addMatrixRows(src *series.Source, rows [][]float64) error {
	for i, row := range rows {
		s := series.Series{ID: src.NextID(), Channels: [][]float64{row}}
		if src.Layout == series.UCR {
			if len(row) < 2 || math.IsNaN(row[0]) {
				return fmt.Errorf("row %d is not a class and then values", i+1)
			}
			s.Class, s.Channels[0] = series.CanonicalClass(strconv.FormatFloat(row[0], 'g', -1, 64)), row[1:]
		}
		if err := src.Add(s); err != nil {
			return err
		}
	}
	return nil
}
