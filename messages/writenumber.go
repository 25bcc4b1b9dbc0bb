package messages

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

const billion = 1e9

// appendValue is jsontext.AppendFloat, but faster for a measurement with few decimals. No two decimals
// of up to 15 digits read as the same float64, so one that reads back as x is the shortest.
func appendValue(b []byte, x float64) []byte {
	size := math.Abs(x)
	scaled := int64(float64(size*billion) + 0.5)
	if size < 1e-6 || size >= 1e6 || float64(scaled)/billion != size {
		return jsontext.AppendFloat(b, x, 64)
	}
	return appendBillionths(b, x, uint64(scaled))
}

// appendFloat32 is jsontext.AppendFloat, but faster for the usual sizes, where nine decimals tell any two apart.
func appendFloat32(b []byte, x float32) []byte {
	const fractionBits, lowest = 23, 127 - 6
	exponent, size := int(math.Float32bits(x)>>fractionBits&0xff)-lowest, math.Abs(float64(x))*billion
	// Below a power of two, the gap to the next float32 is narrower than above.
	if exponent < 0 || exponent >= len(spacings) || math.Float32bits(x)<<(32-fractionBits) == 0 {
		return jsontext.AppendFloat(b, float64(x), 32)
	}
	// Of the multiples of coarse, at most one reads back as x. Of those of fine, the nearest does.
	s := &spacings[exponent]
	coarse, fine := float64(math.RoundToEven(size/s.coarse)*s.coarse), float64(math.RoundToEven(size/s.fine)*s.fine)
	scaled := int64(fine)
	if near := int64(coarse); math.Abs(coarse-float64(size)) < s.gap/2 {
		scaled = near
	}
	return appendBillionths(b, float64(x), uint64(scaled))
}

// spacings has, for each power of two from 1/64, the gap between float32s and the powers of ten on either side of it, in billionths.
var spacings = func() (all [16]struct{ fine, gap, coarse float64 }) {
	for i := range all {
		s := &all[i]
		for s.fine, s.gap = 1, math.Ldexp(billion, i-6-23); 10*s.fine < s.gap; {
			s.fine *= 10
		}
		s.coarse = 10 * s.fine
	}
	return all
}()

// appendBillionths writes a number under a million, with the sign of x and no zeros at the end of its decimals.
func appendBillionths(b []byte, x float64, scaled uint64) []byte {
	// Each part is written at its longest, and the next one overwrites what is not needed.
	const room = len("-123456.123456789,")
	b = slices.Grow(b, room)
	text := (*[room]byte)(b[len(b) : len(b)+room])
	text[0] = '-'
	n := int(math.Float64bits(x) >> 63)
	whole, decimals := uint32(scaled/billion), uint32(scaled%billion)
	if whole < 1000 {
		n += triples[whole].putWhole(text[n:])
	} else {
		n += triples[whole/1000].putWhole(text[n:])
		*(*[4]byte)(text[n:]) = triples[whole%1000].padded
		n += 3
	}
	milli, micro, nano := &triples[decimals/1e6], &triples[decimals/1e3%1e3], &triples[decimals%1e3]
	tail := (*[11]byte)(text[n:])
	tail[0] = '.'
	*(*[4]byte)(tail[1:]) = milli.padded
	*(*[4]byte)(tail[4:]) = micro.padded
	*(*[4]byte)(tail[7:]) = nano.padded
	switch {
	case nano.decimals > 0:
		n += 7 + int(nano.decimals)
	case micro.decimals > 0:
		n += 4 + int(micro.decimals)
	case milli.decimals > 0:
		n += 1 + int(milli.decimals)
	}
	return b[:len(b)+n]
}

// triple is the text of a number below 1000, in arrays that are copied as one word.
type triple struct {
	// padded has three digits, and plain no zeros in front. A comma follows the latter.
	padded, plain [4]byte
	// digits is the length of plain, and decimals that of padded less the zeros at its end.
	digits, decimals uint8
}

var triples = func() (all [1000]triple) {
	for n := range all {
		t, padded, plain := &all[n], strconv.Itoa(1000 + n)[1:], strconv.Itoa(n)
		copy(t.padded[:], padded)
		copy(t.plain[:], plain+",")
		t.digits, t.decimals = uint8(len(plain)), uint8(len(strings.TrimRight(padded, "0")))
	}
	return all
}()

// putWhole writes four bytes, and returns how many of them are the number.
func (t *triple) putWhole(text []byte) int {
	*(*[4]byte)(text) = t.plain
	return int(t.digits)
}
