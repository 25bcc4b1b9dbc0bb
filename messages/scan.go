package messages

import (
	"bytes"
	"math"
	"slices"
	"strconv"
)

// Nearly all of our bytes are in long lists at the end of a body: features, values
// or matches. This file reads such lists in one pass, if they have exactly the
// form that we write. Anything else makes a scanner fail, and the body then goes
// to the general decoder, which alone decides what is an error.

// scanner reads from the front of rest. After a failure its results mean nothing.
type scanner struct {
	rest   []byte
	failed bool
}

// cutLast splits a body at its member `"name":[...]`. It returns the body ended
// with null there, and a scanner at the list's first item. That the member was
// not nested shows when head decodes and the scanner reaches the end.
func cutLast(data []byte, name string) (head []byte, list scanner) {
	// The search runs from quote to quote, which are far rarer than commas.
	member := `"` + name + `":`
	at := bytes.Index(data, []byte(member+"["))
	if at < 1 || data[at-1] != ',' {
		return nil, scanner{failed: true}
	}
	at += len(member)
	return append(data[:at:at], "null}"...), scanner{rest: data[at+1:]}
}

// skip passes over text if that comes next.
func (s *scanner) skip(text string) bool {
	if len(s.rest) < len(text) || string(s.rest[:len(text)]) != text {
		return false
	}
	s.rest = s.rest[len(text):]
	return true
}

// take is skip for one byte, which costs no call.
func (s *scanner) take(c byte) bool {
	if len(s.rest) == 0 || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

func (s *scanner) expect(text string) {
	if !s.skip(text) {
		s.failed = true
	}
}

// endsWith reports whether all went well and only text is left.
func (s *scanner) endsWith(text string) bool { return !s.failed && string(s.rest) == text }

// count reads a whole number.
func (s *scanner) count() int64 {
	n, end := appendDigits(0, s.rest, 0)
	s.failed = s.failed || !validWhole(s.rest[:end]) || end > 18
	s.rest = s.rest[end:]
	return int64(n)
}

func (s *scanner) number() float64 {
	x, length := readNumber(s.rest)
	s.rest, s.failed = s.rest[length:], s.failed || length == 0
	return x
}

// separator is take, with any one space that follows.
func (s *scanner) separator(c byte) bool {
	found := s.take(c)
	if found {
		s.take(' ')
	}
	return found
}

// plain reads the rest of a string of plain ASCII.
func (s *scanner) plain() []byte {
	for i, c := range s.rest {
		if c == '"' {
			found := s.rest[:i]
			s.rest = s.rest[i+1:]
			return found
		}
		if c < ' ' || c > '~' || c == '\\' {
			break
		}
	}
	s.failed = true
	return nil
}

// text is plain, and saves an allocation if the string equals usual.
func (s *scanner) text(usual string) string {
	if found := s.plain(); string(found) != usual {
		return string(found)
	}
	return usual
}

// items counts the numbers at the start of text. Commas in what follows them,
// which no limit has counted, must not size a list.
func items(text []byte) int { return bytes.Count(numbers(text), []byte{','}) + 1 }

// values reads the items of a list of at least one.
func (s *scanner) values() Values {
	list := make(Values, 0, items(s.rest))
	// Each change to s.rest would be dear while garbage is collected.
	for rest := s.rest; ; {
		list, rest = appendShortNumbers(list, rest)
		x, n := readNumber(rest)
		if n == 0 && bytes.HasPrefix(rest, []byte("null")) {
			x, n = math.NaN(), len("null")
		}
		list, rest = append(list, x), rest[n:]
		if n == 0 || len(rest) < 2 || rest[0] != ',' {
			s.rest, s.failed = rest, s.failed || n == 0
			return list
		}
		if rest = rest[1:]; rest[0] == ' ' {
			rest = rest[1:]
		}
	}
}

func (s *scanner) float32() float32 {
	start := s.rest
	s.number()
	// Converting the float64 would round twice.
	x, err := strconv.ParseFloat(string(start[:len(start)-len(s.rest)]), 32)
	s.failed = s.failed || err != nil
	return float32(x)
}

// features reads the items of a list of at least one, all of channel 0.
func (s *scanner) features() []Feature {
	end := max(bytes.Index(s.rest, []byte("}]")), 0)
	list := make([]Feature, 0, bytes.Count(s.rest[:end], []byte{'{'}))
	// The descriptors share one array, which has a comma or more for each bin.
	bins := make([]uint8, 0, bytes.Count(s.rest[:end], []byte{','}))
	for more := true; more && !s.failed; more = s.take(',') {
		var f Feature
		s.expect(`{"position":`)
		f.Position = int(s.count())
		s.expect(`,"scale":`)
		f.Scale = s.float32()
		s.expect(`,"amplitude":`)
		f.Amplitude = s.float32()
		s.expect(`,"strength":`)
		f.Strength = s.float32()
		s.expect(`,"descriptor":[`)
		first := len(bins)
		for more := true; more && !s.failed; more = s.take(',') {
			bin := s.count()
			bins, s.failed = append(bins, uint8(bin)), s.failed || bin > math.MaxUint8
		}
		s.expect("]}")
		f.Descriptor = slices.Clip(bins[first:])
		list = append(list, f)
	}
	return list
}

// matches reads the items of a list of at least one, without paths or errors.
func (s *scanner) matches() []Match {
	list := make([]Match, 0, bytes.Count(s.rest, []byte{'}'}))
	band := ""
	for more := true; more && !s.failed; more = s.take(',') {
		var m Match
		s.expect("{")
		if s.skip(`"target":"`) {
			m.Target = s.text("")
			s.expect(`,"revision":`)
			m.Revision = uint64(s.count())
			s.expect(",")
		}
		s.expect(`"index":`)
		m.Index = int(s.count())
		s.expect(`,"distance":`)
		m.Distance = s.number()
		if s.skip(`,"lower_bound":`) {
			m.LowerBound = new(s.number())
		}
		if s.skip(`,"score":`) {
			m.Score = new(s.number())
		}
		m.Exact = s.skip(`,"exact":true`)
		if !m.Exact {
			s.expect(`,"exact":false`)
		}
		s.expect(`,"band":"`)
		band = s.text(band)
		s.expect(`,"cells":`)
		m.Band, m.Cells = band, s.count()
		s.expect("}")
		list = append(list, m)
	}
	return list
}

// decodeValuesLast decodes a body with the given general decoder, but for a last
// member "values", which it reads into d.
func decodeValuesLast(data []byte, d *Data, decode func([]byte) error) error {
	if head, list := cutLast(data, "values"); !list.failed {
		if values := list.values(); list.endsWith("]}") && decode(head) == nil {
			d.Values = values
			return nil
		}
	}
	return decode(data)
}
