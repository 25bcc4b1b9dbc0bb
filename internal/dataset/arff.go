package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// attribute is a column of an ARFF file.
type attribute struct {
	name    string
	kind    string   // numeric, nominal, string, date or relational
	classes [][]byte // of a nominal one
}

// arff is the header of Weka's format.
type arff struct {
	attributes []attribute
	inner      bool // between a relational attribute and its @end
	dates      Dates
}

// readARFF reads a series from each row, as the UCR and UEA archives write them,
// or from each attribute, as Weka's forecasting sets have them.
func readARFF(src *source, in *lines) error {
	var h arff
	for in.next() {
		line := trim(in.text)
		if isComment(line) {
			continue
		}
		keyword, rest := cutWord(line)
		if keyword == "@data" && len(h.attributes) > 0 {
			return readARFFData(src, &h, newScanner(in, h.split), in.number)
		}
		if err := cmp.Or(h.declare(keyword, rest), src.budget.spend(8+len(line)/8)); err != nil {
			return lineError(in.number, err.Error())
		}
	}
	return in.err
}

func (h *arff) declare(keyword string, rest []byte) error {
	switch {
	case keyword == "@end":
		h.inner = false
		return nil
	case keyword == "@relation", keyword == "@attribute" && h.inner:
		return nil
	case keyword != "@attribute":
		return fmt.Errorf("expected @attribute, not %s", show(keyword))
	}
	name, rest, ok := cutARFF(rest, " \t{")
	if !ok {
		return errors.New("the quote around the name does not close")
	}
	a := attribute{name: string(name)}
	rest = trim(rest)
	switch kind, format := cutWord(rest); {
	case kind == "numeric", kind == "real", kind == "integer":
		a.kind = "numeric"
	case kind == "string", kind == "relational":
		a.kind, h.inner = kind, kind == "relational"
	case kind == "date":
		a.kind = kind
		if day, month := bytes.IndexByte(format, 'd'), bytes.IndexByte(format, 'M'); day > month && month >= 0 {
			h.dates = MonthFirst
		} else if day >= 0 {
			h.dates = DayFirst
		}
	case strings.HasPrefix(kind, "{") && bytes.HasSuffix(rest, []byte("}")):
		a.kind = "nominal"
		a.classes, ok = splitARFF(nil, bytes.Clone(rest[1:len(rest)-1]))
		if !ok {
			return errors.New("a quote does not close in the list of classes")
		}
	default:
		return fmt.Errorf("%s is not a type of attribute", show(rest))
	}
	h.attributes = append(h.attributes, a)
	return nil
}

// cutARFF cuts a value, bare or in either kind of quotes, off the start of a text.
func cutARFF(text []byte, ends string) (value, rest []byte, ok bool) {
	text = trim(text)
	if len(text) == 0 || text[0] != '\'' && text[0] != '"' {
		end := bytes.IndexAny(text, ends)
		if end < 0 {
			end = len(text)
		}
		return trim(text[:end]), text[end:], true
	}
	for i := 1; i < len(text); i++ {
		c := text[i]
		if c == text[0] {
			return value, text[i+1:], true
		}
		if c == '\\' && i+1 < len(text) {
			i++
			c = text[i]
			if c == 'n' {
				c = '\n'
			}
		}
		value = append(value, c)
	}
	return nil, nil, false
}

