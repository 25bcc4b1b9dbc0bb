package text

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"strings"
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
	if len(cell) > len("unavailable") || len(cell) > 0 && cell[0]-'0' <= 9 {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "", "nan", "-nan", "na", "n/a", "#n/a", "#na", "#nv", "n.a", "n/d", "no data", "<na>", "n.a.", "nat", "null", `\n`, "none", "nil",
		"undefined", "missing", "unavailable", "unknown", "?", ".", "..", "...", "-", "--", "---", "–", "—":
		return true
	}
	return len(bytes.Trim(cell, "*")) == 0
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
