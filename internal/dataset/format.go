package dataset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var errNoValues = errors.New("there are no values")

// foreign lists formats that are recognised only to be refused by name.
var foreign = []struct{ magic, name string }{
	{"\x1f\x8b", "gzip data"},
	{"\x93NUMPY", "a NumPy array"},
	{"PK\x03\x04", "a zip archive or a spreadsheet"},
	{"\xd0\xcf\x11\xe0", "a spreadsheet"},
	{"PAR1\x15", "Parquet"},
	{"\xff\xfe\x00\x00", "UTF-32 text"},
}

func unsupported(what string) error {
	return fmt.Errorf("this is %s; sdtw reads CSV, TSV, UCR and .ts text, in UTF-8 or in UTF-16 with a byte-order mark", what)
}

// parse picks the format by content, so that standard input reads like a file.
func (s *source) parse(r io.Reader) error {
	text, err := decode(r)
	if err != nil {
		return err
	}
	in := newLines(text)
	head := in.peek(2)
	if in.err != nil {
		return in.err
	}
	if len(head) == 0 {
		return errNoValues
	}
	switch first := trim(head[0]); {
	case isTS(in):
		return s.readTS(in)
	case first[0] == '{', first[0] == '[' && !isBracketedName(first):
		return unsupported("JSON")
	case first[0] == '<':
		return unsupported("XML or HTML")
	}
	return s.readTable(newTable(in, s.Decimal))
}

// isBracketedName tells a header such as "[s],[V]" from a JSON list.
func isBracketedName(line []byte) bool {
	return len(line) > 1 && line[1]|0x20 >= 'a' && line[1]|0x20 <= 'z' && !bytes.HasPrefix(line, []byte("[null"))
}

// decode returns the text of r as UTF-8 without a byte-order mark.
func decode(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	peeked, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	start := string(peeked)
	for _, f := range foreign {
		if strings.HasPrefix(start, f.magic) {
			return nil, unsupported(f.name)
		}
	}
	const utf8Mark = "\ufeff"
	switch {
	case strings.HasPrefix(start, "\xff\xfe"), strings.HasPrefix(start, "\xfe\xff"):
		return transform.NewReader(buffered, unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder()), nil
	case strings.Contains(start, "\x00"):
		return nil, unsupported("binary data, or UTF-16 without a byte-order mark")
	case strings.HasPrefix(start, utf8Mark):
		_, err := buffered.Discard(len(utf8Mark))
		return buffered, err
	}
	return buffered, nil
}
