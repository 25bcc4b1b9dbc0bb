package text

import (
	"bytes"
	"math"
	"strings"
	"unicode"
)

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
