package band

import (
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
	// noise is the variance that averaging 4:1 hides, and hidden that which the copy does.
	noise, hidden float64
}

// build returns the bytes of heap that the sketch takes.
func (s *sketch) build(series *dtw.Series) (size int, err error) {
	finer, noise := coarsen(series.Channels(), nil)
	channels, hidden := coarsen(finer, noise)
	s.noise, s.hidden, s.means = mean(noise), mean(hidden), make([]float64, len(channels))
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

// mean adds in order, so that every processor gives the same bits.
func mean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// contrast is the mean squared cost of a cell, which is what straying from a good path costs.
func contrast(x, y *sketch) float64 {
	sum := x.variance + y.variance
	for c, level := range x.means {
		d := level - y.means[c]
		sum += float64(d * d)
	}
	return sum
}

// slack estimates how much of a point's squared cost the bounds on the cost still to come will
// miss. They see only ranges, so they miss more where both the cost and the hidden detail are high.
func slack(x, y *sketch, path [][2]int) float64 {
	var sum float64
	for c, xs := range x.values.Channels() {
		ys := y.values.Channels()[c]
		for _, cell := range path {
			d := xs[cell[0]] - ys[cell[1]]
			sum += float64(d * d)
		}
	}
	return math.Sqrt(sum/float64(max(x.values.Len(), y.values.Len()))) * math.Sqrt(x.hidden+y.hidden)
}
