// Package parquet reads the flat columns of a Parquet file as a table.
package parquet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Magic starts and ends every Parquet file.
const Magic = "PAR1"

// Read reads a whole file.
func Read(src *series.Source, content []byte) error {
	lines := series.Options{Sheet: src.Sheet, SkipRows: src.SkipRows, HeaderRows: src.HeaderRows, Separator: src.Separator}
	if err := lines.CheckNotTable("Parquet"); err != nil {
		return err
	}
	scratch := *src.Budget // for what is let go of at the end
	if err := cmp.Or(scratch.Spend(len(content)/8), checkFooter(content, &scratch)); err != nil {
		return damaged(err, &scratch)
	}
	file, err := parquet.OpenFile(bytes.NewReader(content), int64(len(content)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return damaged(err, &scratch)
	}
	if file.NumRows() == 0 {
		return series.ErrNoValues
	}
	r := &reader{groups: file.RowGroups(), budget: src.Budget}
	for _, leaf := range leaves(file.Root()) {
		name := strings.Join(leaf.Path(), ".")
		if leaf.MaxRepetitionLevel() > 0 {
			src.Note("column " + text.Quote(name) + " holds lists and is left out")
			continue
		}
		for _, group := range file.Metadata().RowGroups {
			if err := checkChunk(content, &group.Columns[leaf.Index()].MetaData, leaf.MaxDefinitionLevel(), &scratch); err != nil {
				return damaged(fmt.Errorf("column %s: %w", text.Quote(name), err), &scratch)
			}
		}
		r.columns = append(r.columns, &column{name: name, index: leaf.Index(), format: formatOf(leaf.Type())})
	}
	if len(r.columns) == 0 {
		return errors.New("every column holds lists; write a column for each series, or a row for each sample")
	}
	defer r.closeGroup()
	src.SkipRows, src.HeaderRows = new(0), new(1)
	err = table.ReadCells(src, r.next)
	src.Described.HeaderRows = nil
	return err
}

// damaged explains an error, unless it is that of the limit.
func damaged(err error, b *text.Budget) error {
	if b.Left < 0 {
		return b.Exceeded("the file, once decompressed, is larger than")
	}
	return fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
}

func leaves(c *parquet.Column) (all []*parquet.Column) {
	if c.Leaf() {
		return []*parquet.Column{c}
	}
	for _, child := range c.Columns() {
		all = append(all, leaves(child)...)
	}
	return all
}

// reader yields the header and then the rows.
type reader struct {
	columns []*column
	groups  []parquet.RowGroup // those still to come
	left    int64              // the rows of the current group that are
	started bool
	budget  *text.Budget
}

// next is for table.ReadCells.
func (r *reader) next(line []byte) ([]byte, error) {
	for r.started && r.left <= 0 {
		r.closeGroup()
		if len(r.groups) == 0 {
			return nil, io.EOF
		}
		for _, c := range r.columns {
			c.pages = r.groups[0].ColumnChunks()[c.index].Pages()
		}
		r.left, r.groups = r.groups[0].NumRows(), r.groups[1:]
	}
	for i, c := range r.columns {
		if i > 0 {
			line = append(line, ',')
		}
		if !r.started {
			line = table.AppendText(line, c.name)
			continue
		}
		v, err := c.next()
		if err != nil {
			return nil, damaged(fmt.Errorf("column %s: %s", text.Quote(c.name), err.Error()), r.budget) // not wrapped: it may be io.EOF
		}
		if !v.IsNull() {
			line = c.format(line, v)
		}
	}
	r.left, r.started = r.left-1, true
	// A row of nulls is a gap, and must cost something like any other.
	if len(line) == 0 {
		line = append(line, "NaN"...)
	}
	return line, nil
}

func (r *reader) closeGroup() {
	for _, c := range r.columns {
		if c.pages != nil {
			parquet.Release(c.page)
			_ = c.pages.Close() // it only reads memory
		}
		c.pages, c.page, c.ahead = nil, nil, nil
	}
}

// column yields the values of one column in a row group.
type column struct {
	name   string
	index  int
	format func(line []byte, v parquet.Value) []byte

	pages  parquet.Pages
	page   parquet.Page
	values parquet.ValueReader
	buffer [32]parquet.Value
	ahead  []parquet.Value
}

func (c *column) next() (parquet.Value, error) {
	for len(c.ahead) == 0 {
		if c.page == nil {
			var err error
			if c.page, err = c.pages.ReadPage(); err != nil {
				return parquet.Value{}, err
			}
			c.values = c.page.Values()
		}
		n, err := c.values.ReadValues(c.buffer[:])
		if err != nil && !errors.Is(err, io.EOF) {
			return parquet.Value{}, err
		}
		if c.ahead = c.buffer[:n]; n == 0 {
			parquet.Release(c.page)
			c.page = nil
		}
	}
	v := c.ahead[0]
	c.ahead = c.ahead[1:]
	return v, nil
}
