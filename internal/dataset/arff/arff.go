// Package arff reads Weka's ARFF format, dense or sparse.
package arff

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/table"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// attribute is a column of an ARFF file.
type attribute struct {
	name    string
	kind    string   // numeric, nominal, string, date or relational
	classes [][]byte // of a nominal one
}

// header is what the @ lines declare.
type header struct {
	attributes []attribute
	inner      bool // between a relational attribute and its @end
	dates      text.Dates
}

// Read reads a series from each row, as the UCR and UEA archives write them,
// or from each attribute, as Weka's forecasting sets have them.
func Read(src *series.Source, in *text.Lines) error {
	var h header
	for in.Next() {
		line := text.Trim(in.Text)
		if text.IsComment(line) {
			continue
		}
		keyword, rest := text.CutWord(line)
		if keyword == "@data" && len(h.attributes) > 0 {
			return readData(src, &h, table.NewScanner(src, in, h.split), in.Number)
		}
		if err := cmp.Or(h.declare(keyword, rest), src.Budget.Spend(8+len(line)/8)); err != nil {
			return text.ErrorAt(in.Number, err.Error())
		}
	}
	return in.Err
}

func (h *header) declare(keyword string, rest []byte) error {
	switch {
	case keyword == "@end":
		h.inner = false
		return nil
	case keyword == "@relation", keyword == "@attribute" && h.inner:
		return nil
	case keyword != "@attribute":
		return fmt.Errorf("expected @attribute, not %s", text.Quote(keyword))
	}
	name, rest, ok := cutValue(rest, " \t{")
	if !ok {
		return errors.New("the quote around the name does not close")
	}
	a := attribute{name: string(name)}
	rest = text.Trim(rest)
	switch kind, format := text.CutWord(rest); {
	case kind == "numeric", kind == "real", kind == "integer":
		a.kind = "numeric"
	case kind == "string", kind == "relational":
		a.kind, h.inner = kind, kind == "relational"
	case kind == "date":
		a.kind = kind
		if day, month := bytes.IndexByte(format, 'd'), bytes.IndexByte(format, 'M'); day > month && month >= 0 {
			h.dates = text.MonthFirst
		} else if day >= 0 {
			h.dates = text.DayFirst
		}
	case strings.HasPrefix(kind, "{") && bytes.HasSuffix(rest, []byte("}")):
		a.kind = "nominal"
		a.classes, ok = splitValues(nil, bytes.Clone(rest[1:len(rest)-1]))
		if !ok {
			return errors.New("a quote does not close in the list of classes")
		}
	default:
		return fmt.Errorf("%s is not a type of attribute", text.Quote(rest))
	}
	h.attributes = append(h.attributes, a)
	return nil
}

// cutValue cuts a value, bare or in either kind of quotes, off the start of a text.
func cutValue(line []byte, ends string) (value, rest []byte, ok bool) {
	line = text.Trim(line)
	if len(line) == 0 || line[0] != '\'' && line[0] != '"' {
		end := bytes.IndexAny(line, ends)
		if end < 0 {
			end = len(line)
		}
		return text.Trim(line[:end]), line[end:], true
	}
	for i := 1; i < len(line); i++ {
		c := line[i]
		if c == line[0] {
			return value, line[i+1:], true
		}
		if c == '\\' && i+1 < len(line) {
			i++
			c = line[i]
			if c == 'n' {
				c = '\n'
			}
		}
		value = append(value, c)
	}
	return nil, nil, false
}

func splitValues(cells [][]byte, line []byte) ([][]byte, bool) {
	ends := ","
	if !bytes.Contains(line, []byte(",")) {
		ends = " \t"
	}
	for {
		cell, rest, ok := cutValue(line, ends)
		cells, rest = append(cells, cell), text.Trim(rest)
		if !ok || len(rest) == 0 {
			return cells, ok
		}
		line, ok = bytes.CutPrefix(rest, []byte(","))
		if !ok && ends == "," {
			return cells, false
		}
	}
}

// split returns a cell for each attribute, or none for a comment.
func (h *header) split(cells [][]byte, line []byte) ([][]byte, error) {
	line = text.Trim(line)
	switch line[0] {
	case '%':
		return cells, nil
	case '{':
		return h.splitSparse(cells, line[1:])
	}
	cells, ok := splitValues(cells, line)
	switch {
	case !ok:
		return nil, text.ErrOpenQuote
	case len(cells) != len(h.attributes):
		return nil, fmt.Errorf("%d values for %d attributes", len(cells), len(h.attributes))
	}
	return cells, nil
}

