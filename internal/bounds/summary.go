// Package bounds rules targets out of a search by lower bounds on their distances.
// It reads only compact summaries, so the targets' values need not be in memory.
//
// A bound is worked out in float32 on values rounded to 16 bits, one target in each vector
// lane. It is then lowered by the most that all the rounding could have added.
package bounds

import (
	"math"

	"github.com/sdtw/sdtw/internal/heap"
	"github.com/sdtw/sdtw/internal/kernel"
)

// So many means, or ranges, fill one cache line.
const mostMeans, outlineRuns = kernel.CodeBlock, kernel.CodeBlock / 2

// Summary is a series in 16-bit codes, which serve its values and its z-scores alike. Summaries are
// meant to lie side by side. Most targets are ruled out by two cache lines: the middle one, and
// in a narrow band the means, or in a wide one the outline. Both are of the first channel.
type Summary struct {
	// means is that of each whole segment of segmentLength points.
	means [mostMeans]uint16

	scale scale
	// moreScales is for the channels after the first.
	moreScales *[]scale
	// codes holds one channel after another, each in whole blocks.
	codes  []uint16
	length int32
	// first and last are the codes of the first channel's ends.
	first, last uint16

	// outline is the lowest and the highest code in each sixteenth.
	outline [2 * outlineRuns]uint16
}

func segmentLength(length int) int { return ceilDiv(length, mostMeans) }

// scale is what the codes of one channel, from 0 to maxCode, stand for.
type scale struct {
	low, span   float64
	zLow, zSpan float32
}

const maxCode = math.MaxUint16

// pointsPerCode is 1, unless a series is so large that a vector's worth of such would not fit in the
// processor's cache. Then each two codes are the lowest and the highest of twice so many points.
func pointsPerCode(length, channels int) (points int) {
	const mostInChannel, most = 1 << 12, 1 << 16
	points = 1
	for length/points > max(min(mostInChannel, most/max(channels, 1)), kernel.CodeBlock) {
		points *= 2
	}
	return points
}

func codeCount(length, pointsPerCode int) int {
	if pointsPerCode == 1 {
		return length
	}
	return 2 * ceilDiv(length, 2*pointsPerCode)
}

func paddedCodes(length, channels int) int {
	return ceilDiv(codeCount(length, pointsPerCode(length, channels)), kernel.CodeBlock) * kernel.CodeBlock
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// Summarize takes the channels of a valid series.
func Summarize(channels [][]float64) Summary {
	length := len(channels[0])
	points := pointsPerCode(length, len(channels))
	size := paddedCodes(length, len(channels))
	s := Summary{codes: make([]uint16, size*len(channels)), length: int32(length)}
	if len(channels) > 1 {
		s.moreScales = new(make([]scale, len(channels)-1))
	}
	var all []uint16
	means := s.means[:length/segmentLength(length)]
	if points > 1 {
		all = make([]uint16, length)
	}
	for c, values := range channels {
		codes := s.codes[c*size:][:size]
		if points == 1 {
			all = codes[:length]
		}
		*s.scaleOf(c) = encode(all, values, means)
		if means = nil; c == 0 {
			s.setOutline(all)
		}
		used := codeCount(length, points)
		for j := 0; j < used && points > 1; j += 2 {
			codes[j], codes[j+1] = extremes(all[j*points : min((j+2)*points, length)])
		}
		for j := used; j < size; j++ {
			codes[j] = all[length-1]
		}
	}
	return s
}

func (s *Summary) setOutline(codes []uint16) {
	length := len(codes)
	s.first, s.last = codes[0], codes[length-1]
	for k := 0; k < outlineRuns && length >= outlineRuns; k++ {
		s.outline[2*k], s.outline[2*k+1] = extremes(codes[outlineStart(k, length):outlineStart(k+1, length)])
	}
}

func outlineStart(run, length int) int { return int(int64(run) * int64(length) / outlineRuns) }

func extremes[T uint16 | float64](values []T) (low, high T) {
	low, high = values[0], values[0]
	for _, v := range values { // min and max take several times as long on floats, for the sake of NaN
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return low, high
}

// encode rounds values to codes, and the means of so many segments too.
func encode(codes []uint16, values []float64, means []uint16) scale {
	low, high := extremes(values)
	s := scale{low: low, span: high - low}
	if s.span == 0 {
		clear(codes)
		return s
	}
	// The inverse of a tiny span would overflow.
	magnify := 1.0
	if s.span < 0x1p-500 {
		magnify = 0x1p600
	}
	perUnit, n := maxCode/(s.span*magnify), float64(len(values))
	unrounded := func(v float64) float64 { return float64((v - low) * magnify * perUnit) }
	var sum, squares float64
	for k, segment := 0, segmentLength(len(values)); k*segment < len(values); k++ {
		var part float64
		for i, v := range values[k*segment : min((k+1)*segment, len(values))] {
			code := unrounded(v)
			codes[k*segment+i], part = uint16(int32(code+0.5)), part+code
		}
		if sum += part; k < len(means) {
			means[k] = uint16(int32(part/float64(segment) + 0.5))
		}
	}
	if kernel.Flat(low, high) {
		return s // its z-scores are zeros
	}
	mean := sum / n
	for _, v := range values {
		d := unrounded(v) - mean
		squares += float64(d * d)
	}
	deviation := math.Sqrt(squares / n)
	s.zLow, s.zSpan = float32(-mean/deviation), float32(maxCode/deviation)
	return s
}

func (s *Summary) channels() int {
	if s.moreScales == nil {
		return 1
	}
	return 1 + len(*s.moreScales)
}

func (s *Summary) amplitude() (most float64) {
	for channel := range s.channels() {
		most = max(most, s.scaleOf(channel).span)
	}
	return most
}

func (s *Summary) scaleOf(channel int) *scale {
	if channel == 0 {
		return &s.scale
	}
	return &(*s.moreScales)[channel-1]
}

func (s *Summary) codesOf(channel int) []uint16 {
	if s.moreScales == nil {
		return s.codes
	}
	size := len(s.codes) / s.channels()
	return s.codes[channel*size:][:size]
}

// SizeFor is the bytes of heap that a Summary takes, with what it points to.
func SizeFor(length, channels int) int {
	size := heap.Size[Summary](1) + heap.FlatSize[uint16](paddedCodes(length, channels)*channels)
	if channels > 1 {
		size += heap.Size[[]scale](1) + heap.FlatSize[scale](channels-1)
	}
	return size
}
