package report

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/rivo/uniseg"
)

// Printable escapes what a terminal would obey or hide in place of showing it.
func Printable(s string) string {
	if plain(s) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if strconv.IsGraphic(r) {
			b.WriteRune(r)
			continue
		}
		quoted := strconv.QuoteRune(r)
		b.WriteString(quoted[1 : len(quoted)-1])
	}
	return b.String()
}

// Width is the room that a text takes in a table.
func Width(s string) int { return width(Printable(s)) }

func width(printable string) int {
	if plain(printable) {
		return len(printable)
	}
	return uniseg.StringWidth(printable)
}

func plain(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] >= utf8.RuneSelf-1 {
			return false
		}
	}
	return true
}

// appendCSVText puts an apostrophe before what a spreadsheet would run as a formula.
func appendCSVText(b []byte, s string) []byte {
	if s != "" && strings.IndexByte("=+-@\t\r", s[0]) >= 0 {
		if _, err := strconv.ParseFloat(s, 64); err != nil {
			s = "'" + s
		}
	}
	if !strings.ContainsAny(s, ",;\"\t\r\n") {
		return append(b, s...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(s, `"`, `""`)...), '"')
}

func appendJSONText(b []byte, s string) []byte {
	b, _ = jsontext.AppendQuote(b, s) // it replaces bytes that are not UTF-8, and says so
	return b
}
