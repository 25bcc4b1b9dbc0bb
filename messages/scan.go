package messages

import (
	"bytes"
	"math"
	"math/bits"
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

// digits adds the next decimal digits to n, which wraps if there are too many.
func (s *scanner) digits(n uint64) (value uint64, count int) {
	for _, c := range s.rest {
		c -= '0'
		if c > 9 {
			break
		}
		n = 10*n + uint64(c)
		count++
	}
	s.rest, s.failed = s.rest[count:], s.failed || count == 0
	return n, count
}

// whole reads an integer part, which JSON does not let start with a spare zero.
func (s *scanner) whole() (value uint64, count int) {
	if s.take('0') {
		return 0, 1
	}
	return s.digits(0)
}

func (s *scanner) count() int64 {
	n, digits := s.whole()
	s.failed = s.failed || digits > 18
	return int64(n)
}

// number gives the bits that strconv.ParseFloat does.
func (s *scanner) number() float64 {
	start := s.rest
	negative := s.take('-')
	mantissa, digits := s.whole()
	if mantissa == 0 && digits == 1 {
		digits = 0
	}
	decimals := 0
	if s.take('.') {
		mantissa, decimals = s.digits(mantissa)
	}
	exponent := s.take('e') || s.take('E')
	if exponent {
		_ = s.take('-') || s.take('+')
		s.digits(0)
	}
	if exponent || digits+decimals > 19 {
		x, err := strconv.ParseFloat(string(start[:len(start)-len(s.rest)]), 64)
		s.failed = s.failed || err != nil
		return x
	}
	x := quotient(mantissa, tens[decimals])
	if negative {
		return -x
	}
	return x
}

// tens holds every power of ten that fits.
var tens = func() (t [20]uint64) {
	t[0] = 1
	for i := 1; i < len(t); i++ {
		t[i] = 10 * t[i-1]
	}
	return t
}()

// quotient is n over a power of ten, rounded once.
func quotient(n, ten uint64) float64 {
	if n < 1<<53 {
		return float64(n) / float64(ten) // both are exact
	}
	// Aligned, they divide to 62 or 63 bits. A remainder sets the lowest, which
	// is enough for the conversion to round the right way.
	up, down := bits.LeadingZeros64(n), bits.LeadingZeros64(ten)
	n <<= up
	q, remainder := bits.Div64(n>>2, n<<62, ten<<down)
	scale := math.Float64frombits(uint64(1023+down-up-62) << 52)
	return float64(int64(q|min(remainder, 1))) * scale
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
	for more := true; more && !s.failed; more = s.separator(',') {
		if s.take('n') {
			s.expect("ull")
			list = append(list, math.NaN())
		} else {
			list = append(list, s.number())
		}
	}
	return list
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
