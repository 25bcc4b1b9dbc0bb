package text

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

// encodings has those that charmap.All lacks or names otherwise, by encodingKey.
var encodings = map[string]encoding.Encoding{
	"utf8": unicode.UTF8, "utf16be": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	"utf16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "utf16le": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	"latin1": charmap.Windows1252, "932": japanese.ShiftJIS, "shiftjis": japanese.ShiftJIS,
	"936": simplifiedchinese.GB18030, "gbk": simplifiedchinese.GB18030, "gb18030": simplifiedchinese.GB18030,
	"949": korean.EUCKR, "euckr": korean.EUCKR, "950": traditionalchinese.Big5, "big5": traditionalchinese.Big5,
}

// EncodingNamed returns an encoding, or nil for an unknown name. It avoids the indexes of x/text,
// which would build large maps at the start of every command.
func EncodingNamed(name string) encoding.Encoding {
	key := encodingKey(name)
	if e, ok := encodings[key]; ok {
		return e
	}
	for _, e := range charmap.All {
		if encodingKey(fmt.Sprint(e)) == key {
			return e
		}
	}
	return nil
}

func encodingKey(name string) string {
	name = RemoveChars(strings.ToLower(name), " -_")
	for _, prefix := range []string{"windows", "ibm", "codepage", "cp"} {
		name = strings.TrimPrefix(name, prefix)
	}
	return name
}

// Decode returns the text of r, which begins with start, as UTF-8 without a byte-order mark, or nil for
// binary data. A mark overrides name, since --encoding applies to all of a command's files.
func Decode(r *bufio.Reader, start []byte, name string, note func(string)) io.Reader {
	const utf8Mark = "\ufeff"
	switch {
	case bytes.HasPrefix(start, []byte(utf8Mark)):
		_, _ = r.Discard(len(utf8Mark)) // cannot fail: start is in the buffer
		return transform.NewReader(r, &windows1252Fallback{note: note})
	case bytes.HasPrefix(start, []byte("\xff\xfe")), bytes.HasPrefix(start, []byte("\xfe\xff")):
		name = "utf-16"
	case bytes.IndexByte(start, 0) >= 0 && !strings.HasPrefix(encodingKey(name), "utf16"):
		name = unmarkedUTF16(start)
		if name == "" {
			return nil
		}
	case name == "":
		return transform.NewReader(r, &windows1252Fallback{note: note})
	}
	return transform.NewReader(r, EncodingNamed(name).NewDecoder())
}

// unmarkedUTF16 detects UTF-16 without a byte-order mark, by the zero byte in each ASCII character.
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

// windows1252Fallback passes UTF-8 and reads any other byte as Windows-1252, with a note.
// A wrong guess can garble a name, but not a digit.
type windows1252Fallback struct {
	transform.NopResetter
	note  func(string) // nil once it has been called
	lines int
}

func (f *windows1252Fallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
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

// RemoveChars returns text without any of the characters.
func RemoveChars(text, characters string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(characters, r) {
			return -1
		}
		return r
	}, text)
}
