package messages

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// readNumber reads the JSON number at the start of text, with the bits that strconv.ParseFloat
// gives. Its length is 0 if there is none.
func readNumber(text []byte) (x float64, length int) {
	var minus int // 0 or 1, since signs come in no order that a branch could predict
	if len(text) > 0 && text[0] == '-' {
		minus = 1
	}
	mantissa, end := appendDigits(0, text, minus)
	if !validWhole(text[minus:end]) {
		return 0, 0
	}
	digits, decimals := end-minus, 0
	if mantissa == 0 && digits == 1 {
		digits = 0
	}
	if point := end; point < len(text) && text[point] == '.' {
		mantissa, end = appendDigits(mantissa, text, point+1)
		if decimals = end - point - 1; decimals == 0 {
			return 0, 0
		}
	}
	if digits+decimals > 19 || end < len(text) && (text[end] == 'e' || text[end] == 'E') {
		return readLongNumber(text, end)
	}
	return math.Float64frombits(math.Float64bits(quotient(mantissa, tens[decimals])) | uint64(minus)<<63), end
}

// appendShortNumbers reads numbers, each with its comma, until one has more than seven digits
// on either side of its point, or is unusual in any other way. Most measurements are that short.
func appendShortNumbers(list Values, text []byte) (_ Values, rest []byte) {
	const room = 32 // more than such a number takes
	for len(text) >= room {
		next, minus := (*[room]byte)(text), 0
		// With its end known first, the processor can start on the next number before it has finished this one.
		comma := bytes.IndexByte(next[:], ',')
		if next[0] == '-' {
			minus = 1
		}
		whole, digits := leadingDigits(next[minus:])
		point := minus + digits&7
		fraction, decimals := leadingDigits(next[point+1:])
		if point == comma {
			decimals = 0
		} else if next[point] != '.' || decimals == 0 || decimals == 8 || point+1+decimals != comma {
			break
		}
		// The second test finds a spare zero in front, with one branch.
		if digits&7 == 0 || int(whole&0xff)*8+1 < digits {
			break
		}
		ten := tens[decimals&7]
		x := float64(int64(joinDigits(whole, digits)*ten+joinDigits(fraction, decimals))) / float64(int64(ten))
		list, text = append(list, math.Float64frombits(math.Float64bits(x)|uint64(minus)<<63)), text[comma+1:]
		if text[0] == ' ' {
			text = text[1:]
		}
	}
	return list, text
}

// readLongNumber is readNumber for one whose digits run to end, where an exponent may follow.
func readLongNumber(text []byte, end int) (x float64, length int) {
	if end < len(text) && (text[end] == 'e' || text[end] == 'E') {
		if end++; end < len(text) && (text[end] == '-' || text[end] == '+') {
			end++
		}
		_, end = appendDigits(0, text, end)
	}
	x, err := strconv.ParseFloat(string(text[:end]), 64)
	if err != nil {
		return 0, 0
	}
	return x, end
}

// validWhole reports whether JSON takes digits as an integer part, which may not start with a spare zero.
func validWhole(digits []byte) bool { return len(digits) == 1 || len(digits) > 1 && digits[0] != '0' }

// appendDigits adds the decimal digits from text[at] on to n, which wraps if there are too many.
func appendDigits(n uint64, text []byte, at int) (value uint64, end int) {
	for at+8 <= len(text) {
		word, count := leadingDigits(text[at:])
		if n, at = n*tens[count]+joinDigits(word, count), at+count; count < 8 {
			return n, at
		}
	}
	for ; at < len(text) && text[at]-'0' <= 9; at++ {
		n = 10*n + uint64(text[at]-'0')
	}
	return n, at
}

// leadingDigits counts the digits with which eight bytes begin. In word, each has become its value.
func leadingDigits(text []byte) (word uint64, count int) {
	const ones = 0x0101010101010101
	word = binary.LittleEndian.Uint64(text) ^ '0'*ones // any other byte becomes more than 9
	return word, bits.TrailingZeros64((word+0x76*ones|word)&(0x80*ones)) / 8
}

// joinDigits joins neighbours into pairs, then fours, and then all.
func joinDigits(word uint64, count int) uint64 {
	word <<= 64 - 8*uint(count)
	word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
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
