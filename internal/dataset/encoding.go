package dataset

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// encodingNamed returns nil for an unknown name. The indexes of x/text would
// build their maps at the start of every command.
func encodingNamed(name string) encoding.Encoding {
	key := encodingKey(name)
	switch key {
	case "utf8":
		return unicode.UTF8
	case "utf16", "utf16le":
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case "utf16be":
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case "latin1":
		return charmap.Windows1252
	case "932", "shiftjis":
		return japanese.ShiftJIS
	case "936", "gbk", "gb18030":
		return simplifiedchinese.GB18030
	case "949", "euckr":
		return korean.EUCKR
	case "950", "big5":
		return traditionalchinese.Big5
	}
	for _, e := range charmap.All {
		if encodingKey(fmt.Sprint(e)) == key {
			return e
		}
	}
	return nil
}

func encodingKey(name string) string {
	name = without(strings.ToLower(name), " -_")
	for _, prefix := range []string{"windows", "ibm", "codepage", "cp"} {
		name = strings.TrimPrefix(name, prefix)
	}
	return name
}

// decode returns the text of r, which begins with start, as UTF-8 without a
// byte-order mark. A mark outranks --encoding, which serves all of a command's files.
// It passes note a warning if it has to guess, and returns nil for binary data.
func decode(r *bufio.Reader, start []byte, name string, note func(string)) io.Reader {
	const utf8Mark = "\ufeff"
	switch {
	case bytes.HasPrefix(start, []byte(utf8Mark)):
		_, _ = r.Discard(len(utf8Mark)) // cannot fail: start is in the buffer
		return transform.NewReader(r, &fallback{note: note})
	case bytes.HasPrefix(start, []byte("\xff\xfe")), bytes.HasPrefix(start, []byte("\xfe\xff")):
		name = "utf-16"
	case bytes.IndexByte(start, 0) >= 0 && !strings.HasPrefix(encodingKey(name), "utf16"):
		name = unmarkedUTF16(start)
		if name == "" {
			return nil
		}
	case name == "":
		return transform.NewReader(r, &fallback{note: note})
	}
	return transform.NewReader(r, encodingNamed(name).NewDecoder())
}

// unmarkedUTF16 goes by the zero half of each digit and separator.
func unmarkedUTF16(start []byte) string {
	var zeros [2]int
	for i, c := range start {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(start) / 4; {
	case zeros[1] > most && zeros[0] == 0:
		return "utf-16le"
	case zeros[0] > most && zeros[1] == 0:
		return "utf-16be"
	}
	return ""
}

// fallback passes UTF-8 and reads any other byte as Windows-1252, with a note.
// A wrong guess can garble a name, but not a digit.
type fallback struct {
	transform.NopResetter
	note  func(string) // nil once it has been called
	lines int
}

func (f *fallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		f.lines += bytes.Count(src, []byte("\n"))
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := utf8.DecodeRune(src[read:])
		if r == '\n' {
			f.lines++
		}
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(src[read])
			if f.note != nil {
				f.note(fmt.Sprintf("line %d is not UTF-8 and is read as Windows-1252; pass --encoding if names look wrong", f.lines+1))
				f.note = nil
			}
		}
		written, read = written+utf8.EncodeRune(dst[written:], r), read+size
	}
	return written, read, nil
}
