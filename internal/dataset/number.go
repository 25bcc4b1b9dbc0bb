package dataset

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// parseNumber gives what strconv.ParseFloat gives, for finite numbers in
// decimal notation.
func parseNumber(cell []byte) (float64, bool) {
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

func isMissing(cell []byte) bool {
	if len(cell) > len("undefined") {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "", "nan", "-nan", "na", "n/a", "#n/a", "#na", "<na>", "n.a.", "nat", "null", `\n`, "none", "nil",
		"undefined", "missing", "?", ".", "-", "--", "–", "—":
		return true
	}
	return false
}

var (
	// oneGroup is a number whose one mark may be decimal or group thousands.
	oneGroup = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	grouped  = map[Decimal]*regexp.Regexp{
		Point: regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`),
		Comma: regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`),
	}
	// amount is a number with a unit, a currency or grouping.
	amount = regexp.MustCompile(`^[-+−(]?\p{Sc}? ?[-+]?[.,]?\p{Nd}[\p{Nd}.,．'’_\pZ]*(\PN*)$`)
	// failure stands where a program could not give a finite number.
	failure = regexp.MustCompile(`(?i)^([-+]?(inf|infinity|∞|[\d.]+e\+?\d+)|#[a-z/0]+[!?])$`)
)

// numbers reads the values of one file and checks that they agree on the
// decimal mark.
type numbers struct {
	decimal      Decimal
	doubtPoints  bool // the file's separator is usual where a point groups thousands
	point, comma sighting
}

// sighting is the first use of a mark in a file.
type sighting struct {
	line    int
	cell    string
	decimal bool // some use of it cannot be grouping
}

func (s *sighting) see(cell []byte, line int) {
	if s.line == 0 {
		s.line, s.cell = line, string(cell)
	}
	s.decimal = s.decimal || !oneGroup.Match(cell)
}

// value reads a number, or NaN for a missing one.
func (n *numbers) value(cell []byte, line int) (float64, bool) {
	if n.decimal != Comma {
		if v, ok := parseNumber(cell); ok {
			if !n.point.decimal && bytes.IndexByte(cell, '.') >= 0 {
				n.point.see(cell, line)
			}
			return v, true
		}
	}
	if isMissing(cell) {
		return math.NaN(), true
	}
	if rest, ok := bytes.CutPrefix(cell, []byte("−")); ok { // the typographer's minus
		v, ok := n.value(append([]byte("-"), rest...), line)
		return v, ok && len(rest) > 0
	}
	plain := cell
	switch {
	case n.decimal == Point && grouped[Point].Match(cell):
		return parseNumber(bytes.ReplaceAll(cell, []byte(","), nil))
	case n.decimal == Point:
		return 0, false
	case bytes.IndexByte(cell, '.') < 0:
	case n.decimal == Comma && grouped[Comma].Match(cell):
		plain = bytes.ReplaceAll(cell, []byte("."), nil)
	default:
		return 0, false
	}
	v, ok := parseNumber(bytes.Replace(plain, []byte(","), []byte("."), 1))
	if ok = ok && !bytes.HasSuffix(cell, []byte(",")); ok {
		n.comma.see(cell, line)
	}
	return v, ok
}

// accepts reports whether value would read a cell, without counting its mark.
func (n *numbers) accepts(cell []byte) bool {
	_, ok := (&numbers{decimal: n.decimal}).value(cell, 0)
	return ok
}

// check refuses a file that leaves its decimal mark in doubt.
func (n *numbers) check() error {
	const settle = "; pass --decimal point or --decimal comma"
	switch {
	case n.decimal != "":
	case n.point.line > 0 && n.comma.line > 0:
		return lineError(n.comma.line, show(n.comma.cell)+" has a comma, but "+show(n.point.cell)+
			" on line "+strconv.Itoa(n.point.line)+" has a point"+settle)
	case n.comma.line > 0 && !n.comma.decimal:
		return lineError(n.comma.line, "the comma in "+show(n.comma.cell)+" may mark decimals or thousands"+settle)
	case n.point.line > 0 && !n.point.decimal && n.doubtPoints:
		return lineError(n.point.line, "the point in "+show(n.point.cell)+" may mark decimals or thousands"+settle)
	}
	return nil
}

// whyNotNumber explains a cell that value refused.
func whyNotNumber(cell []byte) string {
	switch {
	case grouped[Point].Match(cell):
		return show(cell) + " seems to group thousands with commas; pass --decimal point"
	case grouped[Comma].Match(cell):
		return show(cell) + " seems to group thousands with points; pass --decimal comma"
	}
	if _, ok := parseNumber(cell); ok {
		return show(cell) + " has a decimal point, against --decimal comma"
	}
	if kindOf(cell) == numberKind {
		return show(cell) + " is not a plain, finite number"
	}
	return show(cell) + " is not a number"
}
