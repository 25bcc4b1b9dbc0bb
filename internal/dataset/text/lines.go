package text

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"sort"
)

// Limits on what is held in memory.
const (
	SampleSize = 64 << 10 // how far detection looks ahead, in bytes
	lineShare  = 8        // one line may take 1/lineShare of the size limit
	cellCost   = 64       // the bytes that a cell takes while its line is split and examined
)

// Lines yields the lines of a text, and lets detection look ahead.
type Lines struct {
	Text      []byte // the current line, valid until the next call of Next or Peek
	Number    int    // of the current line, from 1
	Err       error
	HasQuotes bool // the first SampleSize bytes have a double quote
	HasCommas bool // or a comma
	Wrapped   bool // some quoted cell has spanned lines

	Budget   *Budget
	scanner  *bufio.Scanner
	Ahead    []Line // read by Peek or Sample and not yet by Next; a caller may edit them
	held     int    // bytes in Ahead
	scanned  int    // lines taken from the scanner
	searched int    // bytes of the unfinished line known to hold no line end
}

// Line is a line that was read ahead. Blank lines are left out, and show as jumps in Number.
type Line struct {
	Text   []byte
	Number int
}

// NewLines reads the lines of r, which begins with sample.
func NewLines(r io.Reader, sample []byte, b *Budget) *Lines {
	l := &Lines{Budget: b, scanner: bufio.NewScanner(r), HasQuotes: bytes.Contains(sample, []byte(`"`)), HasCommas: bytes.Contains(sample, []byte(","))}
	l.scanner.Buffer(make([]byte, 64<<10), b.MiB<<20/lineShare)
	l.scanner.Split(l.split)
	return l
}

// Next moves to the next line that is not blank.
func (l *Lines) Next() bool {
	if len(l.Ahead) > 0 {
		l.Text, l.Number = l.Ahead[0].Text, l.Ahead[0].Number
		l.Ahead[0].Text, l.held = nil, l.held-len(l.Text)
		l.Ahead = l.Ahead[1:]
		return true
	}
	var ok bool
	l.Text, l.Number, ok = l.scan()
	return ok
}

// Has reports whether Next will yield n more lines, and reads those ahead.
func (l *Lines) Has(n int) bool {
	for more := true; more && len(l.Ahead) < n; {
		more = l.readAhead()
	}
	return len(l.Ahead) >= n
}

// Peek returns up to n of the lines that Next will yield.
func (l *Lines) Peek(n int) [][]byte {
	l.Has(n)
	texts := make([][]byte, min(n, len(l.Ahead)))
	for i := range texts {
		texts[i] = l.Ahead[i].Text
	}
	return texts
}

// Sample returns up to n of the lines that Next will yield, and fewer if they are long.
func (l *Lines) Sample(n int) []Line {
	size := 0
	for i := range n {
		if i == len(l.Ahead) && !l.readAhead() || i > 2 && size > SampleSize {
			return l.Ahead[:i]
		}
		size += len(l.Ahead[i].Text)
	}
	return l.Ahead[:n]
}

func (l *Lines) readAhead() bool {
	text, number, ok := l.scan()
	if ok {
		l.Ahead = append(l.Ahead, Line{bytes.Clone(text), number})
		l.held += len(text)
	}
	if l.held > l.Budget.MiB<<20/2 {
		l.Err = cmp.Or(l.Err, ErrorAt(l.scanned, l.Budget.Exceeded("the lines that are read ahead take more than half").Error()))
	}
	return ok
}

func (l *Lines) scan() (text []byte, number int, ok bool) {
	for l.Err == nil && l.scanner.Scan() {
		l.scanned++
		text, number = l.scanner.Bytes(), l.scanned
		if len(Trim(text)) == 0 {
			continue
		}
		if l.HasQuotes && endsInQuotes(text) {
			text = l.join(text)
		}
		if most := l.Budget.MiB << 20 / cellCost; len(text) > most && countCells(text) > most {
			l.Err = ErrorAt(number, l.Budget.Exceeded("its cells take more than").Error())
			break
		}
		return text, number, true
	}
	l.Err = cmp.Or(l.Err, l.scanner.Err())
	if errors.Is(l.Err, bufio.ErrTooLong) {
		l.Err = ErrorAt(l.scanned+1, l.Budget.Exceeded("it is longer than an eighth of").Error())
	}
	return nil, 0, false
}

// countCells returns an upper bound on the separators in a line, whichever separator it uses.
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
	if bytes.Count(line, []byte(`"`))%2 == 0 || IsComment(Trim(line)) {
		return false
	}
	// The last quote that is not doubled must start a cell, unlike the inch mark in 5".
	line = bytes.ReplaceAll(line, []byte(`""`), nil)
	before := bytes.TrimRight(line[:bytes.LastIndexByte(line, '"')], " ")
	return len(before) == 0 || bytes.ContainsAny(before[len(before)-1:], ",;|\t")
}

// join appends the next lines until the open quote closes, with a space for each line break.
func (l *Lines) join(text []byte) []byte {
	const maxLines = 20
	text, l.Wrapped = bytes.Clone(text), true
	for i := 0; i < maxLines && len(text) < SampleSize && endsInQuotes(text) && l.scanner.Scan(); i++ {
		l.scanned++
		text = append(append(Trim(text), ' '), l.scanner.Bytes()...)
	}
	return text
}

// split ends a line at LF, CRLF, a lone CR, or the CRCRLF that Python's csv
// module writes on Windows.
func (l *Lines) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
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
	for i, c := range data[:min(len(data), 12)] { // for a short line, a loop is faster than IndexByte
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

// Trim removes white space, Unicode's included, from both ends.
func Trim(b []byte) []byte {
	if n := len(b); n > 0 && b[0] > ' ' && b[0] < 0x80 && b[n-1] > ' ' && b[n-1] < 0x80 {
		return b
	}
	return bytes.TrimSpace(b)
}

// IsComment reports whether a line, which must not be empty, starts with # or %.
func IsComment(line []byte) bool { return line[0] == '#' || line[0] == '%' }

// CutWord returns the first word of a line, in lower case, and the rest.
func CutWord(line []byte) (string, []byte) {
	end := cellEnd(line, Spaces)
	return string(bytes.ToLower(line[:end])), Trim(line[end:])
}

// RowLines remembers the line of each row of a table. It stores only the rows
// that do not directly follow the one before, which are few.
type RowLines struct {
	Count int
	last  int
	jumps []jump
}

type jump struct{ row, line int }

// Add records the line of the next row.
func (r *RowLines) Add(line int) {
	if r.Count == 0 || line != r.last+1 {
		r.jumps = append(r.jumps, jump{r.Count, line})
	}
	r.Count, r.last = r.Count+1, line
}

// Of returns the line of a row, counting rows from 0.
func (r *RowLines) Of(row int) int {
	j := r.jumps[sort.Search(len(r.jumps), func(i int) bool { return r.jumps[i].row > row })-1]
	return j.line + row - j.row
}

// Skipped returns, for each line between two rows, the row that follows it.
func (r *RowLines) Skipped() []int {
	var rows []int
	for _, j := range r.jumps[1:] {
		for range j.line - r.Of(j.row-1) - 1 {
			rows = append(rows, j.row)
		}
	}
	return rows
}
