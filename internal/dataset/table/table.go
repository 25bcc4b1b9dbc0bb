// Package table finds the series in rows of cells. The guess files decide where the header is, what the
// layout is and what each column holds. The read files then make series of the rows or the columns.
package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Read reads separated text, such as CSV, TSV or a UCR file.
func Read(src *series.Source, in *text.Lines) error {
	t := openTable(src, in)
	// The decimal mark matters only if a cell may hold a comma, or between
	// semicolons, where a point may group thousands.
	if t.sep == ';' || in.HasCommas && (t.sep != ',' || in.HasQuotes) {
		t.findDecimal()
	}
	err := readLayout(src, t)
	t.numbers.NoteThousands(src.Note)
	return err
}

// Scanner yields the rows of separated text as cells.
type Scanner struct {
	Cells [][]byte // of the current row, valid until the next call of Next
	line  int      // of the current row

	in      *text.Lines
	sep     byte
	split   func(cells [][]byte, line []byte) ([][]byte, error) // in place of sep, if set
	numbers text.NumberParser
	err     error
}

// NewScanner is for a format that splits its own lines and writes decimal points.
func NewScanner(in *text.Lines, split func(cells [][]byte, line []byte) ([][]byte, error)) *Scanner {
	return &Scanner{in: in, split: split, numbers: text.NumberParser{Mark: text.Point}}
}

// Next moves to the next row, and reports whether there is one.
func (t *Scanner) Next() bool {
	if t.err != nil || !t.in.Next() {
		return false
	}
	var err error
	t.line = t.in.Number
	if t.split != nil {
		t.Cells, err = t.split(t.Cells[:0], t.in.Text)
	} else if cells, ok := text.SplitCells(t.Cells[:0], t.in.Text, t.sep); ok {
		t.Cells = cells
	} else {
		err = text.ErrOpenQuote
	}
	if err == nil {
		err = t.in.Budget.Spend(len(t.Cells))
	}
	if err != nil {
		t.err = text.ErrorAt(t.line, err.Error())
	}
	return err == nil
}

// quotesOnlyFirstRow reports whether quotes mark a header whose names are like values.
func (t *Scanner) quotesOnlyFirstRow() bool {
	head := t.in.Peek(2)
	first, quote := text.Trim(head[0]), []byte(`"`)
	cells := usedCells(first, t.sep)
	return len(cells) > 0 && bytes.Count(first, quote) == 2*len(cells) && !bytes.Contains(head[1], quote) &&
		!slices.ContainsFunc(cells, func(c []byte) bool { return bytes.ContainsRune(c, ',') && text.IsNumber(c) })
}

// peek returns the cells of up to n of the rows that Next will yield, leaving
// out empty ones. Errors are left for Next to report.
func (t *Scanner) peek(n int) [][][]byte {
	const reach = 16
	var rows [][][]byte
	for i := 0; i < reach && len(rows) < n && len(t.in.Peek(i+1)) > i; i++ {
		if cells, ok := text.SplitCells(nil, t.in.Ahead[i].Text, t.sep); !ok || len(text.TrimEmptyCells(cells)) > 0 {
			rows = append(rows, cells)
		}
	}
	return rows
}

// Finish returns the error that stopped Next, or one for an ambiguous decimal mark.
func (t *Scanner) Finish() error {
	return cmp.Or(t.err, t.in.Err, t.numbers.Check())
}

// values reads the numbers of the current row from a cell on, without the empty cells at its end.
func (t *Scanner) values(from int) ([]float64, error) {
	cells := text.TrimEmptyCells(t.Cells[from:])
	values := make([]float64, len(cells))
	for i, cell := range cells {
		var ok bool
		values[i], ok = t.numbers.Value(cell, t.line)
		if !ok {
			return nil, t.CellError(from+i, t.numbers.Explain(cell))
		}
	}
	return values, nil
}

// label reads a cell of the current row as a name or class.
func (t *Scanner) label(i int) string { return string(text.UnescapeFormula(t.Cells[i])) }

// CellError returns an error at cell i of the current row.
func (t *Scanner) CellError(i int, cause string) error {
	return fmt.Errorf("line %d, column %d: %s", t.line, i+1, cause)
}
