package kernel

import (
	"math"
	"unsafe"
)

// batchVariant is the assembly that fills so many rows in a pass, and that which fills one.
type batchVariant struct {
	rows         int
	tall, oneRow func(*batchFrame)
}

// batchFrame is the argument of a batch kernel. A pass has so many columns in which all its rows
// are inside the window, and takes spare ones while a cell is within the bound. The kernel sets passes to 0, unless it stops because every lane is over the bound.
type batchFrame struct {
	penalty64 [maxLanes]float64
	penalty32 [2 * maxLanes]float32

	x, y, row                                   unsafe.Pointer
	passes, columns, spareColumns, moreChannels int
	nextChannel, nextY, nextRow                 int // in bytes
	bound64, infinity64                         float64
	bound32, infinity32                         float32
}

// skipFrame is the argument of a kernel that counts down to the first vector with a lane within the bound.
type skipFrame struct {
	row           unsafe.Pointer
	count, stride int
	bound64       float64
	bound32       float32
}

// leastPruned is the narrowest window in which it pays to find the columns that are above the bound.
const leastPruned = 64

// maxCall is about the most vectors that one call of a kernel fills. The scheduler cannot interrupt assembly.
const maxCall = 1 << 16

// Batch fills the grids of one query against several targets, one a lane, within one window.
// Unlike a Strip it has no idle lanes and shifts none, so its time follows the window's area.
type Batch[T Float] struct {
	frame    batchFrame
	skipping skipFrame
	// row holds a vector for each column, with margins as Lanes has.
	row   []T
	lanes int
	// With openEnd, a path ends in any column from firstEnd to lastEnd.
	openEnd           bool
	firstEnd, lastEnd int
}

// Run fills the grids of x against y. x holds one channel after another, and ranges where y does, with no penalty. Run
// may stop early, and report false, once the summed cost of every lane must be above bound. A sum
// above bound may come out as any such.
func (b *Batch[T]) Run(cost Cost, x []T, y *Lanes[T], w Window, bound T) bool {
	n, m, lanes, infinity := len(x)/y.vectors, y.columns, y.lanes, T(math.Inf(1))
	w = w.Clip(n, m)
	b.row, b.lanes = Resize(b.row, (m+2*laneMargin)*lanes), lanes
	fillInfinity(b.row)
	// A path starts diagonally under a zero.
	starts := 1
	if cost.OpenBegin {
		starts += w.Above
	}
	clear(b.row[(laneMargin-1)*lanes:][:starts*lanes])
	b.openEnd, b.firstEnd, b.lastEnd = cost.OpenEnd, n-1-w.Below, n-1+w.Above
	if lanes == 1 {
		return b.twin(cost, x, y, w, bound)
	}

	batches := kernelsOf[T](y.set).batches
	cost.Excess = cost.Excess || y.ranges()
	v := &batches[cost.variant(y.channels)]
	if y.vectors == 1 && w.Width()+1 < v.rows {
		v = &batches[cost.variant(2)] // it takes any number of channels, and has fewer rows
	}
	point, vector, f := y.vectors/y.channels, lanes*sizeOf[T](), &b.frame
	f.moreChannels, f.nextChannel = y.channels-1, n*point*sizeOf[T]()
	f.bound64, f.infinity64, f.bound32, f.infinity32 = float64(bound), math.Inf(1), float32(bound), float32(infinity)
	if f.penalty64[0] != cost.Penalty {
		Fill(f.penalty64[:], cost.Penalty)
		Fill(f.penalty32[:], float32(cost.Penalty))
	}
	// Only the columns from first to last of the row above have a lane within the bound.
	pruned, first, last := bound < infinity && min(w.Width(), m) >= leastPruned, -1, starts-2
	b.skipping = skipFrame{bound64: f.bound64, bound32: f.bound32}
	for i := 0; i < n; {
		// start and end are the columns of the first row. Those of the others may be outside the grid.
		rows, fill, start, end := v.rows, v.tall, max(i-w.Below, 1-v.rows), min(i+w.Above, m-1)
		if n-i < rows || end-start+2 < rows {
			rows, fill, start = 1, v.oneRow, max(start, 0)
		}
		// One call makes all the passes that have one shape.
		passes, shift, spare := 1, 0, 0
		switch {
		case pruned:
			start = max(start, first+1-rows)
			spare = max(end-max(last+1, start+rows-1), 0)
			end -= spare
		case i == 0:
		case start == i-w.Below && end == i+w.Above:
			passes, shift = min(n-i, m-1-end+rows)/rows, rows
		case start == 1-rows && end == m-1:
			passes = min(n-i, w.Below+1-i) / rows
		}
		if work := rows * (end - start + 1) * y.vectors; passes > 1 && int64(passes)*int64(work) > maxCall {
			passes = maxCall/work + 1
		}
		f.x, f.y, f.row = pointer(x, i*point), pointer(y.values, y.at(start)), pointer(b.row, (laneMargin+start)*lanes)
		f.passes, f.columns, f.nextY, f.nextRow = passes, end-start+2-rows, shift*y.vectors*vector, shift*vector
		f.spareColumns = spare
		fill(f)
		if f.passes != 0 {
			return false
		}
		if i == 0 {
			fillInfinity(b.row[(laneMargin-1)*lanes:][:lanes])
		}
		if pruned {
			first, last = start+rows-1, min(end+spare-f.spareColumns+rows-1, m-1)
			first += b.skip(y.set, first, last-first, vector)
			last -= b.skip(y.set, last, last-first, -vector)
		}
		i += passes * rows
	}
	return true
}

