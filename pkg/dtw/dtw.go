// Package dtw computes dynamic time warping inside a band of the cost grid.
//
// Rows belong to the first series and columns to the second. A cell holds its
// cost plus the least of its left, upper and diagonal neighbours. The widest
// vector kernels that the processor has are used, and all give the same bits.
package dtw

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Cost says what it costs to pair two points. Several channels add theirs up.
type Cost string

const (
	// Squared makes a distance the root of the summed squared differences. It is
	// the default.
	Squared Cost = "squared"
	// Abs makes a distance the sum of the absolute differences.
	Abs Cost = "abs"
)

func (c Cost) kernel() kernel.Cost { return kernel.Cost{Abs: c == Abs} }

// Options holds what a distance depends on besides the series and the band.
// The zero value is valid.
type Options struct {
	Cost Cost
	// MaxDistance, if set, turns a greater distance into +Inf. Cells that cannot
	// lead to a distance within it are skipped, so a tight one saves time.
	MaxDistance *float64
	// Workers is how many goroutines may share one large grid; 0 means 1.
	Workers int
}

// Validate reports the first invalid option.
func (o Options) Validate() error {
	switch {
	case o.Cost != "" && o.Cost != Squared && o.Cost != Abs:
		return fmt.Errorf("unknown cost %q: use %s or %s", o.Cost, Squared, Abs)
	case o.MaxDistance != nil && !(*o.MaxDistance >= 0):
		return fmt.Errorf("max_distance is %v: it must be 0 or more", *o.MaxDistance)
	case o.Workers < 0:
		return fmt.Errorf("workers is %d: it must be 0 or more", o.Workers)
	}
	return nil
}

// bound is a summed cost above which the distance is surely over MaxDistance.
// Several sums share one root, so the square is rounded up.
func (o Options) bound() float64 {
	switch {
	case o.MaxDistance == nil:
		return math.Inf(1)
	case o.Cost == Abs:
		return *o.MaxDistance
	}
	d := *o.MaxDistance
	return float64(d*d*(1+0x1p-50)) + 0x1p-1022
}

func (o Options) result(sum float64) float64 {
	d := o.Cost.kernel().Distance(sum)
	if o.MaxDistance != nil && d > *o.MaxDistance {
		return math.Inf(1)
	}
	return d
}

func check(x, y *Series, b Band, o Options) error {
	if err := checkPair(x, y); err != nil {
		return err
	}
	return cmp.Or(checkSize(x, y, b), o.Validate())
}

func checkSize(x, y *Series, b Band) error {
	if rows, cols := b.Size(); rows != x.Len() || cols != y.Len() {
		return fmt.Errorf("the band is %d by %d but the series have %d and %d points", rows, cols, x.Len(), y.Len())
	}
	return nil
}

// Distance returns the distance along the cheapest warp path inside the band.
// It takes time in proportion to the band's area, and O(n+m) memory.
func Distance(ctx context.Context, x, y *Series, b Band, o Options) (float64, error) {
	if err := check(x, y, b, o); err != nil {
		return 0, err
	}
	if b.transposed {
		x, y, b = y, x, b.Transpose()
	}
	if group := [][][]float64{y.channels}; b.stripe && worthBatching(b.rows, group, b.window) {
		var sum [1]float64
		fillBatch(x.channels, group, b.window, o.Cost.kernel(), o.bound(), sum[:])
		return o.result(sum[0]), ctx.Err()
	}
	s := newSweep(x.channels, y.channels, b, o.Cost.kernel(), o.bound())
	defer s.release()
	sum, err := s.runPipelined(ctx, o.Workers)
	if err != nil {
		return 0, err
	}
	return o.result(sum), nil
}
