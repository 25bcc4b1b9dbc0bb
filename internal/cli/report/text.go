package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/rivo/uniseg"

	"github.com/sdtw/sdtw/internal/labels"
)

// Width returns the number of terminal columns that a text takes in a table.
func Width(s string) int { return width(labels.Printable(s)) }

func width(printable string) int {
	if isPlainASCII(printable) {
		return len(printable)
	}
	return uniseg.StringWidth(printable)
}

func isPlainASCII(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] >= utf8.RuneSelf-1 {
			return false
		}
	}
	return true
}

// isFormula reports whether a spreadsheet would run a cell as a formula, perhaps after trimming it.
func isFormula(s string) bool {
	if s == "" || s[0] > '@' && s[0] < utf8.RuneSelf {
		return false
	}
	first, _ := utf8.DecodeRuneInString(strings.TrimSpace(s))
	if s[0] != '\t' && s[0] != '\r' && !strings.ContainsRune("=+-@＝＋－＠", first) {
		return false
	}
	_, err := strconv.ParseFloat(s, 64)
	return err != nil || strings.Trim(s, "+-.0123456789eE") != "" // -Inf is a number only to Go
}

// needsQuotes is strings.ContainsAny without its set-up, which takes longer than a short cell does.
func needsQuotes(s string) bool {
	for i := range len(s) {
		switch s[i] {
		case ',', ';', '"', '\t', '\r', '\n':
			return true
		}
	}
	return false
}

// appendCSVText puts an apostrophe before what a spreadsheet would run as a formula.
func appendCSVText(b []byte, s string, quote bool) []byte {
	if isFormula(s) {
		s = "'" + s
	}
	if !quote && !needsQuotes(s) {
		return append(b, s...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(s, `"`, `""`)...), '"')
}

// appendJSONText appends a JSON string. It also escapes control characters that JSON would allow.
func appendJSONText(b []byte, s string) []byte {
	// AppendQuote fails only on invalid UTF-8, which it replaces anyway.
	if isPlainASCII(s) {
		b, _ = jsontext.AppendQuote(b, s)
		return b
	}
	quoted, _ := jsontext.AppendQuote(nil, s)
	return AppendSafeJSON(b, quoted)
}

// AppendSafeJSON appends compact JSON with every unprintable character escaped.
func AppendSafeJSON(b, compact []byte) []byte {
	for _, r := range string(compact) {
		if strconv.IsGraphic(r) {
			b = utf8.AppendRune(b, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			b = fmt.Appendf(b, `\u%04x`, unit)
		}
	}
	return b
}
