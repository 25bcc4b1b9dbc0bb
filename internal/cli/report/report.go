// Package report writes rows of results as a table, as CSV or as JSON Lines.
// Rows are written as they come, so a table's widths are given beforehand.
// On a terminal, a table is fitted to the screen: see Writer.Fit.
package report

import (
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/labels"
)

// Format is a value of -o.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
)

// Column is one field of every row.
type Column struct {
	Name  string
	Width int  // the minimum width in a table
	Right bool // align right in a table, as for numbers
	// IDs are those that the column will hold, where they are known. A terminal then
	// shows what tells them apart from the first row on.
	IDs []string
}

// shortens reports whether a terminal may shorten the cells. All others stay whole.
func (c *Column) shortens() bool {
	switch c.Name {
	case "id", "medoid", "query", "target", "pattern", "series", "labels", "worst_query", "worst_target":
		return !c.Right
	}
	return false
}

// Writer takes a row's cells in column order, and ends the row with the last.
type Writer struct {
	out      io.Writer
	format   Format
	columns  []Column
	keys     [][]byte // each column's name in JSON, with its colon
	terminal bool
	fitted   *terminalTable // set by Fit

	id     string // the latest in the row
	buffer []byte
	column int // of the next cell
	start  int // of the current cell in buffer
	err    error
}

// New returns a Writer with the header already buffered. On a terminal, even CSV has its control characters escaped.
func New(out io.Writer, terminal bool, format Format, columns ...Column) *Writer {
	w := &Writer{out: out, terminal: terminal, format: format, columns: columns}
	for i, c := range columns {
		if format == JSON {
			w.keys = append(w.keys, append(appendJSONText(nil, c.Name), ':'))
			continue
		}
		columns[i].Width = max(c.Width, Width(c.Name))
		for _, id := range c.IDs {
			columns[i].Width = max(columns[i].Width, Width(id))
		}
		// Quotes keep a column named 42 from being read back as a value.
		first, _ := utf8.DecodeRuneInString(c.Name)
		w.text(c.Name, !unicode.IsLetter(first))
	}
	return w
}

// Fit keeps a table within a terminal's width, and must come before the first row. Columns
// named id, medoid, query, target, pattern, series or labels are shortened, and a row that is
// still too wide takes further lines. The rows of one Flush are laid out together.
func (w *Writer) Fit(width int) {
	if w.format == Table && width > 2*gap {
		w.fitted, w.buffer = newTerminalTable(width, w.columns), nil
	}
}

// Text writes a cell that stays text, whatever it holds.
func (w *Writer) Text(s string) {
	if w.format == Table && w.columns[w.column].shortens() {
		w.id = s
	}
	w.text(s, false)
}

func (w *Writer) text(s string, quote bool) {
	w.begin()
	switch {
	case w.format == JSON:
		w.buffer = appendJSONText(w.buffer, s)
	case w.fitted != nil || w.format == Table && isPlainASCII(s):
		w.buffer = append(w.buffer, s...)
	case w.format == Table:
		s = labels.Printable(s)
		w.buffer = append(w.buffer, s...)
		w.end(width(s))
		return
	case w.terminal:
		w.buffer = appendCSVText(w.buffer, labels.Printable(s), quote)
	default:
		w.buffer = appendCSVText(w.buffer, s, quote)
	}
	w.endASCII()
}

// Int writes a whole number.
func (w *Writer) Int(n int64) {
	w.begin()
	w.buffer = strconv.AppendInt(w.buffer, n, 10)
	w.endASCII()
}

// Bool writes true or false.
func (w *Writer) Bool(b bool) {
	w.begin()
	w.buffer = strconv.AppendBool(w.buffer, b)
	w.endASCII()
}

// Float writes a number in full precision, or to six digits in a table. One that
// is not finite is left empty, or null in JSON.
func (w *Writer) Float(x float64) { w.Marked("", x) }

// Marked is Float with an ASCII mark before it, in a table only.
func (w *Writer) Marked(mark string, x float64) {
	w.begin()
	switch finite := !math.IsNaN(x) && !math.IsInf(x, 0); {
	case finite && w.format == Table:
		w.buffer = strconv.AppendFloat(append(w.buffer, mark...), x, 'g', 6, 64)
	case finite:
		w.buffer = jsontext.AppendFloat(w.buffer, x, 64)
	case w.format == JSON:
		w.buffer = append(w.buffer, "null"...)
	}
	w.endASCII()
}

