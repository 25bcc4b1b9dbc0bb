package report

import (
	"cmp"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/sdtw/sdtw/internal/cli/shorten"
	"github.com/sdtw/sdtw/internal/labels"
)

// heldRows bounds the rows that wait for a Flush.
const heldRows = 10_000

// terminalTable holds rows until a flush, and then fits them to the terminal's width.
// Where later rows need another layout, the header is printed again.
type terminalTable struct {
	width   int
	columns []fitted
	held    []string // cells, row after row
	rows    int      // so far, held or printed
	texts   shorten.Texts
	layout  layout
	header  string
}

// fitted is a column with what its cells have shown so far.
type fitted struct {
	Column
	widest int
	ids    shorten.Set
	// needed is the width of what tells the ids apart, as of so many ids.
	needed, neededFor int
	shown             bool // it has printed a cell
}

func newTerminalTable(width int, columns []Column) *terminalTable {
	t := &terminalTable{width: width, texts: shorten.Texts{}}
	for _, c := range columns {
		f := fitted{Column: c}
		for _, id := range c.IDs {
			f.note(id)
		}
		t.columns = append(t.columns, f)
	}
	if !t.roomy() {
		t.shortenNames()
	}
	return t
}

// shortenNames is for columns that are named after series.
func (t *terminalTable) shortenNames() {
	var names shorten.Set
	for _, c := range t.columns {
		names.Add(c.Name)
	}
	room := min(max(t.width/len(t.columns)-gap, shortID), longID)
	for i, c := range t.columns {
		if Width(c.Name) > room {
			t.columns[i].Name = t.texts.Fit(&names, c.Name, within(room))
			t.columns[i].Width = Width(t.columns[i].Name)
		}
	}
}

func within(room int) func(string) bool { return func(text string) bool { return Width(text) <= room } }

func (c *fitted) note(cell string) {
	c.widest = max(c.widest, Width(cell))
	if c.shortens() && cell != "" {
		c.ids.Add(cell)
	}
}

// add takes the next cell, and reports whether enough rows are held.
func (t *terminalTable) add(cell string) (full bool) {
	t.columns[len(t.held)%len(t.columns)].note(cell)
	t.held = append(t.held, cell)
	return len(t.held) == heldRows*len(t.columns)
}

// flush appends the rows that are held.
func (t *terminalTable) flush(b []byte) []byte {
	t.rows += len(t.held) / len(t.columns)
	if next := t.arrange(); t.layout == nil || len(next) < len(t.layout) || !t.holds(t.layout) {
		t.layout = next
	}
	if header := t.appendRow(nil, func(at place) string { return t.columns[at.column].Name }); string(header) != t.header {
		b, t.header = append(b, header...), string(header)
	}
	for len(t.held) >= len(t.columns) {
		b = t.appendRow(b, func(at place) string { return t.fit(at, t.held[at.column]) })
		t.held = t.held[len(t.columns):]
	}
	return b
}

func (t *terminalTable) fit(at place, cell string) string {
	c := &t.columns[at.column]
	if !c.shortens() || cell == "" {
		return cell
	}
	whole := t.lone(at.column) && !c.shown
	c.shown = true
	return t.texts.Fit(&c.ids, cell, func(text string) bool { return whole || Width(text) <= at.width })
}

// lone reports whether a column's only id is one that the reader has yet to learn. Nothing
// says which of its parts matter, so it is printed whole at first.
func (t *terminalTable) lone(column int) bool {
	c := &t.columns[column]
	return c.ids.Len() == 1 && c.Name != "query" && (t.rows == 1 || column == len(t.columns)-1)
}

func (t *terminalTable) appendRow(b []byte, cell func(place) string) []byte {
	for i, line := range t.layout {
		var text strings.Builder
		if i > 0 {
			text.WriteString(indent)
		}
		for _, at := range line {
			s := labels.Printable(cell(at))
			pad := strings.Repeat(" ", max(at.width-width(s), 0))
			if t.columns[at.column].Right {
				s, pad = pad+s, ""
			}
			text.WriteString(s + pad + indent)
		}
		if rest := strings.TrimRight(text.String(), " "); rest != "" || i == 0 {
			b = appendWrapped(b, rest, t.width)
		}
	}
	return b
}

// appendWrapped breaks a line that is too wide, after a space or a comma if it can.
func appendWrapped(b []byte, line string, room int) []byte {
	start, used, soft, state := 0, 0, 0, -1
	for at := 0; at < len(line); {
		cluster, _, size, next := uniseg.FirstGraphemeClusterInString(line[at:], state)
		if used+size > room && at > start {
			end := cmp.Or(soft, at)
			b = append(append(b, strings.TrimRight(line[start:end], " ")...), "\n"+indent+indent...)
			start, used, soft = end, 2*gap+width(line[end:at]), 0
		}
		at, used, state = at+len(cluster), used+size, next
		if (cluster == " " || cluster == ",") && used > room/3 {
			soft = at
		}
	}
	return append(append(b, line[start:]...), '\n')
}
