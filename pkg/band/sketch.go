package band

import (
	"cmp"
	"math"

	"github.com/sdtw/sdtw/internal/heap"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// sketchRun is how many points make one of a sketch.
const sketchRun = coarsening * coarsening

// sketch is a coarse copy of a series, with what tells whether pruning will pay. It takes
// far less time and memory than a pyramid, so that exact DTW can afford it too.
type sketch struct {
	values *dtw.Series
	// means has that of each channel. variance is summed over them.
	means    []float64
	variance float64
	// hidden is the variance that the copy averages away. noise is the square of the mean deviation
	// within runs of four points, to which a few spikes add little.
	hidden, noise float64
}

// build returns the bytes of heap that the sketch takes.
func (s *sketch) build(series *dtw.Series) (size int, err error) {
	finer, within := coarsen(series.Channels(), nil)
	channels, hidden := coarsen(finer, within)
	for i, variance := range within {
		within[i] = math.Sqrt(variance)
	}
	deviation := mean(within)
	s.hidden, s.noise, s.means = mean(hidden), deviation*deviation, make([]float64, len(channels))
	s.variance = s.hidden
	for c, values := range channels {
		s.means[c] = mean(values)
		for _, v := range values {
			d := v - s.means[c]
			s.variance += float64(d*d) / float64(len(values))
		}
	}
	s.values, err = dtw.NewSeries(channels...)
	if err != nil {
		return 0, err
	}
	return s.values.Size() + heap.FlatSize[float64](len(s.means)), nil
}

func sketches(x, y *Series) (xs, ys *sketch, err error) {
	xs, xErr := x.sketch()
	ys, yErr := y.sketch()
	return xs, ys, cmp.Or(xErr, yErr)
}

// mean adds in order, so that every processor gives the same bits.
func mean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// dearestPath returns the greatest distance between two sketches at which pruning their series is likely to be
// faster than filling the whole grid, or false if it is at none. It bears on speed alone, never on the guarantee.
//
// The bounds on the cost still to come see only ranges. For each point they miss the noise, and about the geometric
// mean of the path's cost and the hidden detail. A cell is kept unless straying to it costs more than they
// miss, so that must be small beside the mean cost of a cell.
func dearestPath(x, y *sketch, grid int64, cost dtw.Cost) (float64, bool) {
	meanCost := x.variance + y.variance
	for c, level := range x.means {
		d := level - y.means[c]
		meanCost += float64(d * d)
	}
	// A tenth at 1,024 points each. Pruning has fixed costs, which count for less on a larger grid.
	share := min(math.Sqrt(math.Sqrt(float64(grid)))/320, 0.5)
	if cost == dtw.Abs {
		share = float64(share * 0.55) // straying costs less beside a good path than it does when squared
	}
	missed, hidden := float64(share*meanCost)-float64(1.5*(x.noise+y.noise)), x.hidden+y.hidden
	if hidden == 0 {
		return math.Inf(1), true
	}
	return missed / math.Sqrt(hidden) * math.Sqrt(float64(max(x.values.Len(), y.values.Len()))), missed >= 0
}
