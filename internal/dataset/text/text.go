// Package text decodes bytes into lines and cells, and parses a cell as a number or a time.
// It knows nothing of tables or series.
package text

import (
	"strconv"
	"strings"
	"unicode"
)

// LineError is an error at a line of the input. Package dataset adds the file's name.
type LineError struct {
	line  int
	cause string
}

func (f *LineError) Error() string { return "line " + strconv.Itoa(f.line) + ": " + f.cause }

// ErrorAt returns a *LineError.
func ErrorAt(line int, cause string) error { return &LineError{line, cause} }

// Quote quotes a cell for a message, cut short and safe for a terminal.
func Quote[T string | []byte](cell T) string {
	const most = 40
	if len(cell) > most {
		return strconv.Quote(strings.ToValidUTF8(string(cell[:most]), "") + "...")
	}
	return strconv.Quote(string(cell))
}

// ShellWord quotes an argument where a shell would change it.
func ShellWord(word string) string {
	if word != "" && !strings.ContainsFunc(word, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.,/:=+@%", r)
	}) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
