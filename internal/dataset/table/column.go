package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

// use is what a flag says that a column holds.
type use int

const (
	guessedUse use = iota
	timeUse
	idUse
	valueUse
)

// column collects one column of a table. Its first value decides its kind.
type column struct {
	name     string
	headings []string // its cell in each row of the header
	position int      // from 0
	role     Role
	use      use
	kind     text.Kind
	first    string // the first value, as written
	line     int    // of the first value
	dropped  bool   // it had a bad cell, and flags have said that it is not needed

	numbers  text.Values      // while it is loaded
	values   []float64        // and afterwards
	times    text.TimeReaders // for dates and clocks
	labels   dictionary       // for text, and for gaps until the kind is known
	variesAt int              // for text: the first line with another value
	units    text.UnitParser
}

// title names the column in a message.
func (c *column) title() string {
	if c.name == "" {
		return "column " + strconv.Itoa(c.position+1)
	}
	return "column " + text.Quote(c.name)
}

// isLabel reports whether even numbers in the column are only text.
func (c *column) isLabel() bool {
	return c.use == idUse || c.use == guessedUse && (c.role == ClassRole || c.role == NameRole)
}

// varies reports whether the column is text that could tell series apart.
func (c *column) varies() bool { return c.variesAt > 0 && !c.labels.dropped }

// repeatsOften reports whether there are two rows or more for each distinct value.
func (c *column) repeatsOften() bool {
	if c.kind == text.TextKind {
		return 2*len(c.labels.texts) <= len(c.labels.codes)
	}
	return 2*series.CountRepeats(c.values) >= len(c.values)
}

// isWhole reports whether the column holds whole numbers, without a gap.
func (c *column) isWhole() bool {
	return c.kind == text.NumberKind && !slices.ContainsFunc(c.values, func(v float64) bool { return v != math.Trunc(v) })
}

// code is the same for two rows if their cells are.
func (c *column) code(row int) uint64 {
	switch {
	case c.kind == text.NumberKind:
		return math.Float64bits(c.values[row])
	case c.kind == text.TextKind && !c.labels.dropped:
		return uint64(c.labels.codes[row])
	}
	return 0
}

// text is the cell of a row as a label, or "".
func (c *column) text(row int) string {
	switch {
	case c.kind == text.NumberKind && !math.IsNaN(c.values[row]):
		label := strconv.FormatFloat(c.values[row], 'f', -1, 64)
		if len(c.first) > len(label) && c.first[0] == '0' && !strings.ContainsAny(c.first+label, ".,-eE") {
			label = strings.Repeat("0", len(c.first)-len(label)) + label
		}
		return label
	case c.kind == text.TextKind && !c.labels.dropped:
		label := c.labels.texts[c.labels.codes[row]]
		if whole, ok := strings.CutSuffix(label, ".0"); ok && c.use == idUse && text.IsNumber([]byte(label)) && !strings.Contains(whole, ".") {
			return whole
		}
		return label
	}
	return ""
}

// isConstant reports whether some rows all have the same cell.
func (c *column) isConstant(rows []int) bool {
	first := c.code(rows[0])
	return !slices.ContainsFunc(rows, func(row int) bool { return c.code(row) != first })
}

// addLabel adds a cell as text. Unless keep is set, a column of too many texts is discarded.
func (c *column) addLabel(cell []byte, t *Scanner, keep bool) error {
	if c.variesAt == 0 && string(cell) != c.first && len(cell) > 0 {
		c.variesAt = t.line
	}
	return c.labels.add(text.UnescapeFormula(cell), t.in.Budget, keep)
}

// dictionary keeps a column of text as a code for each row.
type dictionary struct {
	codes   []uint32
	texts   []string
	places  map[string]uint32
	size    int  // of the texts, in bytes
	dropped bool // it grew too large to be the names of series, and was discarded
}

func (d *dictionary) add(cell []byte, b *text.Budget, keep bool) error {
	if d.dropped {
		return nil
	}
	if n := len(d.codes); n > 0 && d.texts[d.codes[n-1]] == string(cell) {
		d.codes = append(d.codes, d.codes[n-1])
		return nil
	}
	code, seen := d.places[string(cell)]
	if !seen {
		d.size += len(cell)
		if !keep && d.size > 1<<20+8*len(d.codes) {
			*d = dictionary{dropped: true}
			return nil
		}
		if d.places == nil {
			d.places = map[string]uint32{}
		}
		code, d.texts = uint32(len(d.texts)), append(d.texts, string(cell))
		d.places[d.texts[code]] = code
		if err := b.Spend(8 + len(cell)/8); err != nil {
			return err
		}
	}
	d.codes = append(d.codes, code)
	return nil
}

// groupRows splits each group of rows by some columns, in order of first appearance within it.
func groupRows(groups [][]int, keys ...*column) [][]int {
	for _, c := range keys {
		var split [][]int
		for _, rows := range groups {
			if len(rows) == 1 {
				split = append(split, rows)
				continue
			}
			places, place := map[uint64]int{}, 0
			for i, row := range rows {
				if code := c.code(row); i == 0 || code != c.code(rows[i-1]) {
					var seen bool
					if place, seen = places[code]; !seen {
						place = len(split)
						places[code], split = place, append(split, nil)
					}
				}
				split[place] = append(split[place], row)
			}
		}
		groups = split
	}
	slices.SortFunc(groups, func(a, b []int) int { return a[0] - b[0] })
	return groups
}

// allRows is the one group of so many rows.
func allRows(n int) [][]int { return [][]int{series.RowNumbers(n)} }

// idOf joins the cells of a row to a name.
func idOf(columns []*column, row int) string {
	if len(columns) == 1 {
		return columns[0].text(row)
	}
	var parts []string
	for _, c := range columns {
		parts = append(parts, c.text(row))
	}
	return strings.Join(parts, "/")
}

// sharedLabels returns the labels on which the rows of a series agree.
func sharedLabels(columns []*column, rows []int) (labels map[string]string, class string) {
	for _, c := range columns {
		label := c.text(rows[0])
		if label == "" || c.name == "" || !c.isConstant(rows) {
			continue
		}
		if labels == nil {
			labels = map[string]string{}
		}
		labels[c.name] = label
		if c.role == ClassRole {
			class = series.CanonicalClass(label)
		}
	}
	return labels, class
}

func titles(columns []*column) string {
	var all []string
	for _, c := range columns {
		all = append(all, c.title())
	}
	return strings.Join(all, ", ")
}

func inFileOrder(columns []*column) []*column {
	return slices.SortedFunc(slices.Values(columns), func(a, b *column) int { return a.position - b.position })
}
