package dataset

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

const (
	sampleSize = 64 << 10 // how far detection looks ahead, in bytes
	lineShare  = 8        // one line may take 1/lineShare of the size limit
	cellCost   = 64       // the bytes that a cell takes while its line is split and examined
)

// lines yields the lines of a text, and lets detection look ahead.
type lines struct {
	text   []byte // the current line, valid until the next call of next or peek
	number int    // of the current line, from 1
	err    error
	quotes bool // the first SampleSize bytes have a double quote
	commas bool // or a comma
	joined bool // some quoted cell has spanned lines

	budget   *budget
	scanner  *bufio.Scanner
	ahead    []heldLine
	scanned  int // lines taken from the scanner
	searched int // bytes of the unfinished line known to hold no line end
}

// heldLine is a line that peek has seen. Blank ones are implied by the numbers.
type heldLine struct {
	text   []byte
	number int
}

// newLines reads the lines of r, which begins with sample.
func newLines(r io.Reader, sample []byte, b *budget) *lines {
	l := &lines{budget: b, scanner: bufio.NewScanner(r), quotes: bytes.Contains(sample, []byte(`"`)), commas: bytes.Contains(sample, []byte(","))}
	l.scanner.Buffer(make([]byte, 64<<10), b.mib<<20/lineShare)
	l.scanner.Split(l.split)
	return l
}

// next moves to the next line that is not blank.
func (l *lines) next() bool {
	if len(l.ahead) > 0 {
		l.text, l.number = l.ahead[0].text, l.ahead[0].number
		l.ahead[0].text = nil
		l.ahead = l.ahead[1:]
		return true
	}
	var ok bool
	l.text, l.number, ok = l.scan()
	return ok
}

// peek returns up to n of the lines that next will yield.
func (l *lines) peek(n int) [][]byte {
	for more := true; more && len(l.ahead) < n; {
		more = l.hold()
	}
	texts := make([][]byte, min(n, len(l.ahead)))
	for i := range texts {
		texts[i] = l.ahead[i].text
	}
	return texts
}

// window returns up to n of the lines that next will yield, and fewer if they are long.
func (l *lines) window(n int) []heldLine {
	size := 0
	for i := range n {
		if i == len(l.ahead) && !l.hold() || i > 2 && size > sampleSize {
			return l.ahead[:i]
		}
		size += len(l.ahead[i].text)
	}
	return l.ahead[:n]
}

func (l *lines) hold() bool {
	text, number, ok := l.scan()
	if ok {
		l.ahead = append(l.ahead, heldLine{bytes.Clone(text), number})
	}
	return ok
}

func (l *lines) scan() (text []byte, number int, ok bool) {
	for l.err == nil && l.scanner.Scan() {
		l.scanned++
		text, number = l.scanner.Bytes(), l.scanned
		if len(trim(text)) == 0 {
			continue
		}
		if l.quotes && endsInQuotes(text) {
			text = l.join(text)
		}
		if most := l.budget.mib << 20 / cellCost; len(text) > most && countCells(text) > most {
			l.err = lineError(number, l.budget.exceeded("its cells take more than").Error())
			break
		}
		return text, number, true
	}
	if l.err == nil {
		l.err = l.scanner.Err()
	}
	if errors.Is(l.err, bufio.ErrTooLong) {
		l.err = lineError(l.scanned+1, l.budget.exceeded("it is longer than an eighth of").Error())
	}
	return nil, 0, false
}

// countCells is at least the number of cells in a line, whatever its separator.
func countCells(line []byte) (count int) {
	for i, c := range line {
		if c == ',' || c == ';' || c == '|' || c == '\t' || c == ':' || c == ' ' && i > 0 && line[i-1] != ' ' {
			count++
		}
	}
	return count
}

// endsInQuotes reports whether a line ends inside a quoted cell.
func endsInQuotes(line []byte) bool {
	if bytes.Count(line, []byte(`"`))%2 == 0 || isComment(trim(line)) {
		return false
	}
	// The last quote that is not doubled must start a cell, which that of 5" does not.
	line = bytes.ReplaceAll(line, []byte(`""`), nil)
	before := bytes.TrimRight(line[:bytes.LastIndexByte(line, '"')], " ")
	return len(before) == 0 || bytes.ContainsAny(before[len(before)-1:], ",;|\t")
}

// join adds the rest of a cell that a spreadsheet has wrapped, with spaces for its line ends.
func (l *lines) join(text []byte) []byte {
	const mostLines = 20
	text, l.joined = bytes.Clone(text), true
	for i := 0; i < mostLines && len(text) < sampleSize && endsInQuotes(text) && l.scanner.Scan(); i++ {
		l.scanned++
		text = append(append(trim(text), ' '), l.scanner.Bytes()...)
	}
	return text
}

// split ends a line at LF, CRLF, a lone CR, or the CRCRLF that Python's csv
// module writes on Windows.
func (l *lines) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := l.searched + lineEnd(data[l.searched:])
	rest := data[end:]
	if !atEOF && (len(rest) == 0 || rest[0] == '\r' && len(rest) < len("\r\r\n")) {
		l.searched = end
		return 0, nil, nil
	}
	l.searched = 0
	switch {
	case len(data) == 0:
		return 0, nil, nil
	case len(rest) == 0:
		return end, data, nil
	case bytes.HasPrefix(rest, []byte("\r\n")):
		return end + 2, data[:end], nil
	case bytes.HasPrefix(rest, []byte("\r\r\n")):
		return end + 3, data[:end], nil
	}
	return end + 1, data[:end], nil
}

// lineEnd is the index of the first CR or LF, or len(data). It searches in
// blocks so that a file with only one of the two is not searched to its end
// for every line.
func lineEnd(data []byte) int {
	const size = 512
	for i, c := range data[:min(len(data), 12)] { // a lone value ends sooner than a search starts
		if c == '\n' || c == '\r' {
			return i
		}
	}
	for start := 0; start < len(data); start += size {
		block := data[start:min(start+size, len(data))]
		lf := bytes.IndexByte(block, '\n')
		if lf >= 0 {
			block = block[:lf]
		}
		if cr := bytes.IndexByte(block, '\r'); cr >= 0 {
			return start + cr
		}
		if lf >= 0 {
			return start + lf
		}
	}
	return len(data)
}

// trim removes white space, Unicode's included, from both ends.
func trim(b []byte) []byte {
	if n := len(b); n > 0 && b[0] > ' ' && b[0] < 0x80 && b[n-1] > ' ' && b[n-1] < 0x80 {
		return b
	}
	return bytes.TrimSpace(b)
}
