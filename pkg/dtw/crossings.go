package dtw

import (
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Crossings shows how much dearer the other paths are than the cheapest. For the
// rows i = n-step, n-2*step and so on while i > 0, it calls visit with the least
// summed cost (under no root) of the paths that leave row i-1 at each column:
// sums[k] is for column first+k, and is valid during the call.
//
// It fills the band twice, once from each end, and keeps one row in step.
func Crossings(ctx context.Context, x, y *Series, b Band, cost Cost, step int, visit func(i, first int, sums []float64)) error {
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
	b = b.upright()
	s := newSweep(x.channels, y.channels, b, cost.kernel(), math.Inf(1))
	defer s.release()

	// The way to each crossing, stacked up.
	s.stack = s.stack[:0]
	err := s.sample(ctx, (n-1)%step, n-step, step, func(i, lo, hi int) {
		used := len(s.stack)
		s.stack = append(s.stack, make([]float64, hi-lo+1)...)
		s.strip.KeptRow(s.stack[used:], i, lo)
	})
	if err != nil {
		return err
	}

	// The way on from it is the way there in the reversed series.
	back := b.reversed()
	s.reset(s.reverse(0, x.channels, back.rows), s.reverse(1, y.channels, m), back)
	return s.sample(ctx, step-1, n-1, step, func(r, lo, hi int) {
		i := n - 1 - r
		first, last := b.ranges.Row(i - 1)
		sums := s.stack[len(s.stack)-(last-first+1):]
		s.stack = s.stack[:len(s.stack)-len(sums)]

		// onward[k] is for column m-lo-k, with +Inf on either side.
		s.onward = kernel.Resize(s.onward, m-first-lo+1)
		s.onward[0] = math.Inf(1)
		s.strip.KeptRow(s.onward[1:hi-lo+2], r, lo)
		kernel.Fill(s.onward[hi-lo+2:], math.Inf(1))
		addOnward(sums, s.onward)
		visit(i, first, sums)
	})
}

// addOnward adds to each sum the cheaper of the steps down and diagonally down,
// which onward holds from its end backwards.
func addOnward(sums, onward []float64) {
	k := len(onward) - 1
	down := math.Float64bits(onward[k])
	for j := range sums {
		k--
		// Costs are never negative, so their bits compare, without a branch.
		diagonal := math.Float64bits(onward[k])
		sums[j] += math.Float64frombits(min(down, diagonal))
		down = diagonal
	}
}

// sample fills the band, without pruning, and calls row for rows i, i+step and
// so on before end, while their strip is kept.
func (s *sweep) sample(ctx context.Context, i, end, step int, row func(i, lo, hi int)) error {
	height, f := s.grid.Height(), origin
	for top := s.grid.Top(); i < end; top += height {
		if err := ctx.Err(); err != nil {
			return err
		}
		start, _ := s.begin(&s.strip, top, f)
		if i < top+height {
			_, hi := s.band.ranges.Row(top + height - 1)
			s.kept = s.strip.Keep(s.kept, hi)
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