// Labels writes an object in JSON, and otherwise text such as `host="a",job="b"`.
// A table leaves out those that the id before them shows.
func (w *Writer) Labels(labels map[string]string) {
	if w.format == Table {
		labels = notShown(labels, w.id)
	}
	var text []byte
	for i, name := range slices.Sorted(maps.Keys(labels)) {
		if i > 0 {
			text = append(text, ',')
		}
		if w.format == JSON {
			text = appendJSONText(append(appendJSONText(text, name), ':'), labels[name])
		} else {
			text = strconv.AppendQuote(append(append(text, name...), '='), labels[name])
		}
	}
	// With braces, a terminal shortens them as it does an id's.
	if w.format != JSON && (w.fitted == nil || text == nil) {
		w.text(string(text), false)
		return
	}
	w.begin()
	w.buffer = append(append(append(w.buffer, '{'), text...), '}')
	w.endASCII()
}

// notShown drops the labels that an id spells out, as cpu{host="a"} or a/cpu does.
func notShown(all map[string]string, id string) map[string]string {
	name, shown := labels.ParseID(id)
	rest := maps.Clone(all)
	maps.DeleteFunc(rest, func(label, value string) bool {
		// A number in a name, as in Trace/1, is more likely a row's than a label's.
		inName := strings.ContainsFunc(value, unicode.IsLetter) && strings.Contains("/"+name+"/", "/"+value+"/")
		return shown[label] == value || inName && (shown == nil || label == labels.Name)
	})
	return rest
}

// Pairs writes a warp path: a list of lists in JSON, and otherwise "0:0 1:0 2:1".
func (w *Writer) Pairs(pairs [][2]int) {
	w.begin()
	first, between, within, last := "", " ", ":", ""
	if w.format == JSON {
		first, between, within, last = "[[", "],[", ",", "]]"
	}
	for _, p := range pairs {
		w.buffer = strconv.AppendInt(append(w.buffer, first...), int64(p[0]), 10)
		w.buffer = strconv.AppendInt(append(w.buffer, within...), int64(p[1]), 10)
		first = between
	}
	if len(pairs) == 0 && w.format == JSON {
		last = "[]"
	}
	w.buffer = append(w.buffer, last...)
	w.endASCII()
}

// Flush writes the rows so far, and returns the first error of any write.
func (w *Writer) Flush() error {
	if w.fitted != nil {
		w.buffer = w.fitted.flush(w.buffer)
	}
	if w.err == nil && len(w.buffer) > 0 {
		_, w.err = w.out.Write(w.buffer)
	}
	w.buffer = w.buffer[:0]
	return w.err
}

func (w *Writer) begin() {
	switch {
	case w.format == JSON && w.column == 0:
		w.buffer = append(append(w.buffer, '{'), w.keys[0]...)
	case w.format == JSON:
		w.buffer = append(append(w.buffer, ','), w.keys[w.column]...)
	case w.column == 0 || w.fitted != nil:
	case w.format == CSV:
		w.buffer = append(w.buffer, ',')
	default:
		w.buffer = append(w.buffer, ' ', ' ')
	}
	w.start = len(w.buffer)
}

func (w *Writer) endASCII() { w.end(len(w.buffer) - w.start) }

func (w *Writer) end(width int) {
	if w.fitted != nil {
		full := w.fitted.add(string(w.buffer))
		w.buffer, w.column = w.buffer[:0], (w.column+1)%len(w.columns)
		if full {
			_ = w.Flush() // the error is kept for the caller's Flush
		}
		return
	}
	c, last := &w.columns[w.column], w.column == len(w.columns)-1
	if pad := c.Width - width; w.format == Table && pad > 0 && (c.Right || !last) {
		at := len(w.buffer)
		w.buffer = append(w.buffer, make([]byte, pad)...)
		if c.Right {
			copy(w.buffer[w.start+pad:], w.buffer[w.start:at])
			at = w.start
		}
		for i := range pad {
			w.buffer[at+i] = ' '
		}
	}
	w.column++
	if !last {
		return
	}
	if w.format == JSON {
		w.buffer = append(w.buffer, '}')
	}
	w.buffer, w.column = append(w.buffer, '\n'), 0
	if len(w.buffer) >= 64<<10 {
		_ = w.Flush() // the error is kept for the caller's Flush
	}
}
