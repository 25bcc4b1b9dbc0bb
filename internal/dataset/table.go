package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

var errOpenQuote = errors.New("a quote does not close at the end of its cell")

// table yields the rows of separated text as cells.
type table struct {
	cells [][]byte // of the current row, valid until the next call of next
	line  int      // of the current row

	in      *lines
	sep     byte
	split   func(cells [][]byte, line []byte) ([][]byte, error) // in place of sep, if set
	numbers numbers
	err     error
}

// newScanner is for a format that splits its own lines and writes decimal points.
func newScanner(in *lines, split func(cells [][]byte, line []byte) ([][]byte, error)) *table {
	return &table{in: in, split: split, numbers: numbers{mark: Point}}
}

// next moves to the next row, and reports whether there is one.
func (t *table) next() bool {
	if t.err != nil || !t.in.next() {
		return false
	}
	var err error
	t.line = t.in.number
	if t.split != nil {
		t.cells, err = t.split(t.cells[:0], t.in.text)
	} else if cells, ok := splitCells(t.cells[:0], t.in.text, t.sep); ok {
		t.cells = cells
	} else {
		err = errOpenQuote
	}
	if err == nil {
		err = t.in.budget.spend(len(t.cells))
	}
	if err != nil {
		t.err = lineError(t.line, err.Error())
	}
	return err == nil
}

// findDecimal looks ahead for a value that settles the decimal mark, so that
// a "1,500" before it is read rightly.
func (t *table) findDecimal() {
	const reach = 2000
	var cells [][]byte
	var labels []int
	for row, line := range t.in.window(reach) {
		cells, _ = splitCells(cells[:0], line.text, t.sep)
		for i, cell := range cells {
			if t.numbers.mark != "" {
				return
			}
			if row == 0 && (roleOf(string(cell), 1) >= classRole || suggestsSeries(string(cell))) {
				labels = append(labels, i)
			}
			isAddress := bytes.Count(cell, []byte(".")) == 3 // 10.100.200.123 is no grouped number
			if bytes.ContainsAny(cell, ".,") && !slices.Contains(labels, i) && !isAddress {
				t.numbers.learn(cell, line.number)
			}
		}
	}
}

// quotesOnlyFirstRow reports whether quotes mark a header whose names are like values.
func (t *table) quotesOnlyFirstRow() bool {
	head := t.in.peek(2)
	first, quote := trim(head[0]), []byte(`"`)
	cells := usedCells(first, t.sep)
	return len(cells) > 0 && bytes.Count(first, quote) == 2*len(cells) && !bytes.Contains(head[1], quote) &&
		!slices.ContainsFunc(cells, func(c []byte) bool { return bytes.ContainsRune(c, ',') && isNumber(c) })
}

// peek returns the cells of up to n of the rows that next will yield, leaving
// out empty ones. Faults are left for next to report.
func (t *table) peek(n int) [][][]byte {
	const reach = 16
	var rows [][][]byte
	for i := 0; i < reach && len(rows) < n; i++ {
		texts := t.in.peek(i + 1)
		if len(texts) <= i {
			break
		}
		if cells, ok := splitCells(nil, texts[i], t.sep); !ok || len(withoutEmptyEnd(cells)) > 0 {
			rows = append(rows, cells)
		}
	}
	return rows
}

// finish reports what stopped next, or a doubt about the numbers read.
func (t *table) finish() error {
	switch {
	case t.err != nil:
		return t.err
	case t.in.err != nil:
		return t.in.err
	}
	return t.numbers.check()
}

// values reads the current row from a cell on, less its empty end.
func (t *table) values(from int) ([]float64, error) {
	cells := withoutEmptyEnd(t.cells[from:])
	values := make([]float64, len(cells))
	for i, cell := range cells {
		var ok bool
		values[i], ok = t.numbers.value(cell, t.line)
		if !ok {
			return nil, t.cellError(from+i, t.numbers.whyNot(cell))
		}
	}
	return values, nil
}

// label reads a cell of the current row as a name or class.
func (t *table) label(i int) string { return string(unguarded(t.cells[i])) }

func (t *table) cellError(i int, cause string) error {
	return fmt.Errorf("line %d, column %d: %s", t.line, i+1, cause)
}
