package dtw

import (
	"fmt"
	"math/bits"
	"sort"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Band is the part of a grid that a warp path may cross: a range of columns for
// each row. Its edges never step back and it always connects the corners.
type Band struct {
	rows, cols int
	cells      int64
	// A block of 1<<Shift rows shares a range. Blocks are counted back from the
	// last row, as the kernels count their strips.
	ranges kernel.Ranges
	// transposed says that the fields above describe the exchanged series. A
	// distance is the same either way round, so it never needs the other form.
	transposed bool
	// stripe says that the band is all the cells of window, which suits the batch kernel.
	stripe bool
	window kernel.Window
}

// wholeGrid is the shift that makes all rows one block.
const wholeGrid = 30

func emptyBand(rows, cols int, shift uint8) Band {
	if rows < 1 || cols < 1 || rows > maxLength || cols > maxLength {
		return Band{}
	}
	return Band{rows: rows, cols: cols, ranges: kernel.NewRanges(rows, shift)}
}

// Full is the whole grid, which gives exact DTW. Like NewBand, it returns the
// zero Band, which fits no series, unless both sizes are positive.
func Full(rows, cols int) Band {
	b := emptyBand(rows, cols, wholeGrid)
	b.connect()
	return b
}

// NewBand gives row i the columns span(i), both included, clipped to the grid.
// It then adds the cells needed to make the edges monotone and bridge any gap.
func NewBand(rows, cols int, span func(i int) (lo, hi int)) Band {
	return NewStaircase(rows, cols, 1, span)
}

// NewStaircase is NewBand with one range for each run of step rows, a power of
// two. span(0) is for the first run, which alone may be shorter. Runs of 32 or
// more rows are the fastest to fill.
func NewStaircase(rows, cols, step int, span func(k int) (lo, hi int)) Band {
	if step < 1 || step > maxLength || step&(step-1) != 0 {
		return Band{}
	}
	b := emptyBand(rows, cols, uint8(bits.TrailingZeros(uint(step))))
	for k := range b.ranges.Lo {
		lo, hi := span(k)
		b.set(k, lo, hi)
	}
	b.connect()
	return b
}

func (b *Band) set(block, lo, hi int) {
	lo = min(max(lo, 0), b.cols-1)
	b.ranges.Lo[block], b.ranges.Hi[block] = int32(lo), int32(min(max(hi, lo), b.cols-1))
}

// connect adds the cells that make the edges monotone and join the corners, and measures the band.
func (b *Band) connect() {
	if b.rows == 0 {
		return
	}
	lo, hi := b.ranges.Lo, b.ranges.Hi
	last := len(lo) - 1
	lo[0], hi[last] = 0, int32(b.cols-1)
	for k := last - 1; k >= 0; k-- {
		lo[k] = min(lo[k], lo[k+1])
		hi[k] = max(hi[k], lo[k+1]-1)
	}
	for k := 1; k <= last; k++ {
		hi[k] = max(hi[k], hi[k-1])
	}
	for k := range lo {
		first, end := b.block(k)
		b.cells += area(end-first, int(hi[k]-lo[k])+1)
		b.window = b.window.Join(kernel.Window{Below: end - 1 - int(lo[k]), Above: int(hi[k]) - first})
	}
	b.stripe = b.cells == b.window.Cells(b.rows, b.cols)
}

// Size returns the number of rows and columns of the grid.
func (b Band) Size() (rows, cols int) {
	if b.transposed {
		return b.cols, b.rows
	}
	return b.rows, b.cols
}

// Row returns the first and last column of row i, or an empty range for a row
// outside the grid.
func (b Band) Row(i int) (lo, hi int) {
	if rows, _ := b.Size(); i < 0 || i >= rows {
		return 0, -1
	}
	if !b.transposed {
		return b.ranges.Row(i)
	}
	r := b.ranges
	lo, _ = b.block(sort.Search(len(r.Hi), func(k int) bool { return int(r.Hi[k]) >= i }))
	_, end := b.block(sort.Search(len(r.Lo), func(k int) bool { return int(r.Lo[k]) > i }) - 1)
	return lo, end - 1
}

// Cells is the band's area.
func (b Band) Cells() int64 { return b.cells }

// block returns the first row of block k and the row after its last.
func (b *Band) block(k int) (first, end int) {
	r := &b.ranges
	return max(0, k<<r.Shift-r.Offset), (k+1)<<r.Shift - r.Offset
}

// Transpose returns the same cells with the two series exchanged.
func (b Band) Transpose() Band {
	b.transposed = !b.transposed
	return b
}

// untransposed returns the band with a range stored for its own rows.
func (b Band) untransposed() Band {
	switch {
	case !b.transposed:
		return b
	case len(b.ranges.Lo) == 1:
		return Full(b.Size())
	}
	first, last := 0, 0
	return NewBand(b.cols, b.rows, func(j int) (lo, hi int) {
		for int(b.ranges.Hi[first]) < j {
			first++
		}
		for last+1 < len(b.ranges.Lo) && int(b.ranges.Lo[last+1]) <= j {
			last++
		}
		lo, _ = b.block(first)
		_, end := b.block(last)
		return lo, end - 1
	})
}

// Join returns the smallest band that holds both.
func (b Band) Join(other Band) (Band, error) {
	b, other = b.untransposed(), other.untransposed()
	if b.rows != other.rows || b.cols != other.cols {
		return Band{}, fmt.Errorf("cannot join a band of %d by %d with one of %d by %d", b.rows, b.cols, other.rows, other.cols)
	}
	joined := emptyBand(b.rows, b.cols, min(b.ranges.Shift, other.ranges.Shift))
	for k := range joined.ranges.Lo {
		i, _ := joined.block(k)
		lo, hi := b.ranges.Row(i)
		otherLo, otherHi := other.ranges.Row(i)
		joined.set(k, min(lo, otherLo), max(hi, otherHi))
	}
	joined.connect()
	return joined, nil
}
