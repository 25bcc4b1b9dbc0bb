package dtw

import (
	"context"
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
)

// remainder holds lower bounds on the cost still to come, for the paths that leave every
// step-th row, counted back from the last. A run of columns shares one bound.
//
// Take the cells of a path that follow such a row, and of those every run-th, starting from any
// of the first run. They make a path through the grid of runs, which starts under the run of
// columns that the path left from or under the next one, and each costs at least the gap between
// the ranges of its two runs. So the rest of the path costs at least run times DTW on those gaps.
type remainder struct {
	run, step int
	// There are rows rows of runs sums. Both are counted from the end of the grid.
	rows, runs int
	// Run j of row k is at sums[starts[k]+j*stride], as the strips left it.
	sums   []float64
	starts []int
	stride int
}

const (
	// minRun is the shortest run. With blockRuns it makes a block of a whole number of
	// strips for every kernel, so that all of them prune at the same rows.
	minRun    = 8
	blockRuns = 4
)

// MaxRuns is x
var MaxRuns int64 = 2048 * 2048

// fill works out the bounds for a pair, and returns the area of the grid of runs.
func (r *remainder) fill(ctx context.Context, x, y *Series, cost Cost) (cells int64, err error) {
	n, m := x.Len(), y.Len()
	r.run = minRun
	for area(n/r.run, m/r.run) > MaxRuns && min(n, m) >= 2*r.run {
		r.run *= 2
	}
	r.step, r.runs = blockRuns*r.run, m/r.run
	// The first run is longer than the rest, so no block starts there.
	r.rows = max(n/r.run-1, 0) / blockRuns
	if r.rows == 0 || r.runs == 0 {
		r.rows = 0
		return 0, nil
	}

	channels := len(x.channels)
	ex, ey, gaps := x.envelope(r.run), y.envelope(r.run), make([][]float64, 4*channels)
	rows, columns := gaps[:2*channels], gaps[2*channels:]
	for c := range channels {
		rows[2*c], rows[2*c+1] = ranges(ex.channel(c, channels))
		columns[2*c+1], columns[2*c] = ranges(ey.channel(c, channels))
	}
	s := sweeps.Get().(*sweep)
	defer s.release()
	s.cost, s.bound = kernel.Cost{Abs: cost == Abs, Excess: true}, math.Inf(1)
	// Rows are added up to a whole number of strips, so that the first strip starts at row 0.
	height := kernels.Height()
	padded := (n/r.run + height - 1) / height * height
	s.reset(s.reverse(0, rows, padded), s.reverse(1, columns, r.runs), Full(padded, r.runs))
	r.stride = height / blockRuns
	r.starts = r.starts[:0]
	size := (r.runs + height + blockRuns) * r.stride
	r.sums = kernel.Resize(r.sums, padded/height*size)
	f := origin
	for top := 0; len(r.starts) < r.rows; top += height {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		s.begin(&s.strip, top, f)
		at := top / height * size
		kept := s.strip.Keep(r.sums[at:at+size], r.runs-1, blockRuns)
		f = s.finish(&s.strip, top, f, 0, r.runs-1)
		for i := top + blockRuns - 1; i < top+height; i += blockRuns {
			row, _ := s.strip.Kept(i, 0)
			r.starts = append(r.starts, at+len(kept)-len(row))
		}
	}
	return area(n/r.run, r.runs), nil
}

// at returns the bound for the paths that leave a run with k+1 blocks to go.
func (r *remainder) at(k, run int) float64 {
	row := r.sums[r.starts[k]:]
	return float64(float64(r.run) * min(row[run*r.stride], row[max(run-1, 0)*r.stride]))
}

// fallingBound is, for each column, the greatest summed cost with which a path can pass it within one block.
type fallingBound struct {
	toCome *remainder
	cols   int
	limit  float64
	// least has the bits of the least sum of each run and all those right of it.
	least []uint64
}

// set prepares the block above row k of the bounds, from column first on.
func (b *fallingBound) set(k, first int) {
	r := b.toCome
	b.least = kernel.Resize(b.least, r.runOf(first, b.cols)+1)
	runningMin(b.least, r.sums[r.starts[k]:], r.stride)
}

//go:noinline
func runningMin(dst []uint64, cells []float64, stride int) {
	// Costs are never negative, so their bits compare, and without a branch.
	least, at := uint64(math.MaxUint64), 0
	for j := range dst {
		least = min(least, math.Float64bits(cells[at]))
		dst[j], at = least, at+stride
	}
}

func (b *fallingBound) at(column int) float64 {
	run := min(b.toCome.runOf(column, b.cols), len(b.least)-1)
	return b.limit - float64(float64(b.toCome.run)*math.Float64frombits(b.least[run]))
}

var Chunk = 64
func (b *fallingBound) sweep(strip *kernel.Strip, height, live, last int) {
	for from := live - height; ; from = strip.Filled() - 2 {
		to := min(from+Chunk, last)
		strip.Sweep(live, to, b.at(from))
		if strip.Filled() > last || strip.Filled() <= to {
			return
		}
	}
}
