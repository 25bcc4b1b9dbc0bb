package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// ParseNumber gives what strconv.ParseFloat gives, for finite numbers in
// decimal notation.
func ParseNumber(cell []byte) (float64, bool) {
	if v, ok := parseShort(cell); ok {
		return v, true
	}
	for _, c := range cell {
		if (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c|0x20 != 'e' {
			return 0, false
		}
	}
	if len(cell) == 0 {
		return 0, false
	}
	v, err := strconv.ParseFloat(string(cell), 64)
	return v, err == nil
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseShort reads up to 15 digits without an exponent. The digits and the
// power of ten are then both exact, so one division rounds correctly.
func parseShort(cell []byte) (float64, bool) {
	sign := 1.0
	if len(cell) > 0 && cell[0] == '-' {
		sign, cell = -1, cell[1:]
	}
	var whole int64
	digits, decimals := len(cell), 0
	for i, c := range cell {
		switch {
		case c-'0' <= 9:
			whole = whole*10 + int64(c-'0')
		case c == '.' && digits == len(cell):
			digits, decimals = digits-1, len(cell)-1-i
		default:
			return 0, false
		}
	}
	if digits == 0 || digits >= len(powersOfTen) {
		return 0, false
	}
	return sign * float64(whole) / powersOfTen[decimals], true
}

// IsMissing reports whether a cell is one of the spellings of a gap.
func IsMissing(cell []byte) bool {
	if len(cell) > len("undefined") || len(cell) > 0 && cell[0]-'0' <= 9 {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "", "nan", "-nan", "na", "n/a", "#n/a", "#na", "#nv", "n.a", "n/d", "no data", "<na>", "n.a.", "nat", "null", `\n`, "none", "nil",
		"undefined", "missing", "?", ".", "-", "--", "–", "—":
		return true
	}
	return false
}

// ParseValue reads a number with a decimal point, or NaN for a missing one.
func ParseValue(cell []byte) (float64, bool) {
	if v, ok := ParseNumber(cell); ok {
		return v, true
	}
	return math.NaN(), IsMissing(cell)
}

// isErrorValue reports whether a cell is an infinity, an overflow or a spreadsheet error such as #DIV/0!.
func isErrorValue(cell []byte) bool {
	text := strings.ToLower(strings.TrimLeft(string(cell), "+-"))
	if text == "inf" || text == "infinity" || text == "∞" {
		return true
	}
	if _, err := strconv.ParseFloat(text, 64); errors.Is(err, strconv.ErrRange) {
		return true
	}
	return len(text) > 2 && text[0] == '#' && strings.ContainsAny(text[len(text)-1:], "!?") && !strings.Contains(text, " ")
}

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

// measure is a unit as a multiple of a base, which is "" for a plain count.
type measure struct {
	base       string
	times, per float64 // both whole, so that 5 ms is exactly 0.005
}

// The units between which Grafana moves as a value grows, besides SI and binary prefixes.
var (
	secondsIn = map[string]float64{"min": 60, "hour": 3600, "day": 86400, "week": 7 * 86400}
	countIn   = map[string]float64{"K": 1e3, "k": 1e3, "M": 1e6, "Mil": 1e6, "Bil": 1e9, "Tri": 1e12}
)

// measureOf converts a unit to its base. A unit that it does not know is its own base.
func measureOf(unit string) (m measure, known bool) {
	if seconds, ok := secondsIn[strings.TrimSuffix(unit, "s")]; ok {
		return measure{"s", seconds, 1}, true
	}
	for _, p := range [...]struct {
		prefix     string
		times, per float64
	}{
		{"", 1, 1}, {"n", 1, 1e9}, {"µ", 1, 1e6}, {"μ", 1, 1e6}, {"u", 1, 1e6}, {"m", 1, 1e3},
		{"k", 1e3, 1}, {"K", 1e3, 1}, {"M", 1e6, 1}, {"G", 1e9, 1}, {"T", 1e12, 1}, {"P", 1e15, 1},
		{"Ki", 1 << 10, 1}, {"Mi", 1 << 20, 1}, {"Gi", 1 << 30, 1}, {"Ti", 1 << 40, 1}, {"Pi", 1 << 50, 1},
	} {
		if base, ok := strings.CutPrefix(unit, p.prefix); ok {
			switch base {
			case "s", "B", "b", "B/s", "b/s", "Bps", "bps", "p/s", "W", "Wh", "V", "A", "J", "Hz":
				return measure{base, p.times, p.per}, true
			}
		}
	}
	if count, base, _ := strings.Cut(unit, " "); countIn[count] > 0 {
		return measure{base, countIn[count], 1}, true
	}
	symbol := strings.HasPrefix(unit, "°") || unit != "" && strings.TrimFunc(unit, func(r rune) bool { return r == '%' || unicode.Is(unicode.Sc, r) }) == ""
	return measure{unit, 1, 1}, symbol
}

// cutUnit is cutAmount for a value whose unit is known, or a word after a
// space: "5xx" and "2nd" are names.
func cutUnit(cell []byte) (number []byte, m measure, ok bool) {
	number, unit, ok := cutAmount(cell)
	if !ok || unit == "" {
		return nil, m, false
	}
	m, known := measureOf(unit)
	word := bytes.HasSuffix(cell, []byte(" "+unit)) && strings.ContainsFunc(unit, unicode.IsLetter)
	return number, m, (known || word) && IsNumber(number)
}

// HasUnit reports whether a cell is a number with a unit, such as "5 ms" or "$2".
func HasUnit(cell []byte) bool {
	_, _, ok := cutUnit(cell)
	return ok
}

// UnitParser reads the values of one column, and requires them all to have the same base unit.
type UnitParser struct {
	base  string
	First string  // the first value with a unit, as written
	Value float64 // and as read
	bare  bool    // some value other than zero has no unit
}

// Read reads a number with or without a unit, or NaN for a gap. If it cannot, fault says why.
func (u *UnitParser) Read(n *NumberParser, cell []byte, line int) (v float64, fault string) {
	v, ok := n.Value(cell, line)
	switch {
	case !ok:
		return u.convert(n, cell, line)
	case v == 0 || math.IsNaN(v):
	case u.base != "":
		return 0, mixedUnits(cell)
	default:
		u.bare = true
	}
	return v, ""
}

// convert reads a cell that is not a plain number, in its base unit.
func (u *UnitParser) convert(n *NumberParser, cell []byte, line int) (v float64, fault string) {
	number, m, ok := cutUnit(cell)
	if !ok {
		return 0, n.Explain(cell)
	}
	v, ok = n.Value(number, line)
	if !ok {
		return 0, n.Explain(number)
	}
	v = v * m.times / m.per
	if math.IsInf(v, 0) {
		return 0, Quote(cell) + " is not a finite number"
	}
	if u.First == "" {
		u.base, u.First, u.Value = m.base, string(cell), v
	}
	if m.base != u.base || u.bare && u.base != "" {
		return 0, mixedUnits(cell)
	}
	return v, ""
}

func mixedUnits(cell []byte) string {
	return Quote(cell) + " is not in the unit of the values above it; export plain numbers (in Grafana, turn off Formatted data)"
}

func hasKnownUnit(cell []byte) bool {
	number, unit, ok := cutAmount(cell)
	_, known := measureOf(unit)
	return ok && known && !bytes.ContainsRune(number, ' ')
}
