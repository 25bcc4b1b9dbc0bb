package dataset

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

var errNoValues = errors.New("there are no values")

const gzipMagic = "\x1f\x8b"

// foreign lists formats that are recognised only to be refused by name.
var foreign = [...]struct{ magic, name string }{
	{gzipMagic, "gzip inside gzip"},
	{"PK\x03\x04", "a zip archive, .npz or a spreadsheet"},
	{"\xd0\xcf\x11\xe0", "a spreadsheet"},
	{"PAR1\x15", "Parquet"},
	{"\x28\xb5\x2f\xfd", "zstd data"},
	{"\xfd7zXZ", "xz data"},
	{"\xff\xfe\x00\x00", "UTF-32 text"},
}

func unsupported(what string) error {
	return fmt.Errorf("this is %s; sdtw reads CSV, TSV, JSON, UCR text, .ts, .arff and .npy, plain or in gzip", what)
}

// parse picks the format by content, so that standard input reads like a file.
func parse(src *source, r io.Reader) error {
	raw := bufio.NewReaderSize(r, 64<<10)
	content := &meter{r: raw, budget: src.budget}
	magic, err := peek(raw, len(gzipMagic))
	if string(magic) == gzipMagic {
		content.r, err = gzip.NewReader(raw)
		if err != nil {
			return fmt.Errorf("the gzip header is damaged: %w", err)
		}
	}
	if err != nil {
		return err
	}
	err = parseContent(src, bufio.NewReader(content))
	return cmp.Or(content.err, err)
}

func peek(r *bufio.Reader, n int) ([]byte, error) {
	start, err := r.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return start, err
}

func parseContent(src *source, r *bufio.Reader) error {
	start, err := peek(r, 512)
	if err != nil {
		return err
	}
	if bytes.HasPrefix(start, []byte(npyMagic)) {
		return readNPY(src, r)
	}
	for _, f := range foreign {
		if bytes.HasPrefix(start, []byte(f.magic)) {
			return unsupported(f.name)
		}
	}
	decoded := decode(r, start, src.Encoding, src.note)
	if decoded == nil {
		return unsupported("binary data")
	}
	return parseText(src, bufio.NewReaderSize(decoded, sampleSize))
}

func parseText(src *source, r *bufio.Reader) error {
	sample, err := peek(r, r.Size())
	start := trim(sample[:min(512, len(sample))])
	switch {
	case err != nil:
		return err
	case isJSON(start):
		return readJSON(src, r)
	case bytes.HasPrefix(start, []byte("<")) && !bytes.HasPrefix(start, []byte("<NA>")) && !bytes.Contains(start, []byte(">,<")):
		return unsupported("XML or HTML")
	}
	in := newLines(r, sample, src.budget)
	switch head := in.peek(2); {
	case len(head) == 0 || in.err != nil:
		return cmp.Or(in.err, errNoValues)
	case len(head) == 2 && (bytes.HasPrefix(head[1], []byte(`{"`)) || string(trim(head[1])) == "{"):
		return lineError(in.ahead[0].number, show(head[0])+" stands above JSON, which has no titles or comments; remove it")
	}
	switch firstKeyword(in) {
	case "":
		return readTable(src, in)
	case "@relation", "@attribute":
		return readARFF(src, in)
	}
	return readTS(src, in)
}

// isJSON tells JSON from a header such as "[s],[V]" or `{job="a"},{job="b"}`.
func isJSON(start []byte) bool {
	if len(start) == 0 || start[0] != '{' && start[0] != '[' {
		return false
	}
	rest := trim(start[1:])
	if start[0] == '[' && (bytes.HasPrefix(rest, []byte("null")) || bytes.HasPrefix(rest, []byte("NaN"))) {
		return true
	}
	return len(rest) == 0 || rest[0]|0x20 < 'a' || rest[0]|0x20 > 'z'
}

func isComment(line []byte) bool { return line[0] == '#' || line[0] == '%' }

// firstKeyword looks past comments for the @ line that starts .ts and ARFF.
// "@timestamp,value" is the header of a table.
func firstKeyword(in *lines) string {
	const mostComments = 1000
	for i := range mostComments {
		head := in.peek(i + 1)
		if len(head) <= i {
			break
		}
		line := trim(head[i])
		if isComment(line) {
			continue
		}
		if line[0] != '@' {
			break
		}
		if word, _ := cutWord(line); word != "@timestamp" && (word == "@relation" || !bytes.ContainsAny(line, ",;")) {
			return word
		}
		break
	}
	return ""
}

// cutWord returns the first word of a line, in lower case, and the rest.
func cutWord(line []byte) (string, []byte) {
	end := cellEnd(line, spaces)
	return string(bytes.ToLower(line[:end])), trim(line[end:])
}