func splitARFF(cells [][]byte, line []byte) ([][]byte, bool) {
	ends := ","
	if !bytes.Contains(line, []byte(",")) {
		ends = " \t"
	}
	for {
		cell, rest, ok := cutARFF(line, ends)
		cells, rest = append(cells, cell), trim(rest)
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
func (h *arff) split(cells [][]byte, line []byte) ([][]byte, error) {
	line = trim(line)
	switch line[0] {
	case '%':
		return cells, nil
	case '{':
		return h.splitSparse(cells, line[1:])
	}
	cells, ok := splitARFF(cells, line)
	switch {
	case !ok:
		return nil, errOpenQuote
	case len(cells) != len(h.attributes):
		return nil, fmt.Errorf("%d values for %d attributes", len(cells), len(h.attributes))
	}
	return cells, nil
}

// splitSparse reads "1 5, 3 a}", where a value left out is zero or the first class.
func (h *arff) splitSparse(cells [][]byte, line []byte) ([][]byte, error) {
	zero := []byte("0")
	for _, a := range h.attributes {
		cell := zero
		if a.classes != nil {
			cell = a.classes[0]
		}
		cells = append(cells, cell)
	}
	for line = trim(line); string(line) != "}"; line = trim(bytes.TrimPrefix(trim(line), []byte(","))) {
		word, rest := cutWord(line)
		i, err := strconv.Atoi(word)
		ok := err == nil && i >= 0 && i < len(cells)
		if ok {
			cells[i], line, ok = cutARFF(rest, ",}")
		}
		if !ok {
			return nil, errors.New("a sparse row is {index value, ...}, with indexes of attributes from 0")
		}
	}
	return cells, nil
}

func readARFFData(src *source, h *arff, t *table, line int) error {
	var values, names []string
	var nominal []bool
	timed, relational := false, false
	class := -1
	for i, a := range h.attributes {
		names, nominal = append(names, a.name), append(nominal, a.kind == "nominal")
		role := roleOf(a.name, 1)
		timed, relational = timed || a.kind == "date" || role == timeRole || role == calendarRole, relational || a.kind == "relational"
		if role == classRole || strings.EqualFold(a.name, "target") || a.kind == "nominal" && (class < 0 || i == len(h.attributes)-1) {
			class = i
		} else if a.kind == "numeric" && !role.isHeading() {
			values = append(values, strings.TrimRight(a.name, "0123456789"))
		}
	}
	numbered := len(values) > 1 && len(slices.Compact(slices.Clone(values))) == 1 // att1, att2, ...
	switch {
	case relational, src.Layout == Rows, src.Layout == UCR, src.Layout == "" && !timed && (numbered && class >= 0 || src.hasUCRName()):
		return readARFFRows(src, h, t, class)
	case src.Layout == "" && !timed && len(values) > 1:
		return lineError(line, "either each row or each attribute may be a series; pass --layout rows or --layout columns")
	}
	src.Dates = cmp.Or(h.dates, src.Dates)
	return readDeclared(src, t, names, nominal)
}

func readARFFRows(src *source, h *arff, t *table, class int) error {
	var used []int
	nested := slices.IndexFunc(h.attributes, func(a attribute) bool { return a.kind == "relational" })
	for i, a := range h.attributes {
		switch {
		case i == class, i == nested:
		case nested < 0 && a.kind == "numeric" && !roleOf(a.name, 1).isHeading():
			used = append(used, i)
		default:
			src.note("attribute " + show(a.name) + " is left out")
		}
	}
	if nested < 0 && used == nil {
		return errNoValues
	}
	for t.next() {
		if len(t.cells) == 0 {
			continue
		}
		series, err := h.row(t, src.budget, used, nested, class)
		if err != nil {
			return err
		}
		series.ID = src.nextID()
		if err := src.add(series); err != nil {
			return err
		}
	}
	return t.finish()
}

// row reads the current row. A relational attribute holds a channel a line.
func (h *arff) row(t *table, b *budget, used []int, nested, class int) (series Series, err error) {
	if class >= 0 && string(t.cells[class]) != "?" {
		cell, listed := t.cells[class], h.attributes[class].classes
		if listed != nil && !slices.ContainsFunc(listed, func(c []byte) bool { return plainClass(string(c)) == plainClass(string(cell)) }) {
			return series, t.cellError(class, "the class "+show(cell)+" is not one that its attribute lists")
		}
		series.Class = plainClass(string(cell))
	}
	if nested < 0 {
		values := make([]float64, len(used))
		for j, i := range used {
			var ok bool
			values[j], ok = plainValue(t.cells[i])
			if !ok {
				return series, t.cellError(i, show(t.cells[i])+" is not a finite number")
			}
		}
		series.Channels = [][]float64{values}
		return series, nil
	}
	series.Channels, err = plainChannels(bytes.Split(trim(t.cells[nested]), []byte("\n")))
	if err != nil {
		return series, t.cellError(nested, err.Error())
	}
	return series, b.spend(len(series.Channels) * len(series.Channels[0]))
}
