package dataset

import (
	"bytes"
	"math"
	"strings"
	"unicode"
)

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
	if _, plain := parseNumber(cell[first:end]); !plain && bytes.ContainsFunc(cell[first:end], stray) {
		return nil, "", false
	}
	return append(number, cell[first:end]...), string(trim(cell[end:])) + string(currency), true
}

// measure is a unit as a multiple of a base, which is "" for a plain count.
type measure struct {
	base       string
	times, per float64 // both whole, so that 5 ms is exactly 0.005
}

// measureOf knows the units between which Grafana moves as a value grows.
func measureOf(unit string) (m measure, known bool) {
	switch strings.TrimSuffix(unit, "s") {
	case "min":
		return measure{"s", 60, 1}, true
	case "hour":
		return measure{"s", 3600, 1}, true
	case "day":
		return measure{"s", 86400, 1}, true
	case "week":
		return measure{"s", 7 * 86400, 1}, true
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
	count, base, _ := strings.Cut(unit, " ")
	switch count {
	case "K", "k":
		return measure{base, 1e3, 1}, true
	case "M", "Mil":
		return measure{base, 1e6, 1}, true
	case "Bil":
		return measure{base, 1e9, 1}, true
	case "Tri":
		return measure{base, 1e12, 1}, true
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
	return number, m, (known || word) && isNumber(number)
}

// units holds the values of a column to one base unit.
type units struct {
	base  string
	first string  // the first value with a unit, as written
	value float64 // and as read
	bare  bool    // some value other than zero has no unit
}

// read takes a cell that is no plain number, and says why if it cannot.
func (u *units) read(n *numbers, cell []byte, line int) (v float64, fault string) {
	number, m, ok := cutUnit(cell)
	if !ok {
		return 0, n.whyNot(cell)
	}
	if v, ok = n.value(number, line); !ok {
		return 0, n.whyNot(number)
	}
	if v = v * m.times / m.per; math.IsInf(v, 0) {
		return 0, show(cell) + " is not a finite number"
	}
	if u.first == "" {
		u.base, u.first, u.value = m.base, string(cell), v
	}
	if m.base != u.base || u.bare && u.base != "" {
		return 0, mixedUnits(cell)
	}
	return v, ""
}

func mixedUnits(cell []byte) string {
	return show(cell) + " is not in the unit of the values above it; export plain numbers (in Grafana, turn off Formatted data)"
}
