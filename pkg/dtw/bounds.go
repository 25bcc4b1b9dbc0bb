package dtw

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
)

// envelope is the range of each run of a series' points. The first run takes up
// the remainder, so that none is short.
type envelope struct {
	run int
	// For each channel, values has its first and last point, the low of each run,
	// and minus the high of each. A search thus need not touch the series itself.
	values []float64
}

// channel is the part of the values for channel c of count.
func (e *envelope) channel(c, count int) []float64 {
	size := len(e.values) / count
	return e.values[c*size:][:size]
}

func ranges(channel []float64) (low, minusHigh []float64) {
	return channel[2 : 1+len(channel)/2], channel[1+len(channel)/2:]
}

// runFor is the length of run for n points. It grows with n, so that a bound stays far cheaper than a distance.
func runFor(n int) int { return max(8, 1<<bits.Len(uint(n/512))) }

// envelope returns the envelope with runs of that length, and keeps it for the next call.
// That of a series shorter than run has only the first and last point.
func (s *Series) envelope(run int) *envelope {
	if e := s.lastEnvelope.Load(); e != nil && e.run == run {
		return e
	}
	runs := s.Len() / run
	e := &envelope{run, make([]float64, len(s.channels)*(2+2*runs))}
	for c, values := range s.channels {
		channel := e.channel(c, len(s.channels))
		channel[0], channel[1] = values[0], values[len(values)-1]
		low, minusHigh := ranges(channel)
		for k, start := 0, 0; k < runs; k++ {
			end := len(values) - (runs-1-k)*run
			low[k], minusHigh[k] = slices.Min(values[start:end]), -slices.Max(values[start:end])
			start = end
		}
	}
	s.lastEnvelope.Store(e)
	return e
}

// rounding lowers a bound by more than adding its terms in another order could raise it.
const rounding = 1 - 0x1p-20

// LowerBounds returns, for each target, a number that its distance from x cannot
// be under, in any band and with any penalty. It does not hold with an open end, or per point.
// It takes a small fraction of the time of the distances.
func LowerBounds(ctx context.Context, x *Series, targets []*Series, cost Cost) ([]float64, error) {
	if err := checkAll(x, targets, Options{Cost: cost}); err != nil {
		return nil, err
	}
	// Every run-th cell of a warp path, from any of its first run cells, makes a
	// path through the grid of runs, and costs at least the gaps between their
	// ranges. So the path costs at least run times DTW on those gaps.
	run, channels := runFor(x.Len()), len(x.channels)
	ex, rows := x.envelope(run), make([][]float64, 2*channels)
	for c := range channels {
		rows[2*c], rows[2*c+1] = ranges(ex.channel(c, channels))
	}
	plain := Options{Cost: cost}.kernel()
	bounds, corners := make([]float64, len(targets)), make([]float64, len(targets))
	columns, all := make([][][]float64, len(targets)), make([][]float64, len(targets)*len(rows))
	for t, y := range targets {
		ey, own := y.envelope(run), all[t*len(rows):][:len(rows)]
		for c := range channels {
			a, b := ex.channel(c, channels), ey.channel(c, channels)
			own[2*c+1], own[2*c] = ranges(b)
			// Every path has the first and the last cell.
			corners[t] += plain.Of(a[0], b[0])
			if x.Len()+y.Len() > 2 {
				corners[t] += plain.Of(a[1], b[1])
			}
		}
		if min(x.Len(), y.Len()) >= run {
			columns[t] = own
		}
	}
	if err := fillAll(ctx, rows, columns, nil, kernel.Cost{Abs: cost == Abs, Excess: true}, math.Inf(1), bounds); err != nil {
		return nil, err
	}
	for t := range bounds {
		bounds[t] = plain.Distance(max(bounds[t]*float64(run), corners[t]) * rounding)
	}
	return bounds, nil
}
