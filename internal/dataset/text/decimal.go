package text

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strings"
	"unicode"
)

// Decimal names the decimal mark; the other mark may then group thousands.
type Decimal string

// The values of --decimal.
const (
	Point Decimal = "point" // 1,234.5
	Comma Decimal = "comma" // 1.234,5
)

const decimalAdvice = "; pass --decimal point or --decimal comma"

// NumberParser reads the numbers of one file, and requires them all to use the same decimal mark.
type NumberParser struct {
	Mark           Decimal    // "" until --decimal or a value decides it
	decisive       markedCell // the value that decided it
	ambiguous      markedCell // the first value before that, such as 1,500, that fits both marks
	grouped        markedCell // the first value whose only mark was taken to group thousands
	PointsMayGroup bool       // 1.500 is ambiguous too, as it is between semicolons
}

type markedCell struct {
	line int
	cell string
	mark Decimal
}

// Value reads a number, or NaN for a missing one.
func (n *NumberParser) Value(cell []byte, line int) (float64, bool) {
	if n.Mark != Comma {
		if v, ok := ParseNumber(cell); ok {
			if n.Mark == "" && bytes.IndexByte(cell, '.') >= 0 {
				return v, n.observe(cell, line)
			}
			return v, true
		}
	}
	if IsMissing(cell) {
		return math.NaN(), true
	}
	if n.Mark == "" && !n.observe(cell, line) {
		return 0, false
	}
	v, ok := parseLocal(cell, cmp.Or(n.Mark, n.ambiguous.mark, Point))
	if ok && n.decisive.line > 0 && n.grouped.line == 0 && isOneGroup(cell) {
		if mark, _ := markOf(cell); mark != n.Mark {
			n.grouped = markedCell{line, string(cell), mark}
		}
	}
	return v, ok
}

// observe records the mark that a cell implies, and reports whether it agrees with earlier cells.
func (n *NumberParser) observe(cell []byte, line int) bool {
	switch mark, sure := markOf(cell); {
	case mark == "":
	case n.ambiguous.line > 0 && n.ambiguous.mark != mark:
		return false
	case sure:
		n.Mark, n.decisive = mark, markedCell{line, string(cell), mark}
	case n.ambiguous.line == 0:
		n.ambiguous = markedCell{line, string(cell), mark}
	}
	return true
}

// markOf returns the decimal mark that a number implies, if any.
func markOf(cell []byte) (mark Decimal, sure bool) {
	if isOneGroup(cell) {
		if cell[len(cell)-4] == ',' {
			return Comma, false
		}
		return Point, false
	}
	_, point := parseLocal(cell, Point)
	switch _, comma := parseLocal(cell, Comma); {
	case point == comma:
		return "", false
	case point:
		return Point, true
	}
	return Comma, true
}

// isOneGroup reports whether a number's one mark may be decimal or group thousands.
func isOneGroup(cell []byte) bool {
	cell = bytes.TrimLeft(cell, "+-−")
	at := len(cell) - 4
	return at >= 1 && at <= 3 && (cell[at] == '.' || cell[at] == ',') && cell[0] != '0' && isDigits(cell[:at]) && isDigits(cell[at+1:])
}

