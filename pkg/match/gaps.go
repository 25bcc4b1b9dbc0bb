package match

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// gapless is a copy of a series with its gaps closed.
type gapless struct {
	channels        [][]float64
	filled, trimmed int
}

// closeGaps trims each end until every channel has a value there, and fills the
// gaps in between.
func closeGaps(channels [][]float64) (gapless, error) {
	if len(channels) == 0 || len(channels[0]) == 0 {
		return gapless{}, errors.New("it is empty")
	}
	start, end := 0, len(channels[0])
	for c, values := range channels {
		if len(values) != len(channels[0]) {
			return gapless{}, fmt.Errorf("channel %d has %d points but channel 0 has %d", c, len(values), len(channels[0]))
		}
		// Checked here, before filling spreads it and trimming renumbers it.
		if i := slices.IndexFunc(values, func(v float64) bool { return math.Abs(v) > dtw.MaxMagnitude }); i >= 0 {
			return gapless{}, fmt.Errorf("point %d is %v: values must be finite and at most %g in magnitude", i, values[i], dtw.MaxMagnitude)
		}
	}
	gapAt := func(i int) bool {
		return slices.ContainsFunc(channels, func(values []float64) bool { return math.IsNaN(values[i]) })
	}
	for start < end && gapAt(start) {
		start++
	}
	for start < end && gapAt(end-1) {
		end--
	}
	if start == end {
		return gapless{}, errors.New("every point has a gap")
	}

	whole := gapless{trimmed: start}
	for _, values := range channels {
		values = slices.Clone(values[start:end])
		filled := interpolate(values)
		if 2*filled > len(values) {
			return gapless{}, fmt.Errorf("%d of its %d points are gaps, which is more than half", filled, len(values))
		}
		whole.channels, whole.filled = append(whole.channels, values), whole.filled+filled
	}
	return whole, nil
}

// interpolate fills the gaps of values, whose ends have none, and counts them.
func interpolate(values []float64) (filled int) {
	known := 0
	for i, to := range values {
		if math.IsNaN(to) {
			continue
		}
		for j, from := known+1, values[known]; j < i; j++ {
			values[j] = from + (to-from)*float64(j-known)/float64(i-known)
			filled++
		}
		known = i
	}
	return filled
}
