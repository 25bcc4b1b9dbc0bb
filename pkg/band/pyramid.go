package band

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/heap"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// coarsening is how many points of one level make one of the next.
const coarsening = 4

// pyramid holds ever coarser copies of a series, the finest first.
type pyramid struct {
	levels []level
	// lostShare is the share of the variance that the finest copy averages away.
	lostShare float64
}

// level averages runs of the level below, counted back from its last point.
type level struct {
	values *dtw.Series
	// The detail that the averaging removes, under each cost.
	squared, abs detail
}

// detail measures what averaging has hidden from a level, in the units of its summed costs.
type detail struct {
	// sums holds running sums of the variance or deviation within each point.
	sums []float64
	// median is the median over the points. It measures detail that is everywhere, such
	// as a short season, which makes two paths differ along their whole length.
	median float64
	pulse  float64 // see hiddenPulse
}

func (l *level) hidden(cost dtw.Cost) *detail {
	if cost == dtw.Abs {
		return &l.abs
	}
	return &l.squared
}

// minLevelLength is the fewest points in a level that is worth aligning.
const minLevelLength = 16

// build adds the levels of series, and returns the bytes of heap that they take.
func (p *pyramid) build(series *dtw.Series) (size int, err error) {
	var variance []float64
	for values, run := series, coarsening; values.Len() >= minLevelLength*coarsening; run *= coarsening {
		var means [][]float64
		means, variance = coarsen(values.Channels(), variance)
		values, err = dtw.NewSeries(means...)
		if err != nil {
			return 0, err
		}
		median := slices.Sorted(slices.Values(variance))[len(variance)/2]
		squaredPulse, absPulse := hiddenPulse(series, run)
		l := level{
			values,
			detail{make([]float64, len(variance)+1), median, squaredPulse},
			detail{make([]float64, len(variance)+1), math.Sqrt(median), absPulse},
		}
		for i, v := range variance {
			l.squared.sums[i+1], l.abs.sums[i+1] = l.squared.sums[i]+v, l.abs.sums[i]+math.Sqrt(v)
		}
		p.levels = append(p.levels, l)
		size += values.Size() + 2*heap.FlatSize[float64](len(l.abs.sums))
	}
	if len(p.levels) > 0 {
		p.lostShare = p.levels[0].lostShare()
	}
	return size + heap.Size[level](cap(p.levels)), nil
}

// coarsen returns the mean of each run, and the variance within it over all
// channels. That includes hidden, the variance within each finer point, if any.
func coarsen(channels [][]float64, hidden []float64) (means [][]float64, variance []float64) {
	n := len(channels[0])
	variance = make([]float64, (n+coarsening-1)/coarsening)
	for c, values := range channels {
		coarse := make([]float64, len(variance))
		for i := range coarse {
			end := n - (len(coarse)-1-i)*coarsening
			start := max(end-coarsening, 0)
			var sum, squares float64
			for _, v := range values[start:end] {
				sum += v
			}
			size := float64(end - start)
			coarse[i] = max(min(sum/size, dtw.MaxMagnitude), -dtw.MaxMagnitude)
			for j := start; j < end; j++ {
				d := values[j] - coarse[i]
				squares += float64(d * d)
				if hidden != nil && c == 0 {
					squares += hidden[j]
				}
			}
			variance[i] += squares / size
		}
		means = append(means, coarse)
	}
	return means, variance
}

// cornerPoints is how many points at each end of a level are so near a corner that the
// band covers all their choices, whatever they hide.
const cornerPoints = 4

// lostShare is the hidden share of the variance: 0 for a constant series.
func (l *level) lostShare() float64 {
	n := float64(l.values.Len())
	ends := min(cornerPoints, l.values.Len()/2)
	lost, kept := l.squared.sums[l.values.Len()-ends]-l.squared.sums[ends], 0.0
	if lost == 0 {
		return 0
	}
	for _, values := range l.values.Channels() {
		var sum float64
		for _, v := range values {
			sum += v
		}
		for _, v := range values {
			d := v - sum/n
			kept += float64(d * d)
		}
	}
	return lost / (lost + kept)
}

// A pulse is a brief rise and fall, or fall and rise, over more than pulseShare of a channel's range.
const pulseShare = 2.0 / 3

// hiddenPulse is the cost of one point as high as the highest pulse that averaging
// runs of the given length would flatten, or 0 if there is none.
//
// A pulse has little variance, yet warping can stretch it over a whole plateau of
// the other series. Without it, the coarse path of on/off data is arbitrary.
func hiddenPulse(values *dtw.Series, run int) (squared, abs float64) {
	for _, channel := range values.Channels() {
		least, highest := pulseShare*(floats.Max(channel)-floats.Min(channel)), 0.0
		channel = channel[:max(len(channel)-cornerPoints*coarsening, 0)]
		// Windows overlap by half, so that one holds both edges of any pulse.
		for start := cornerPoints * coarsening; start < len(channel); start += run {
			highest = max(highest, pulseHeight(channel[start:min(start+2*run, len(channel))]))
		}
		if highest > least {
			squared, abs = squared+float64(highest*highest), abs+highest
		}
	}
	return squared, abs
}

// pulseHeight is the lesser of the greatest rise and the greatest fall.
func pulseHeight(values []float64) float64 {
	low, high, rise, fall := values[0], values[0], 0.0, 0.0
	for _, v := range values {
		low, high = min(low, v), max(high, v)
		rise, fall = max(rise, v-low), max(fall, high-v)
	}
	return min(rise, fall)
}
