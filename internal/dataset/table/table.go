// Package table finds the series in rows of cells, in two steps. The guess files complete a description of
// the table, of which flags may give any part. The read files then follow that description and nothing else.
package table

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Read reads separated text, such as CSV, TSV or a UCR file.
func Read(src *series.Source, in *text.Lines) error {
	t, d := NewScanner(src, in, nil), &description{skipFooter: src.SkipFooter}
	rival := guessStart(src, t, d)
	guessDecimal(t)
	err := readTable(src, t, d)
	if err != nil && rival > 0 {
		return fmt.Errorf("%w; if the header is on line %d, pass --skip-rows %d", err, rival, rival-1)
	}
	if t.numbers.Mark == text.Comma {
		src.Described.Decimal = text.Comma
	}
	t.numbers.NoteThousands(src.Note)
	return err
}

func readTable(src *series.Source, t *Scanner, d *description) error {
	if err := guessLayout(src, t, d); err != nil {
		return cmp.Or(t.in.Err, err)
	}
	if err := readHeader(src, t, d); err != nil {
		return err
	}
	d.describeText(&src.Described)
	if d.layout == series.UCR {
		return readUCR(src, t)
	}
	if err := d.takeFlags(src.Options); err != nil {
		return err
	}
	if d.layout == series.Rows {
		return readRowTable(src, t, d)
	}
	return readColumnTable(src, t, d)
}

// ReadDeclared reads the rows of a format that declares its columns beforehand, as
// ARFF does. nominal says which of them hold classes, even if those look like numbers.
func ReadDeclared(src *series.Source, t *Scanner, names []string, nominal []bool) error {
	d := &description{headerLine: t.in.Number, needed: len(names)}
	for i, name := range names {
		c := &column{position: i, name: name, role: RoleOf(name, i)}
		if nominal[i] && c.role == DataRole {
			c.role = ClassRole
		}
		d.columns = append(d.columns, c)
	}
	if err := cmp.Or(checkNoLines(src.Options, "ARFF"), d.takeFlags(src.Options)); err != nil {
		return err
	}
	return readColumnTable(src, t, d)
}

// checkNoLines refuses the options about lines of text, for a table that has none to choose.
func checkNoLines(o series.Options, format string) error {
	o.TimeColumn, o.IDColumn, o.Columns = "", "", ""
	return o.CheckNotTable(format)
}

// readColumnTable reads a table with a sample in each row. What its columns hold shows only in
// their values, so it is loaded before they are guessed.
func readColumnTable(src *series.Source, t *Scanner, d *description) error {
	g := &grid{src: src, description: d}
	if err := g.load(t); err != nil {
		return err
	}
	return g.guessAndRead()
}

func (g *grid) guessAndRead() error {
	p := g.partition()
	g.guessTime(p)
	a, err := g.readTime()
	if err != nil {
		return err
	}
	if err := g.guessColumns(p, a); err != nil {
		return err
	}
	g.describeColumns(&g.src.Described)
	return g.readColumns(a)
}

// readRowTable reads a table with a series in each row.
func readRowTable(src *series.Source, t *Scanner, d *description) error {
	if src.TimeColumn != "" && src.TimeColumn != series.None {
		return errors.New("with --layout rows the header has the times, so --time-column takes only none")
	}
	guessRowValues(src, t, d)
	r := &rowTable{src: src, description: d}
	if err := r.load(t); err != nil {
		return err
	}
	r.guessIDs()
	d.describeColumns(&src.Described)
	return r.read()
}