// splitSparse reads "1 5, 3 a}", where a value left out is zero or the first class.
func (h *header) splitSparse(cells [][]byte, line []byte) ([][]byte, error) {
	zero := []byte("0")
	for _, a := range h.attributes {
		cell := zero
		if a.classes != nil {
			cell = a.classes[0]
		}
		cells = append(cells, cell)
	}
	for line = text.Trim(line); string(line) != "}"; line = text.Trim(bytes.TrimPrefix(text.Trim(line), []byte(","))) {
		word, rest := text.CutWord(line)
		i, err := strconv.Atoi(word)
		ok := err == nil && i >= 0 && i < len(cells)
		if ok {
			cells[i], line, ok = cutValue(rest, ",}")
		}
		if !ok {
			return nil, errors.New("a sparse row is {index value, ...}, with indexes of attributes from 0")
		}
	}
	return cells, nil
}

func readData(src *series.Source, h *header, t *table.Scanner, line int) error {
	var values, names []string
	var nominal []bool
	timed, relational := false, false
	class := -1
	for i, a := range h.attributes {
		names, nominal = append(names, a.name), append(nominal, a.kind == "nominal")
		role := table.RoleOf(a.name, 1)
		timed, relational = timed || a.kind == "date" || role == table.TimeRole || role == table.CalendarRole, relational || a.kind == "relational"
		if role == table.ClassRole || strings.EqualFold(a.name, "target") || a.kind == "nominal" && (class < 0 || i == len(h.attributes)-1) {
			class = i
		} else if a.kind == "numeric" && !role.IsHeading() {
			values = append(values, strings.TrimRight(a.name, "0123456789"))
		}
	}
	numbered := len(values) > 1 && len(slices.Compact(slices.Clone(values))) == 1 // att1, att2, ...
	open := src.Layout == "" && !timed && !src.NamesColumns()
	switch {
	case relational, src.Layout == series.Rows, src.Layout == series.UCR, open && (numbered && class >= 0 || src.HasUCRName()):
		return cmp.Or(src.CheckNotTable("ARFF with a series in each row"), readRows(src, h, t, class))
	case open && len(values) > 1:
		return text.ErrorAt(line, "either each row or each attribute may be a series; pass --layout rows or --layout columns")
	}
	src.Dates = cmp.Or(h.dates, src.Dates)
	return table.ReadDeclared(src, t, names, nominal)
}

func readRows(src *series.Source, h *header, t *table.Scanner, class int) error {
	var used []int
	nested := slices.IndexFunc(h.attributes, func(a attribute) bool { return a.kind == "relational" })
	for i, a := range h.attributes {
		switch {
		case i == class, i == nested:
		case nested < 0 && a.kind == "numeric" && !table.RoleOf(a.name, 1).IsHeading():
			used = append(used, i)
		default:
			src.Note("attribute " + text.Quote(a.name) + " is left out")
		}
	}
	if nested < 0 && used == nil {
		return series.ErrNoValues
	}
	for t.Next() {
		if len(t.Cells) == 0 {
			continue
		}
		s, err := h.row(t, src, used, nested, class)
		s.ID = src.NextID()
		if err := cmp.Or(err, src.Add(s)); err != nil {
			return err
		}
	}
	return t.Finish()
}

// row reads the current row. A relational attribute holds a channel a line.
func (h *header) row(t *table.Scanner, src *series.Source, used []int, nested, class int) (s series.Series, err error) {
	if class >= 0 && string(t.Cells[class]) != "?" {
		cell, listed := t.Cells[class], h.attributes[class].classes
		if listed != nil && !slices.ContainsFunc(listed, func(c []byte) bool { return series.CanonicalClass(string(c)) == series.CanonicalClass(string(cell)) }) {
			return s, t.CellError(class, "the class "+text.Quote(cell)+" is not one that its attribute lists")
		}
		s.Class = series.CanonicalClass(string(cell))
	}
	if nested < 0 {
		values := make([]float64, len(used))
		for j, i := range used {
			var ok bool
			values[j], ok = text.ParseValue(t.Cells[i])
			if !ok {
				return s, t.CellError(i, text.Quote(t.Cells[i])+" is not a finite number")
			}
		}
		s.Channels = [][]float64{values}
		return s, nil
	}
	s.Channels, err = series.ParseChannels(bytes.Split(text.Trim(t.Cells[nested]), []byte("\n")), src.Options)
	if err != nil {
		return s, t.CellError(nested, err.Error())
	}
	return s, src.Budget.Spend(len(s.Channels) * len(s.Channels[0]))
}
