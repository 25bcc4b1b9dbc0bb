package dataset

import (
	"bytes"
	"fmt"
	"unicode/utf8"
)

// table yields the rows of separated text as cells.
type table struct {
	cells [][]byte // of the current row, valid until the next call of next
	line  int      // of the current row

	in      *lines
	sep     byte
	numbers numbers
	err     error
}

func newTable(in *lines, decimal Decimal) *table {
	t := &table{in: in}
	// Rows of bare separators say nothing about the ones that follow.
	for head := in.peek(2); len(head) > 1 && len(bytes.Trim(head[0], ",;\t \"")) == 0; head = in.peek(2) {
		in.next()
	}
	head := in.peek(2)
	if hint := bytes.Trim(head[0], `" `); len(hint) == len("sep=;") && bytes.HasPrefix(hint, []byte("sep=")) {
		t.sep = hint[len(hint)-1] // Excel's hint
		in.next()
	} else {
		t.sep = detectSeparator(head, decimal)
	}
	t.numbers = numbers{decimal: decimal, doubtPoints: t.sep == ';'}
	return t
}

func (t *table) next() bool {
	if t.err != nil || !t.in.next() {
		return false
	}
	var ok bool
	t.line = t.in.number
	if t.cells, ok = splitCells(t.cells[:0], t.in.text, t.sep); !ok {
		t.err = lineError(t.line, "a quote does not close at the end of its cell (a cell cannot span lines)")
	}
	return ok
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
		if values[i], ok = t.numbers.value(cell, t.line); !ok {
			return nil, t.cellError(from+i, whyNotNumber(cell))
		}
	}
	return values, nil
}

// label reads a cell of the current row as a name or class.
func (t *table) label(i int) (string, error) {
	if !utf8.Valid(t.cells[i]) {
		return "", t.cellError(i, show(t.cells[i])+" is not UTF-8; save the file as UTF-8")
	}
	return string(t.cells[i]), nil
}

func (t *table) cellError(i int, cause string) error {
	return fmt.Errorf("line %d, column %d: %s", t.line, i+1, cause)
}
