package dtw

import (
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Path is Distance that also returns the warp path, as pairs of indices into x
// and y from the start on. Walking back, a tie goes to the diagonal step and then to the step
// in x. With OpenEnd it goes to the earliest end. There is no path for a distance above MaxDistance.
//
// It keeps a few rows and fills the strips between them again on the way back,
// so it takes two to four times as long as Distance. It holds at most 64 rows for
// each level of recursion, and one strip. It uses one goroutine.
func Path(ctx context.Context, x, y *Series, b Band, o Options) (float64, [][2]int, error) {
	if err := check(x, y, b, o); err != nil {
		return 0, nil, err
	}
	b = b.untransposed()
	t := tracer{sweep: newSweep(x.channels, y.channels, b, o.kernel(), o.bound(b.rows+b.cols)), sum: math.Inf(1)}
	defer t.release()
	if 2*b.rows < kernels.Height() {
		// A vector strip would be mostly padding, all of it stored. The Go twin's has four rows.
		t.grid.SetColumns(kernel.Twin(), t.cost, y.channels)
		t.grid.Rewind()
	}
	last, room := b.cols-1, max(b.rows, b.cols)
	if t.cost.Open() {
		room = b.rows
	}
	if o.OpenEnd {
		f, err := t.rows(ctx, t.grid.Top(), b.rows, t.origin(), last)
		sum := t.sweep.sum(f)
		if err != nil || sum > t.bound {
			return math.Inf(1), nil, err
		}
		last, t.bound = t.lastColumn(f), sum
	}
	t.path = append(make([][2]int, 0, room*5/4), [2]int{b.rows - 1, last})
	if err := t.trace(ctx, checkpoint{top: t.grid.Top(), frontier: t.origin()}, b.rows); err != nil {
		return 0, nil, err
	}
	distance := o.result(t.sum, b.rows+b.cols)
	if math.IsInf(distance, 1) {
		return distance, nil, nil
	}
	slices.Reverse(t.path)
	return distance, t.path, nil
}

// fanOut is the most checkpoints that one level of the recursion holds.
const fanOut = 64

// checkpoint is the row above the strip at top.
type checkpoint struct {
	top      int
	frontier frontier
	costs    []float64
}

func (c *checkpoint) at(j int) float64 {
	j -= c.frontier.first
	if j >= 0 && j < len(c.costs) {
		return c.costs[j]
	}
	return math.Inf(1)
}

// tracer grows a path backwards from the last cell.
type tracer struct {
	*sweep
	path [][2]int
	// sum is the last cell's value, once it has been reached.
	sum float64
}

func (t *tracer) column() int { return t.path[len(t.path)-1][1] }

// restore returns the sweep to a checkpoint, less what lies right of the path.
func (t *tracer) restore(c *checkpoint, end int) frontier {
	if c.top <= 0 {
		t.grid.Rewind()
		return t.origin()
	}
	f := c.frontier
	f.last = min(f.last, t.column())
	_, hi := t.band.ranges.Row(end - 1)
	f.end = f.last + 1
	t.grid.Restore(f.first, c.costs[:f.end-f.first], min(hi, t.column())+1)
	return f
}

// trace extends the path from row end-1 up through the checkpoint's strip.
func (t *tracer) trace(ctx context.Context, from checkpoint, end int) error {
	height := t.grid.Height()
	f := t.restore(&from, end)
	if end-from.top == height {
		t.walk(&from, f)
		return nil
	}

	stride := ((end-from.top)/height + fanOut - 1) / fanOut * height
	checkpoints := []checkpoint{from}
	for top := from.top + stride; top < end; top += stride {
		var err error
		f, err = t.rows(ctx, top-stride, top, f, t.column())
		if err != nil || f.dead() {
			return err
		}
		checkpoints = append(checkpoints, checkpoint{top, f, slices.Clone(t.grid.Row()[f.first : f.last+1])})
	}
	for _, c := range slices.Backward(checkpoints) {
		if err := t.trace(ctx, c, end); err != nil || t.sum > t.bound || math.IsInf(t.sum, 1) {
			return err
		}
		end = c.top
	}
	return nil
}

// walk fills one strip, keeping its cells, and follows the cheapest neighbours
// up into the row above it.
func (t *tracer) walk(above *checkpoint, f frontier) {
	top, i, j := above.top, above.top+t.grid.Height()-1, t.column()
	start, ok := t.begin(&t.strip, top, f)
	if !ok {
		return
	}
	t.kept = t.strip.Keep(t.kept, j, 1)
	f = t.finish(&t.strip, top, f, start, j)
	if i == t.band.rows-1 {
		t.sum = t.sweep.sum(f)
		if math.IsInf(t.sum, 1) {
			return
		}
		// No cell of the path exceeds the last, so the rest can be pruned.
		t.bound = t.sum
	}

	// The path's cells are live, so the strip has passed all their neighbours.
	at := func(i, j int) float64 {
		lo, hi := t.band.Row(i)
		switch {
		case j < lo || j > hi:
			return math.Inf(1)
		case i < top:
			return above.at(j)
		case j < start:
			return math.Inf(1)
		}
		cells, _ := t.strip.Kept(i, j)
		return cells[0]
	}
	// From this column on, all rows of the strip have their cells, as far as the end of the first.
	inner, _ := t.band.ranges.Row(i)
	_, outer := t.band.ranges.Row(max(top, 0))
	inner = max(inner, start)
	for i >= top && (i > 0 || j > 0 && !t.cost.OpenBegin) {
		var diagonal, up, left float64
		if i > max(top, 0) && j > inner && j <= outer {
			upper, stride := t.strip.Kept(i-1, j-1)
			own, _ := t.strip.Kept(i, j-1)
			diagonal, up, left = upper[0], upper[stride], own[0]
		} else {
			diagonal, up, left = at(i-1, j-1), at(i-1, j), at(i, j-1)
		}
		switch up, left = up+t.cost.Penalty, left+t.cost.Penalty; {
		case diagonal <= up && diagonal <= left:
			i, j = i-1, j-1
		case up <= left:
			i--
		default:
			j--
		}
		t.path = append(t.path, [2]int{i, j})
	}
}
