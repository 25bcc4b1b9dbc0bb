package match

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// closeGaps trims each end until every channel has a value there, and fills the
// gaps in between. It returns a copy, the gaps filled, and the points cut from the start.
func closeGaps(channels [][]float64) (whole [][]float64, filled, trimmed int, err error) {
	if len(channels) == 0 || len(channels[0]) == 0 {
		return nil, 0, 0, errors.New("it is empty")
	}
	start, end, gapless := 0, len(channels[0]), true
	for c, values := range channels {
		if len(values) != len(channels[0]) {
			return nil, 0, 0, fmt.Errorf("channel %d has %d points but channel 0 has %d", c, len(values), len(channels[0]))
		}
		if !slices.ContainsFunc(values, func(v float64) bool { return !(math.Abs(v) <= dtw.MaxMagnitude) }) {
			continue
		}
		gapless = false
		// Checked here, before filling spreads it and trimming renumbers it.
		if i := slices.IndexFunc(values, func(v float64) bool { return math.Abs(v) > dtw.MaxMagnitude }); i >= 0 {
			return nil, 0, 0, fmt.Errorf("point %d is %v: values must be finite and at most %g in magnitude", i, values[i], dtw.MaxMagnitude)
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
		return nil, 0, 0, errors.New("every point has a gap")
	}

	for _, values := range channels {
		values = slices.Clone(values[start:end])
		gaps := 0
		if !gapless {
			gaps = interpolate(values)
		}
		if 2*gaps > len(values) {
			return nil, 0, 0, fmt.Errorf("%d of its %d points are gaps, which is more than half", gaps, len(values))
		}
		whole, filled = append(whole, values), filled+gaps
	}
	return whole, filled, start, nil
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
