package messages

import (
	"bytes"
	"errors"
	"fmt"
	"math"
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
		n += triples[x].putWhole(b[n:n+4]) + 1
	}
	return append(b[:n-min(len(d), 1)], ']')
}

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
