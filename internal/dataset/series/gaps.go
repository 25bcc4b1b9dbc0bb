package series

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Gaps returns the values of --gap-value: the numbers, which match however they are written, and the words.
func (o Options) Gaps() (numbers []float64, words []string) {
	for _, item := range o.GapValue.Items() {
		if v, ok := text.ParseNumber([]byte(strings.Replace(item, ",", ".", 1))); ok {
			numbers = append(numbers, v, float64(float32(v))) // the second as a binary format may hold it
		} else {
			words = append(words, item)
		}
	}
	return numbers, words
}

// MarkGaps makes a gap of each value that --gap-value names.
func (o Options) MarkGaps(values []float64) {
	if o.GapValue == "" {
		return
	}
	numbers, _ := o.Gaps()
	for i, v := range values {
		if slices.Contains(numbers, v) {
			values[i] = math.NaN()
		}
	}
}

// Close closes the gaps between values. Those at the ends stay, to be trimmed.
func (f Fill) Close(values []float64) {
	if f == "" {
		return
	}
	last := -1
	for i, v := range values {
		if math.IsNaN(v) {
			continue
		}
		if last >= 0 {
			f.between(values, last, i)
		}
		last = i
	}
}

// between sets the points between two others.
func (f Fill) between(points []float64, from, to int) {
	for j := from + 1; j < to; j++ {
		points[j] = points[from]
		if f == Linear {
			share := float64(j-from) / float64(to-from)
			half := points[from]/2 + float64((points[to]/2-points[from]/2)*share) // halves cannot overflow
			points[j] = 2 * half
		}
	}
}

// sentinels are the numbers that loggers and archives write for a missing reading, with either sign.
var sentinels = []float64{99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 32767, 32768, 1e20, 1e30}

// noteSentinel notes such a number if it lies further from the other values than they do from one another,
// or is the only one below zero.
func (s *Source) noteSentinel(id string, values []float64) {
	low, high := valueRange(values, math.NaN())
	for _, v := range []float64{low, high} {
		if v != -99 && !slices.Contains(sentinels, math.Abs(v)) || slices.Contains(s.sentinels, v) {
			continue
		}
		if least, most := valueRange(values, v); least <= most && max(least-v, v-most) > most-least || v <= -999 && least >= 0 {
			s.sentinels = append(s.sentinels, v)
			s.Note(fmt.Sprintf("%v in series %s is read as a value; pass --gap-value=%[1]v if it marks a gap", v, text.Quote(id)))
		}
	}
}

// valueRange leaves out gaps, and one value.
func valueRange(values []float64, except float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if v < low && v != except {
			low = v
		}
		if v > high && v != except {
			high = v
		}
	}
	return low, high
}
