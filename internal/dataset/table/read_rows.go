package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// rowTable holds a table with a series in each row.
type rowTable struct {
	*description
	src       *series.Source
	positions []int // of the values
	rows      [][]float64
	lines     text.RowLines
}

// load reads the rows below the header, and leaves out those without a value.
func (r *rowTable) load(t *Scanner) error {
	if len(r.values) == 0 {
		return text.ErrorAt(max(r.headerLine, t.sample(1)[0].Number), "the row has no values; pass --separator if its cells are not told apart, or --columns to choose them")
	}
	for _, c := range r.values {
		r.positions = append(r.positions, c.position)
	}
	labels := r.labels
	if r.class != nil {
		labels = append(slices.Clone(labels), r.class)
	}
	for t.nextFilled() {
		if r.endsAbove(t) {
			break
		}
		values, err := r.readValues(t)
		if err != nil {
			return t.adviseFooter(err, len(r.rows))
		}
		if !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
			r.src.NoteSeries(fmt.Sprintf("line %d, %s, has no values and is left out", t.line, text.Quote(t.Cells[0])))
			continue
		}
		if r.class != nil && r.class.position >= len(t.Cells) && r.src.Columns == "" {
			return text.ErrorAt(t.line, "the row ends before its class; pass --columns to read rows of any length")
		}
		for _, c := range labels {
			var cell []byte
			if c.position < len(t.Cells) {
				cell = t.Cells[c.position]
			}
			if c.kind = text.TextKind; c.first == "" {
				c.first = string(cell)
			}
			if err := c.addLabel(cell, t, true); err != nil {
				return err
			}
		}
		r.rows = append(r.rows, values)
		r.lines.Add(t.line)
		if err := r.src.Budget.Spend(series.Overhead + max(0, len(values)+len(labels)-len(t.Cells))); err != nil {
			return err
		}
	}
	r.src.Budget.Refund(series.Overhead * len(r.rows)) // which adding them charges again
	return t.Finish()
}

// readValues reads the values of the current row. Unless the header has times, the empty cells at its end are none.
func (r *rowTable) readValues(t *Scanner) ([]float64, error) {
	used := len(text.TrimEmptyCells(t.Cells))
	extra := max(0, used-len(r.columns))
	if extra > 0 && (r.headerTimes != nil || !r.openEnded) {
		if r.src.Columns == "" {
			return nil, text.ErrorAt(t.line, "the row has more cells than the header; pass --columns to choose the values")
		}
		extra = 0
	}
	count := len(r.values) + extra
	for r.headerTimes == nil && count > 0 && count <= len(r.values) && r.positions[count-1] >= used {
		count--
	}
	values := make([]float64, count)
	for i := range values {
		position := len(r.columns) + i - len(r.positions)
		if i < len(r.positions) {
			position = r.positions[i]
		}
		if position >= used {
			values[i] = math.NaN()
			continue
		}
		var ok bool
		if values[i], ok = t.numbers.Value(t.Cells[position], t.line); !ok {
			return nil, t.numberError(position, t.numbers.Explain(t.Cells[position]))
		}
	}
	return values, nil
}

// read adds a series for each row, or with channels for each id.
func (r *rowTable) read() error {
	if len(r.rows) == 0 {
		return series.ErrNoValues
	}
	l, err := r.timeline()
	if err != nil {
		return err
	}
	groups := slices.AppendSeq(make([][]int, 0, len(r.rows)), slices.Chunk(series.RowNumbers(len(r.rows)), 1))
	if r.channels {
		groups = groupRows(allRows(len(r.rows)), r.ids...)
	}
	nameLines := make(map[string]int, len(groups))
	r.src.Series = slices.Grow(r.src.Series, len(groups))
	for _, rows := range groups {
		id, line := r.src.NextID(), r.lines.Of(rows[0])
		if len(r.ids) > 0 {
			name := idOf(r.ids, rows[0])
			if len(r.ids) > 1 {
				name = strings.Trim(name, "/")
			}
			if name == "" {
				return text.ErrorAt(line, "the name of the series is empty; pass --id-column to choose the names, or --id-column none to number the rows")
			}
			if first, taken := nameLines[name]; taken {
				return text.ErrorAt(line, "line "+strconv.Itoa(first)+" has the name "+text.Quote(name)+
					" too; pass --id-column to choose the names, --id-column none to number the rows, or --layout ucr if it is a class")
			}
			nameLines[name], id = line, r.src.NamedID(name, len(groups) == 1)
		} else if len(groups) == 1 {
			id = r.src.Stem
		}
		if err := r.add(id, l, rows); err != nil {
			return err
		}
	}
	return nil
}

func (r *rowTable) add(id string, l series.Timeline, rows []int) error {
	from := len(r.src.Series)
	for _, row := range rows {
		s := series.Series{ID: id, Channels: [][]float64{r.rows[row]}}
		if len(r.labels) > 1 {
			s.Labels, _ = sharedLabels(r.labels, []int{row})
		}
		if r.class != nil {
			s.Class = series.CanonicalClass(r.class.text(row))
		}
		if r.channels {
			s.ID = "line " + strconv.Itoa(r.lines.Of(row))
		}
		if err := cmp.Or(r.src.Budget.Spend(4*len(s.Labels)), r.src.AddTimed(l, s)); err != nil {
			return err
		}
	}
	if r.channels {
		return r.src.Join(from, id)
	}
	return nil
}

// timeline reads the times of the header. Times of day, and a mixture of forms, give none.
func (r *rowTable) timeline() (series.Timeline, error) {
	var times series.Timestamps
	for _, cell := range r.headerTimes {
		if times.Add(cell, r.src.Dates) != nil {
			return series.Timeline{}, nil //nolint:nilerr // the values keep their order
		}
	}
	return r.src.TimelineOf(&times, func(int) int { return r.headerLine }, "")
}

// readUCR reads a series from each row, after its class.
func readUCR(src *series.Source, t *Scanner) error {
	if src.NamesColumns() {
		return errors.New("--layout ucr has a class and then values; to choose columns, pass --layout rows")
	}
	for t.nextFilled() {
		if err := addUCRRow(src, t); err != nil {
			if src.Layout == "" && len(src.Series) == 0 {
				return fmt.Errorf("%w (the file's name makes it UCR: no header, class first; --layout overrides that)", err)
			}
			return t.adviseFooter(err, len(src.Series))
		}
	}
	return t.Finish()
}

func addUCRRow(src *series.Source, t *Scanner) error {
	class, cells := t.label(0), text.TrimEmptyCells(t.Cells[1:])
	values := make([]float64, len(cells))
	for i, cell := range cells {
		var ok bool
		if values[i], ok = t.numbers.Value(cell, t.line); !ok {
			return t.CellError(i+1, t.numbers.Explain(cell)+"; pass --gap-value "+text.Quote(cell)+" if it marks a gap, or --header-rows 1 if this is a header")
		}
	}
	switch {
	case class == "":
		return t.CellError(0, "the class is empty; pass --layout rows if the rows have none")
	case len(src.Series) == 0 && text.IsTime(t.Cells[0]):
		return t.CellError(0, text.Quote(class)+" is a time, not a class; pass --layout columns")
	case len(values) == 0:
		return text.ErrorAt(t.line, "no values follow the class "+text.Quote(class)+"; pass --layout rows if the rows have no class")
	}
	return src.Add(series.Series{ID: src.NextID(), Class: series.CanonicalClass(class), Channels: [][]float64{values}})
}
