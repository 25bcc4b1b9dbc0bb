package dtw

import (
	"context"
	"math"
	"math/bits"

	"github.com/sdtw/sdtw/internal/kernel"
)

// remainder holds lower bounds on the cost still to come, for the paths that leave the last row
// of each block. A run of columns shares one bound. Blocks and runs are counted from the end of the grid.
//
// Take the cells of a path that follow such a row, and of those every run-th, starting from any
// of the first run. They make a path through the grid of runs, which starts under the run of
// columns that the path left from or under the next one, and each costs at least the gap between
// the ranges of its two runs. So the rest of the path costs at least run times DTW on those gaps.
type remainder struct {
	// run is a power of two, so that multiplying by it does not round.
	run, runs, cols int
	// The sum of run j, with k+1 blocks to go, is sums[starts[k]+j*stride], as the strips left it.
	sums   []float64
	starts []int
	stride int
}

const (
	// minRun is the shortest run, and maxRuns the most runs in a series unless the other is very short.
	minRun, maxRuns = 16, 1024
	// blockRuns makes a block a whole number of strips for every kernel, so that all prune at the same rows.
	blockRuns = 8
)

// block is the number of rows in a block.
func (r *remainder) block() int { return blockRuns * r.run }

// fill works out the bounds for a pair, and returns the area of the grid of runs.
func (r *remainder) fill(ctx context.Context, x, y *Series, cost Cost) (cells int64, err error) {
	n, m := x.Len(), y.Len()
	r.run = minRun
	for max(n, m)/r.run > maxRuns && min(n, m) >= 4*r.block() {
		r.run *= 2
	}
	r.runs, r.cols, r.starts = m/r.run, m, r.starts[:0]
	// The first run is longer than the rest, so no block starts there.
	blocks := (n/r.run - 1) / blockRuns
	if blocks < 1 || r.runs == 0 {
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

	free := 0
	r.sums = kernel.Resize(r.sums, min(padded/height, blocks)*kernels.KeptSize(r.runs, blockRuns))
	for top, i, f := 0, blockRuns-1, s.origin(); len(r.starts) < blocks; top += height {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		s.begin(&s.strip, top, f)
		if i < top+height {
			free += len(s.strip.Keep(r.sums[free:], r.runs-1, blockRuns))
		}
		f = s.finish(&s.strip, top, f, 0, r.runs-1)
		for ; i < top+height && len(r.starts) < blocks; i += blockRuns {
			row, stride := s.strip.Kept(i, 0)
			r.starts, r.stride = append(r.starts, free-len(row)), stride
		}
	}
	return area(n/r.run, r.runs), nil
}

// runOf returns the run of column j.
func (r *remainder) runOf(j int) int {
	return min((r.cols-1-j)>>bits.TrailingZeros(uint(r.run)), r.runs-1)
}

// at returns the bound for the paths that leave a run with k+1 blocks to go.
func (r *remainder) at(k, run int) float64 {
	row := r.sums[r.starts[k]:]
	least := min(math.Float64bits(row[run*r.stride]), math.Float64bits(row[max(run-1, 0)*r.stride]))
	return r.scaled(least)
}

// scaled turns the bits of a sum into a bound. Costs are never negative, so their bits compare, and without a branch.
func (r *remainder) scaled(sum uint64) float64 {
	return float64(float64(r.run) * math.Float64frombits(sum))
}

// ceiling is, for each column, the greatest summed cost with which a path can pass it within
// one block and still end within limit. It falls from left to right.
type ceiling struct {
	toCome *remainder
	limit  float64
	// least has the bits of the least sum of each run and all those right of it.
	least []uint64
}

// set prepares the block that has k+1 blocks after it, from column first on.
func (c *ceiling) set(k, first int) {
	r := c.toCome
	c.least = kernel.Resize(c.least, r.runOf(first)+1)
	runningMin(c.least, r.sums[r.starts[k]:], r.stride)
}

// runningMin stays out of line, where the compiler keeps all its variables in registers.
//
//go:noinline
func runningMin(dst []uint64, cells []float64, stride int) {
	least, at := uint64(math.MaxUint64), 0
	for j := range dst {
		least = min(least, math.Float64bits(cells[at]))
		dst[j], at = least, at+stride
	}
}

func (c *ceiling) at(column int) float64 {
	return c.limit - c.toCome.scaled(c.least[min(c.toCome.runOf(column), len(c.least)-1)])
}

// sweep is Strip.Sweep under the ceiling, which it looks up again after every few columns.
func (c *ceiling) sweep(strip *kernel.Strip, height, live, last int) {
	const columns = 128
	// A strip is slanted: when its first row is at column live, its last is a height behind.
	for from := live - height; ; from = strip.Filled() - 2 {
		to := min(from+columns, last)
		strip.Sweep(live, to, c.at(from))
		if strip.Filled() > last || strip.Filled() <= to {
			return
		}
	}
}
