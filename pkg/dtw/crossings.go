package dtw

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Crossing holds the least summed costs of the whole paths that enter Row from each
// column of the row above. No square root is taken.
type Crossing struct {
	// Sums[k] is for column First+k, and Sums[Best] is the least.
	Row, First, Best int
	Sums             []float64
}

// Crossings shows how much dearer the other paths are than the cheapest. It calls
// visit for the rows n-step, n-2*step and so on, short of row 0. Sums is valid
// during the call.
//
// It fills the band twice, once from each end, and keeps one row in every step rows.
func Crossings(ctx context.Context, x, y *Series, b Band, cost Cost, step int, visit func(Crossing)) error {
	if err := check(x, y, b, Options{Cost: cost}); err != nil {
		return err
	}
	if step < 1 {
		return fmt.Errorf("step is %d: it must be 1 or more", step)
	}
	n, m := x.Len(), y.Len()
	if step >= n {
		return nil
	}
	b = b.untransposed()
	s := newSweep(x.channels, y.channels, b, Options{Cost: cost}.kernel(), math.Inf(1))
	defer s.release()

	// First pass: push the least cost from the first cell to the row above each crossing.
	s.stack = s.stack[:0]
	err := s.sample(ctx, (n-1)%step, n-step, step, func(i, lo, hi int) {
		used := len(s.stack)
		s.stack = slices.Grow(s.stack, hi-lo+1)[:used+hi-lo+1]
		cells, stride := s.strip.Kept(i, lo)
		copyStrided(s.stack[used:], cells, stride)
	})
	if err != nil {
		return err
	}

	// Second pass: add the least cost on to the last cell, which DTW of the reversed series gives.
	back := b.reversed()
	s.reset(s.reverse(0, x.channels, back.rows), s.reverse(1, y.channels, m), back)
	return s.sample(ctx, step-1, n-1, step, func(r, lo, hi int) {
		i := n - 1 - r
		first, last := b.ranges.Row(i - 1)
		sums := s.stack[len(s.stack)-(last-first+1):]
		s.stack = s.stack[:len(s.stack)-len(sums)]
		onward, stride := s.strip.Kept(r, lo)
		visit(Crossing{i, first, addOnward(sums, m-1-last-lo, onward, stride, hi-lo+1), sums})
	})
}

// copyStrided and addOnward are the hot loops of Crossings. They stay out of line,
// where the compiler keeps all their variables in registers.
//
//go:noinline
func copyStrided(dst, cells []float64, stride int) {
	at := 0
	for j := range dst {
		dst[j] = cells[at]
		at += stride
	}
}

// addOnward adds to each sum the cheaper of the steps down and diagonally down,
// and returns the place of the least. onward holds count cells of the row below,
// from right to left; number k lies under the last sum.
//
//go:noinline
func addOnward(sums []float64, k int, onward []float64, stride, count int) (best int) {
	// Costs are never negative, so their bits compare, and without a branch.
	infinity := math.Float64bits(math.Inf(1))
	diagonal, least := infinity, infinity
	if k > 0 {
		diagonal = math.Float64bits(onward[(k-1)*stride])
	}
	// The row below may start further right, which leaves the first sums with no cell under them.
	overhang := max(len(sums)-(count-k), 0)
	if overhang > 0 {
		kernel.Fill(sums[:overhang-1], math.Inf(1))
	}
	below, at := sums[overhang:], k*stride
	for j := len(below) - 1; j >= 0; j-- {
		down := math.Float64bits(onward[at])
		below[j] += math.Float64frombits(min(down, diagonal))
		if sum := math.Float64bits(below[j]); sum < least {
			best, least = j, sum
		}
		diagonal, at = down, at+stride
	}
	if overhang > 0 {
		sums[overhang-1] += math.Float64frombits(diagonal)
		if math.Float64bits(sums[overhang-1]) < least {
			best = -1
		}
	}
	return overhang + best
}

// sample fills the band, without pruning, and calls row for rows i, i+step and
// so on before end, while their strip is kept.
func (s *sweep) sample(ctx context.Context, i, end, step int, row func(i, lo, hi int)) error {
	height, f := s.grid.Height(), s.origin()
	for top := s.grid.Top(); i < end; top += height {
		if err := ctx.Err(); err != nil {
			return err
		}
		start, _ := s.begin(&s.strip, top, f)
		if i < top+height {
			_, hi := s.band.ranges.Row(top + height - 1)
			s.kept = s.strip.Keep(s.kept, hi, step)
		}
		f = s.finish(&s.strip, top, f, start, s.band.cols-1)
		for ; i < min(end, top+height); i += step {
			lo, hi := s.band.ranges.Row(i)
			row(i, lo, hi)
		}
	}
	return nil
}

// reverse returns the channels backwards, padded to length, in scratch space.
func (s *sweep) reverse(scratch int, channels [][]float64, length int) [][]float64 {
	reversed := kernel.Resize(s.reversed[scratch], len(channels))
	for c, values := range channels {
		backwards := kernel.Resize(reversed[c], length)
		for i, v := range values {
			backwards[len(values)-1-i] = v
		}
		clear(backwards[len(values):])
		reversed[c] = backwards
	}
	s.reversed[scratch] = reversed
	return reversed
}

// reversed turns the band end for end. It gains rows at the bottom, up to a whole
// number of strips, so that its blocks still line up with them.
func (b Band) reversed() Band {
	height := kernels.Height()
	shift := min(b.ranges.Shift, uint8(bits.TrailingZeros(uint(height))))
	r := emptyBand((b.rows+height-1)/height*height, b.cols, shift)
	for k := range r.ranges.Lo {
		lo, hi := b.ranges.Row(max(b.rows-1-k<<shift, 0))
		r.set(k, b.cols-1-hi, b.cols-1-lo)
	}
	return r
}
