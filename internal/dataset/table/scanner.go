package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Scanner yields the rows of separated text as cells.
type Scanner struct {
	Cells [][]byte // of the current row, valid until the next call of Next
	line  int      // of the current row

	in          *text.Lines
	sep         byte
	split       func(cells [][]byte, line []byte) ([][]byte, error) // in place of sep, if set
	apostrophes bool                                                // cells are in single quotes
	gapWords    []string
	footer      int // lines at the end that are not yielded
	numbers     text.NumberParser
	err         error
}

// NewScanner scans the rest of in. split is for a format that splits its own lines and writes decimal points.
func NewScanner(src *series.Source, in *text.Lines, split func(cells [][]byte, line []byte) ([][]byte, error)) *Scanner {
	t := &Scanner{in: in, split: split, footer: src.SkipFooter, numbers: text.NumberParser{Mark: src.Decimal}}
	_, t.gapWords = src.Gaps()
	if split != nil {
		t.numbers.Mark = text.Point
	}
	return t
}

// Next moves to the next row, and reports whether there is one.
func (t *Scanner) Next() bool {
	if t.err != nil || t.footer > 0 && !t.in.Has(t.footer+1) || !t.in.Next() {
		return false
	}
	var err error
	t.line = t.in.Number
	if t.split != nil {
		t.Cells, err = t.split(t.Cells[:0], t.in.Text)
	} else if cells, ok := text.SplitCells(t.Cells[:0], t.in.Text, t.sep); ok {
		t.Cells = cells
	} else {
		err = fmt.Errorf("%w; mend it, or pass --separator if %q is not what separates cells", text.ErrOpenQuote, t.sep)
	}
	if err == nil {
		t.clean(t.Cells)
		err = t.in.Budget.Spend(len(t.Cells))
	}
	if err != nil {
		t.err = text.ErrorAt(t.line, err.Error())
	}
	return err == nil
}

// nextFilled is Next without the rows of bare separators.
func (t *Scanner) nextFilled() bool {
	for t.Next() {
		if len(text.TrimEmptyCells(t.Cells)) > 0 {
			return true
		}
	}
	return false
}

var gapCell = []byte("NaN")

// clean removes single quotes, and respells the gaps of --gap-value.
func (t *Scanner) clean(cells [][]byte) {
	if !t.apostrophes && t.gapWords == nil {
		return
	}
	for i, cell := range cells {
		if t.apostrophes && inApostrophes(cell) {
			cells[i] = text.Trim(cell[1 : len(cell)-1])
		}
		if slices.Contains(t.gapWords, string(cells[i])) {
			cells[i] = gapCell
		}
	}
}

func inApostrophes(cell []byte) bool {
	return len(cell) > 1 && cell[0] == '\'' && cell[len(cell)-1] == '\''
}

// cellsOf splits a line that was read ahead. Errors are left for Next to report.
func (t *Scanner) cellsOf(line []byte, sep byte) [][]byte {
	cells, _ := text.SplitCells(nil, line, sep)
	t.clean(cells)
	return cells
}

// usedCells is cellsOf without the empty cells at the end.
func (t *Scanner) usedCells(line []byte, sep byte) [][]byte {
	return text.TrimEmptyCells(t.cellsOf(line, sep))
}

// sample returns up to n of the lines that Next will yield, without those of bare separators.
func (t *Scanner) sample(n int) []text.Line {
	const empty = 16
	count := len(t.in.Sample(n + empty))
	t.in.Has(count + t.footer)
	lines := slices.Clone(t.in.Ahead[:max(0, min(count, len(t.in.Ahead)-t.footer))])
	lines = slices.DeleteFunc(lines, func(l text.Line) bool { return onlySeparators(l.Text, t.sep) })
	return lines[:min(n, len(lines))]
}

func onlySeparators(line []byte, sep byte) bool {
	return !slices.ContainsFunc(line, func(c byte) bool { return c != sep && strings.IndexByte(",;\t \"", c) < 0 })
}

// peek returns the cells of sample's lines.
func (t *Scanner) peek(n int) (rows [][][]byte) {
	for _, line := range t.sample(n) {
		rows = append(rows, t.cellsOf(line.Text, t.sep))
	}
	return rows
}

// Finish returns the error that stopped Next, or one for an ambiguous decimal mark.
func (t *Scanner) Finish() error {
	return cmp.Or(t.err, t.in.Err, t.numbers.Check())
}

// label reads a cell of the current row as a name or class.
func (t *Scanner) label(i int) string { return string(text.UnescapeFormula(t.Cells[i])) }

// CellError returns an error at cell i of the current row.
func (t *Scanner) CellError(i int, cause string) error {
	return fmt.Errorf("line %d, column %d: %s", t.line, i+1, cause)
}

// numberError is CellError for a cell that should be a number.
func (t *Scanner) numberError(i int, cause string) error {
	if strings.Contains(cause, "--decimal") {
		return t.CellError(i, cause)
	}
	return t.CellError(i, cause+"; pass --gap-value "+text.Quote(t.Cells[i])+" if it marks a gap, or --columns to choose other columns")
}

// adviseFooter adds to an error at the current row the flag that leaves it out, if more rows are above it than below.
func (t *Scanner) adviseFooter(err error, above int) error {
	const reach = 50
	if t.split != nil || t.in.Budget.Left < 0 || len(t.in.Sample(reach)) == reach || len(t.in.Ahead) >= above || t.in.Has(len(t.in.Ahead)+1) {
		return err
	}
	return fmt.Errorf("%w; if the table ends above this line, pass --skip-footer %d", err, len(t.in.Ahead)+1)
}
