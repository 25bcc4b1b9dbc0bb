package dataset

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// lineShare is the part of the size limit that one line may take.
const lineShare = 8

// lines yields the lines of a text, and lets detection look ahead.
type lines struct {
	text   []byte // the current line, valid until the next call of next or peek
	number int    // of the current line, from 1
	err    error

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

func newLines(r io.Reader, b *budget) *lines {
	l := &lines{budget: b, scanner: bufio.NewScanner(r)}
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
	if !l.scan() {
		return false
	}
	l.text, l.number = l.scanner.Bytes(), l.scanned
	return true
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
	const mostBytes = 64 << 10
	size := 0
	for i := range n {
		if i == len(l.ahead) && !l.hold() || i > 2 && size > mostBytes {
			return l.ahead[:i]
		}
		size += len(l.ahead[i].text)
	}
	return l.ahead[:n]
}

func (l *lines) hold() bool {
	if !l.scan() {
		return false
	}
	l.ahead = append(l.ahead, heldLine{bytes.Clone(l.scanner.Bytes()), l.scanned})
	return true
}

func (l *lines) scan() bool {
	for l.err == nil && l.scanner.Scan() {
		l.scanned++
		if len(trim(l.scanner.Bytes())) > 0 {
			return true
		}
	}
	if l.err == nil {
		l.err = l.scanner.Err()
	}
	if errors.Is(l.err, bufio.ErrTooLong) {
		l.err = lineError(l.scanned+1, l.budget.exceeded("it is longer than an eighth of").Error())
	}
	return false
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