func isDigits(text []byte) bool {
	return !bytes.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// parseLocal reads a number with the given mark, whose thousands may be grouped
// by the other mark, a space or an apostrophe.
func parseLocal(cell []byte, mark Decimal) (float64, bool) {
	point, groupers := ".", ", \u00a0\u202f\u2009'’"
	if mark == Comma {
		point, groupers = ",", ". \u00a0\u202f\u2009'’"
	}
	plain := make([]byte, 0, 32)
	if rest, ok := bytes.CutPrefix(cell, []byte("−")); ok { // the typographer's minus
		cell, plain = rest, append(plain, '-')
	} else if len(cell) > 0 && (cell[0] == '-' || cell[0] == '+') {
		cell, plain = cell[1:], append(plain, cell[0])
	}
	whole, fraction, marked := bytes.Cut(cell, []byte(point))
	if at := bytes.IndexAny(whole, groupers); at >= 0 {
		if at == 0 || at > 3 || whole[0] == '0' || !isDigits(whole[:at]) {
			return 0, false
		}
		grouper := bytes.Runes(whole[at:min(at+3, len(whole))])[0]
		plain = append(plain, whole[:at]...)
		for whole = whole[at:]; len(whole) > 0; whole = whole[3:] {
			var ok bool
			whole, ok = bytes.CutPrefix(whole, []byte(string(grouper)))
			if !ok || len(whole) < 3 || !isDigits(whole[:3]) {
				return 0, false
			}
			plain = append(plain, whole[:3]...)
		}
	}
	plain = append(plain, whole...)
	if marked {
		plain = append(append(plain, '.'), fraction...)
	}
	v, ok := ParseNumber(plain)
	return v, ok && !bytes.HasSuffix(cell, []byte(","))
}

// IsNumber reports whether a cell is a number under either mark.
func IsNumber(cell []byte) bool {
	_, point := parseLocal(cell, Point)
	_, comma := parseLocal(cell, Comma)
	return point || comma
}

// Check refuses a file whose decimal mark is still ambiguous at its end.
func (n *NumberParser) Check() error {
	if n.Mark != "" || n.ambiguous.line == 0 || n.ambiguous.mark == Point && !n.PointsMayGroup {
		return nil
	}
	return ErrorAt(n.ambiguous.line, "the "+string(n.ambiguous.mark)+" in "+Quote(n.ambiguous.cell)+" may mark decimals or thousands"+decimalAdvice)
}

// Explain says why Value refused a cell.
func (n *NumberParser) Explain(cell []byte) string {
	mark, _ := markOf(cell)
	switch other := cmp.Or(n.decisive, n.ambiguous); {
	case mark != "" && other.line > 0:
		return fmt.Sprintf("%s suggests a decimal %s, but %s on line %d a decimal %s%s",
			Quote(cell), mark, Quote(other.cell), other.line, other.mark, decimalAdvice)
	case mark != "":
		return fmt.Sprintf("%s has a decimal %s, against --decimal %s", Quote(cell), mark, n.Mark)
	case KindOf(cell) == NumberKind:
		return Quote(cell) + " is not a plain, finite number"
	}
	return Quote(cell) + " is not a number"
}

// NoteThousands passes note a remark if a mark that could be decimal was read as grouping thousands.
func (n *NumberParser) NoteThousands(note func(string)) {
	if n.grouped.line > 0 {
		note(fmt.Sprintf("the %s in %s on line %d is taken to group thousands, because of %s on line %d",
			n.grouped.mark, Quote(n.grouped.cell), n.grouped.line, Quote(n.decisive.cell), n.decisive.line))
	}
}

// Learn takes the decimal mark from a cell that can be read in only one way.
func (n *NumberParser) Learn(cell []byte, line int) {
	if number, _, ok := cutUnit(cell); ok {
		cell = number
	}
	if _, sure := markOf(cell); sure {
		n.observe(cell, line)
	}
}

// cutAmount splits a formatted value, such as "$5" or "1.2 GiB", into its
// number and its unit. The unit has no digit.
func cutAmount(cell []byte) (number []byte, unit string, ok bool) {
	first, end := bytes.IndexFunc(cell, unicode.IsDigit), len(bytes.TrimRightFunc(cell, func(r rune) bool { return !unicode.IsDigit(r) }))
	if first < 0 {
		return nil, "", false
	}
	var currency []rune
	for _, r := range string(cell[:first]) {
		switch {
		case unicode.Is(unicode.Sc, r):
			currency = append(currency, r)
		case strings.ContainsRune("+-−(.,", r):
			number = append(number, string(r)...)
		case !unicode.IsSpace(r):
			return nil, "", false
		}
	}
	stray := func(r rune) bool {
		return !unicode.IsDigit(r) && !unicode.IsSpace(r) && !strings.ContainsRune(".,．'’_", r)
	}
	if _, plain := ParseNumber(cell[first:end]); !plain && bytes.ContainsFunc(cell[first:end], stray) {
		return nil, "", false
	}
	return append(number, cell[first:end]...), string(Trim(cell[end:])) + string(currency), true
}
