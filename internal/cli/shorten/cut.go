package shorten

import (
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"
)

const ellipsis = "…"

// Middle cuts as little out of the middle of a text as makes it fit.
func Middle(text string, fits func(string) bool) string {
	if fits(text) {
		return text
	}
	return longest(1, utf8.RuneCountInString(text), fits, func(limit int) string { return cut(text, limit, 0) })
}

// longest returns the form with the greatest limit that fits, or else that with the least.
func longest(least, most int, fits func(string) bool, form func(limit int) string) string {
	return form(least + sort.Search(most-least, func(i int) bool { return !fits(form(least + i + 1)) }))
}

// cut leaves limit characters of a text: its start, and its end or else those around at.
func cut(text string, limit, at int) string {
	runes := []rune(text)
	if len(runes) <= limit {
		return text
	}
	head, tail := (limit-1)/2, limit/2
	if at < head || at >= len(runes)-tail || tail < 3 {
		return string(runes[:head]) + ellipsis + string(runes[len(runes)-tail:])
	}
	from := at - (tail-1)/2
	if from <= head+1 {
		return string(runes[:limit-1]) + ellipsis
	}
	return string(runes[:head]) + ellipsis + string(runes[from:from+tail-1]) + ellipsis
}

// sharedEnds returns the start and the end that sorted values share, as far as those are worth leaving out.
func sharedEnds(values []string) (prefix, suffix string) {
	if len(values) < 2 {
		return "", ""
	}
	prefix = commonPrefix(values[0], values[len(values)-1])
	// A word that differs stays whole, unless it is long.
	const longWord, shortEnd = 12, 3
	if words := strings.TrimRightFunc(prefix, inWord); len(prefix)-len(words) < longWord {
		prefix = words
	}
	suffix = values[0][len(prefix):]
	for _, value := range values {
		for !strings.HasSuffix(value[len(prefix):], suffix) {
			_, size := utf8.DecodeRuneInString(suffix)
			suffix = suffix[size:]
		}
	}
	if words := strings.TrimLeftFunc(suffix, inWord); len(suffix)-len(words) < longWord {
		suffix = words
	}
	if len(prefix) <= shortEnd {
		prefix = ""
	}
	if len(suffix) <= shortEnd {
		suffix = ""
	}
	return prefix, suffix
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func commonPrefix(a, b string) string {
	n := 0
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	for n > 0 && n < len(a) && !utf8.RuneStart(a[n]) {
		n--
	}
	return a[:n]
}
