package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
)

const settleDecimal = "; pass --decimal point or --decimal comma"

// numbers reads the values of one file and holds them to one decimal mark.
type numbers struct {
	mark        Decimal  // "" until --decimal or a value settles it
	proof       sighting // the value that did
	doubt       sighting // the first that was read before, and may have meant thousands
	grouped     sighting // the first whose one mark was taken to group thousands
	doubtPoints bool     // the file's separator is usual where a point groups thousands
}

type sighting struct {
	line int
	cell string
	mark Decimal
}

// value reads a number, or NaN for a missing one.
func (n *numbers) value(cell []byte, line int) (float64, bool) {
	if n.mark != Comma {
		if v, ok := parseNumber(cell); ok {
			if n.mark == "" && bytes.IndexByte(cell, '.') >= 0 {
				return v, n.observe(cell, line)
			}
			return v, true
		}
	}
	if isMissing(cell) {
		return math.NaN(), true
	}
	if n.mark == "" && !n.observe(cell, line) {
		return 0, false
	}
	v, ok := parseLocal(cell, cmp.Or(n.mark, n.doubt.mark, Point))
	if ok && n.proof.line > 0 && n.grouped.line == 0 && isOneGroup(cell) {
		if mark, _ := markOf(cell); mark != n.mark {
			n.grouped = sighting{line, string(cell), mark}
		}
	}
	return v, ok
}

// observe learns from a cell, and reports whether it agrees with those before.
func (n *numbers) observe(cell []byte, line int) bool {
	switch mark, sure := markOf(cell); {
	case mark == "":
	case n.doubt.line > 0 && n.doubt.mark != mark:
		return false
	case sure:
		n.mark, n.proof = mark, sighting{line, string(cell), mark}
	case n.doubt.line == 0:
		n.doubt = sighting{line, string(cell), mark}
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
	v, ok := parseNumber(plain)
	return v, ok && !bytes.HasSuffix(cell, []byte(","))
}

// isNumber reports whether a cell is a number under either mark.
func isNumber(cell []byte) bool {
	_, ok := parseLocal(cell, Point)
	if !ok {
		_, ok = parseLocal(cell, Comma)
	}
	return ok
}

// check refuses a file that leaves its decimal mark in doubt.
func (n *numbers) check() error {
	if n.mark != "" || n.doubt.line == 0 || n.doubt.mark == Point && !n.doubtPoints {
		return nil
	}
	return lineError(n.doubt.line, "the "+string(n.doubt.mark)+" in "+show(n.doubt.cell)+" may mark decimals or thousands"+settleDecimal)
}

// whyNot explains a cell that value refused.
func (n *numbers) whyNot(cell []byte) string {
	mark, _ := markOf(cell)
	switch other := cmp.Or(n.proof, n.doubt); {
	case mark != "" && other.line > 0:
		return fmt.Sprintf("%s suggests a decimal %s, but %s on line %d a decimal %s%s",
			show(cell), mark, show(other.cell), other.line, other.mark, settleDecimal)
	case mark != "":
		return fmt.Sprintf("%s has a decimal %s, against --decimal %s", show(cell), mark, n.mark)
	case kindOf(cell) == numberKind:
		return show(cell) + " is not a plain, finite number"
	}
	return show(cell) + " is not a number"
}

// noteThousands passes note a remark if a mark that could be decimal was read as grouping thousands.
func (n *numbers) noteThousands(note func(string)) {
	if n.grouped.line > 0 {
		note(fmt.Sprintf("the %s in %s on line %d is taken to group thousands, because of %s on line %d",
			n.grouped.mark, show(n.grouped.cell), n.grouped.line, show(n.proof.cell), n.proof.line))
	}
}

// learn takes the decimal mark from a cell that can be read in only one way.
func (n *numbers) learn(cell []byte, line int) {
	if number, _, ok := cutUnit(cell); ok {
		cell = number
	}
	if _, sure := markOf(cell); sure {
		n.observe(cell, line)
	}
}
