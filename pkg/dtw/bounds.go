package dtw

import (
	"context"
	"math/bits"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
)

// envelope is the range of each run of a series' points. The first run takes up
// the remainder, so that none is short.
type envelope struct {
	run int
	// For each channel, rows has (low, -high) and columns (-high, low).
	rows, columns [][]float64
}

// runFor is the length of run that keeps a bound cheap beside the grid it may save.
func runFor(n int) int { return max(8, 1<<bits.Len(uint(n/512))) }

// envelope returns nil for a series shorter than run. The last one is kept.
func (s *Series) envelope(run int) *envelope {
	if e := s.lastEnvelope.Load(); e != nil && e.run == run {
		return e
	}
	runs := s.Len() / run
	if runs == 0 {
		return nil
	}
	e := &envelope{run: run}
	for _, values := range s.channels {
		both := make([]float64, 2*runs)
		low, high := both[:runs], both[runs:]
		for k, start := 0, 0; k < runs; k++ {
			end := len(values) - (runs-1-k)*run
			low[k], high[k] = slices.Min(values[start:end]), -slices.Max(values[start:end])
			start = end
		}
		e.rows, e.columns = append(e.rows, low, high), append(e.columns, high, low)
	}
	s.lastEnvelope.Store(e)
	return e
}

// rounding covers the difference that another order of addition can make.
const rounding = 1 - 0x1p-20

// LowerBounds returns, for each target, a number that its distance from x cannot
// be under, in any band. It takes a small fraction of the time of the distances.
func LowerBounds(ctx context.Context, x *Series, targets []*Series, cost Cost) ([]float64, error) {
	if err := checkAll(x, targets, Options{Cost: cost}); err != nil {
		return nil, err
	}
	// Every run-th cell of a warp path, from any of its first run cells, makes a
	// path through the grid of runs, and costs at least the gaps between their
	// ranges. So the path costs at least run times DTW on those gaps.
	bounds := make([]float64, len(targets))
	run := runFor(x.Len())
	if ex := x.envelope(run); ex != nil {
		columns := make([][][]float64, len(targets))
		for t, y := range targets {
			if ey := y.envelope(run); ey != nil {
				columns[t] = ey.columns
			}
		}
		if err := fillAll(ctx, ex.rows, columns, kernel.Cost{Abs: cost == Abs, Excess: true}, bounds); err != nil {
			return nil, err
		}
	}
	for t, y := range targets {
		bounds[t] = cost.distance(max(bounds[t]*float64(run), corners(x, y, cost.kernel())) * rounding)
	}
	return bounds, nil
}

// corners is the cost of the first and last cell, which every path has.
func corners(x, y *Series, cost kernel.Cost) (sum float64) {
	n, m := x.Len(), y.Len()
	for c, values := range x.channels {
		if sum += cost.Of(values[0], y.channels[c][0]); n+m > 2 {
			sum += cost.Of(values[n-1], y.channels[c][m-1])
		}
	}
	return sum
}
