package band

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// pulseShare is how much of a channel's range a swing must cover to be a pulse.
const pulseShare = 2.0 / 3

// hiddenPulse is the cost of one point as high as the highest pulse that averaging
// runs of the given length would flatten, or 0 if there is none.
//
// A pulse has little variance, yet warping can stretch it over a whole plateau of
// the other series. Without it, the coarse path of on/off data is arbitrary.
func hiddenPulse(values *dtw.Series, run int) (squared, abs float64) {
	for _, channel := range values.Channels() {
		least, highest := pulseShare*(floats.Max(channel)-floats.Min(channel)), 0.0
		channel = channel[:max(len(channel)-pinned*coarsening, 0)]
		// Windows overlap by half, so that one holds both edges of any pulse.
		for start := pinned * coarsening; start < len(channel); start += run {
			highest = max(highest, swing(channel[start:min(start+2*run, len(channel))]))
		}
		if highest > least {
			squared, abs = squared+float64(highest*highest), abs+highest
		}
	}
	return squared, abs
}

// swing is the lesser of the greatest rise and the greatest fall.
func swing(values []float64) float64 {
	low, high, rise, fall := values[0], values[0], 0.0, 0.0
	for _, v := range values {
		if v < low {
			low = v
		} else if v > high {
			high = v
		}
		if v-low > rise {
			rise = v - low
		}
		if high-v > fall {
			fall = high - v
		}
	}
	return min(rise, fall)
}
