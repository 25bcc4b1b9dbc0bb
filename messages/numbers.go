package messages

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// The bytes of JSON that a value and a feature usually take, to size buffers.
const (
	usualValue   = 13
	usualFeature = 150
)

// Values are the samples of one channel. A gap is NaN here and null in JSON.
type Values []float64

// MarshalJSON writes the shortest digits that read back to the same bits.
func (v Values) MarshalJSON() ([]byte, error) { return v.appendJSON(nil) }

func (v Values) appendJSON(b []byte) ([]byte, error) {
	b = append(slices.Grow(b, 3+usualValue*len(v)), '[')
	for i, x := range v {
		if i > 0 {
			b = append(b, ',')
		}
		switch {
		case math.IsNaN(x):
			b = append(b, "null"...)
		case math.IsInf(x, 0):
			return nil, Errorf(InvalidSeries, "value %d is infinite", i)
		default:
			b = appendValue(b, x)
		}
	}
	return append(b, ']'), nil
}

// appendValue is jsontext.AppendFloat, but faster for a measurement with few decimals. No two decimals
// of up to 15 digits read as the same float64, so one that reads back as x is the shortest.
func appendValue(b []byte, x float64) []byte {
	const billion = 1e9
	size := math.Abs(x)
	scaled := int64(float64(size*billion) + 0.5)
	if size < 1e-6 || size >= 1e6 || float64(scaled)/billion != size {
		return jsontext.AppendFloat(b, x, 64)
	}
	// Each part is written at its longest, and the next one overwrites what is not needed.
	b = slices.Grow(b, len("-123456.123456789"))
	text := b[len(b):cap(b)]
	text[0] = '-'
	n := int(math.Float64bits(x) >> 63)
	tenths, rest := uint64(scaled)/1e8, uint64(scaled)%1e8
	high, low := eightDigits(tenths), eightDigits(rest)
	zeros := bits.TrailingZeros64(high|1<<48) / 8 // the units stay
	binary.LittleEndian.PutUint64(text[n:], (high|zeroDigits)>>(8*zeros))
	n += 7 - zeros
	text[n], text[n+1] = '.', '0'+byte(high>>56)
	binary.LittleEndian.PutUint64(text[n+2:], low|zeroDigits)
	if low != 0 || high>>56 != 0 {
		n += 10 - bits.LeadingZeros64(low)/8
	}
	return b[:len(b)+n]
}

// zeroDigits is eight of the character 0.
const zeroDigits = 0x3030303030303030

// eightDigits has a decimal digit of n in each byte, the first in the lowest. It splits n into
// two numbers of four digits, then four of two, dividing all at once by a product and a shift.
func eightDigits(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	hundreds := fours * 10486 >> 20 & 0x0000007f0000007f
	twos := hundreds | (fours-100*hundreds)<<16
	tens := twos * 103 >> 10 & 0x000f000f000f000f
	return tens | (twos-10*tens)<<8
}

// UnmarshalJSON reads a list of numbers and nulls.
func (v *Values) UnmarshalJSON(data []byte) error {
	if s := (scanner{rest: data}); s.skip("[") {
		if list := s.values(); s.endsWith("]") {
			*v = list
			return nil
		}
	}
	list, err := parseList(data, func(item []byte) (float64, bool) {
		if string(item) == "null" {
			return math.NaN(), true
		}
		x, err := strconv.ParseFloat(string(item), 64)
		return x, err == nil
	})
	if err != nil {
		return Errorf(InvalidSeries, "must be a list of finite numbers and nulls: %v", err)
	}
	*v = list
	return nil
}

// Descriptor is a feature's gradient histogram: in JSON, a list of integers.
type Descriptor []uint8

// MarshalJSON writes a list, where a plain byte slice would become base64.
func (d Descriptor) MarshalJSON() ([]byte, error) { return d.appendJSON(nil), nil }

func (d Descriptor) appendJSON(b []byte) []byte {
	b = append(slices.Grow(b, 2+4*len(d)), '[')
	n := len(b)
	for _, x := range d {
		binary.LittleEndian.PutUint32(b[n:n+4], binTexts[x])
		n += 4 - bits.LeadingZeros32(binTexts[x])/8
	}
	return append(b[:n-min(len(d), 1)], ']')
}

// binTexts has the digits of each number and a comma, the first character in the lowest byte.
var binTexts = func() (texts [256]uint32) {
	for x := range texts {
		var text [4]byte
		copy(text[:], strconv.Itoa(x)+",")
		texts[x] = binary.LittleEndian.Uint32(text[:])
	}
	return texts
}()

// UnmarshalJSON reads a list of integers from 0 to 255.
func (d *Descriptor) UnmarshalJSON(data []byte) error {
	list, err := parseList(data, func(item []byte) (uint8, bool) {
		x, err := strconv.ParseUint(string(item), 10, 8)
		return uint8(x), err == nil
	})
	if err != nil {
		return fmt.Errorf("must be a list of integers from 0 to 255: %w", err)
	}
	*d = list
	return nil
}

// parseList reads a flat JSON list with any spacing. The caller's decoder has
// checked the syntax, so cutting at commas is safe: a piece of a string or of a
// nested value is not a number.
func parseList[T float64 | uint8](data []byte, parse func([]byte) (T, bool)) ([]T, error) {
	data = bytes.TrimSpace(data)
	if string(data) == "null" {
		return nil, nil
	}
	if len(data) < 2 || data[0] != '[' {
		return nil, errors.New("it is not a list")
	}
	rest := bytes.TrimSpace(data[1 : len(data)-1])
	list := make([]T, 0, items(rest))
	for len(rest) > 0 {
		item := rest
		if end := bytes.IndexByte(rest, ','); end >= 0 {
			item, rest = rest[:end], rest[end+1:]
		} else {
			rest = nil
		}
		x, ok := parse(bytes.TrimSpace(item))
		if !ok {
			return nil, fmt.Errorf("item %d is %.40s", len(list), bytes.TrimSpace(item))
		}
		list = append(list, x)
	}
	return list, nil
}

// Radius is a number of samples ("15", a number in JSON) or a share of the
// longer series ("5%"). The empty Radius is the band's default.
type Radius string

// MarshalJSON writes a number of samples as a number, and a share as a string.
func (r Radius) MarshalJSON() ([]byte, error) {
	if n, err := strconv.ParseInt(string(r), 10, 64); err == nil {
		return strconv.AppendInt(nil, n, 10), nil
	}
	return json.Marshal(string(r))
}

// UnmarshalJSON reads a number or a string. The matcher judges its value.
func (r *Radius) UnmarshalJSON(data []byte) error {
	switch jsontext.Value(data).Kind() {
	case '0':
		// Languages without integers write 15 as 15.0.
		*r = Radius(bytes.TrimSuffix(data, []byte(".0")))
		return nil
	case '"', 'n':
		return json.Unmarshal(data, (*string)(r))
	}
	return Errorf(InvalidRequest, `must be a number of samples or a share such as "5%%"`)
}

// Duration is a length of time: in JSON, a string such as "15s" or "1h30m".
type Duration time.Duration

// MarshalText writes the duration as [time.Duration.String] does.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// UnmarshalText reads what [time.ParseDuration] reads.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = Duration(parsed)
	return err
}