// skip counts the columns, from one on and of so many, before the first that has a lane within the bound.
func (b *Batch[T]) skip(s *Set, from, count, stride int) int {
	if count <= 0 {
		return 0
	}
	f := &b.skipping
	f.row, f.count, f.stride = pointer(b.row, (laneMargin+from)*b.lanes), count, stride
	kernelsOf[T](s).skip(f)
	return count - f.count
}

// Sum is the summed cost of a lane whose target has so many columns. A cell depends on
// nothing to its right, so it does no harm that the lane of a short target runs on.
func (b *Batch[T]) Sum(lane, columns int) T {
	cells := b.row[laneMargin*b.lanes+lane:]
	if !b.openEnd {
		return cells[(columns-1)*b.lanes]
	}
	least := T(math.Inf(1))
	for j := b.firstEnd; j < min(b.lastEnd+1, columns); j++ {
		if sum := cells[j*b.lanes]; sum < least {
			least = sum
		}
	}
	return least
}

// twin is the batch kernel for one lane.
func (b *Batch[T]) twin(cost Cost, x []T, y *Lanes[T], w Window, bound T) bool {
	n, infinity, penalty := len(x)/y.vectors, T(math.Inf(1)), T(cost.Penalty)
	for i := range n {
		start, end := max(i-w.Below, 0), min(i+w.Above+1, y.columns)
		row, targets := b.row[laneMargin+start:laneMargin+end], y.values[y.at(start):y.at(end)]
		left, diagonal, least := infinity, b.row[laneMargin+start-1], infinity
		b.row[laneMargin-1] = infinity
		for j, up := range row {
			var sum T
			switch {
			case y.vectors == 1:
				sum = costOf(cost.Abs, x[i]-targets[j])
			case y.ranges():
				for c := range y.channels {
					own, other := x[2*(c*n+i):], targets[j*y.vectors+2*c:]
					sum += costOf(cost.Abs, max(own[0]-other[1], other[0]-own[1], 0))
				}
			default:
				for c := range y.channels {
					sum += T(cost.Of(float64(x[c*n+i]), float64(targets[j*y.vectors+c])))
				}
			}
			left = sum + min(min(up, left)+penalty, diagonal)
			row[j], diagonal, least = left, up, min(least, left)
		}
		if least > bound {
			return false
		}
	}
	return true
}
