package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// ReadCells reads a table that a binary format holds. next appends its next row to a line of CSV, with
// AppendText and decimal points, or returns io.EOF. Thus every format has the same guesses and flags.
func ReadCells(src *series.Source, next func(line []byte) ([]byte, error)) error {
	rows := &rowReader{next: next}
	r := bufio.NewReaderSize(rows, text.SampleSize)
	sample, _ := r.Peek(r.Size()) // rows keeps the error
	src.Separator, src.Decimal = ",", text.Point
	err := Read(src, text.NewLines(r, sample, src.Budget))
	if rows.err != nil && !errors.Is(rows.err, io.EOF) {
		return rows.err
	}
	return err
}

// AppendText appends a cell of text to a line of CSV.
func AppendText(line []byte, cell string) []byte {
	if !strings.ContainsAny(cell, ",;\"\r\n") {
		return append(line, strings.ToValidUTF8(cell, "\ufffd")...)
	}
	cell = strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return r == '\r' || r == '\n' }), " ")
	return append(append(append(line, '"'), strings.ReplaceAll(strings.ToValidUTF8(cell, "\ufffd"), `"`, `""`)...), '"')
}

type rowReader struct {
	next func(line []byte) ([]byte, error)
	line []byte
	rest bytes.Reader
	err  error
}

func (r *rowReader) Read(p []byte) (int, error) {
	if r.rest.Len() == 0 && r.err == nil {
		if r.line, r.err = r.next(r.line[:0]); r.err == nil {
			r.line = append(r.line, '\n')
			r.rest.Reset(r.line)
		}
	}
	if r.err != nil {
		return 0, r.err
	}
	return r.rest.Read(p)
}
