// Package dtw computes dynamic time warping inside a band of the cost grid.
//
// Rows belong to the first series and columns to the second. A cell holds its
// cost plus the least of its left, upper and diagonal neighbours. The widest
// vector kernels that the processor has are used, and all give the same bits.
package dtw

import (
	"cmp"
	"context"
	"errors"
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

// Options holds what a distance depends on besides the series and the band.
// The zero value is valid.
type Options struct {
	Cost Cost
	// MaxDistance, if set, turns a greater distance into +Inf. Cells that cannot
	// lead to a distance within it are skipped, so a tight one saves time.
	MaxDistance *float64
	// Workers is how many goroutines may share one large grid; 0 means 1.
	Workers int

	// Penalty is added to the summed cost for each step that is not diagonal, which gives amerced DTW
	// (Herrmann and Webb, 2023).
	Penalty float64
	// With OpenBegin a path may start at any point of the second series that the band pairs with the
	// first point of the first. OpenEnd does the same for the last point.
	OpenBegin, OpenEnd bool
	// PerPoint divides the summed cost by the sum of the two lengths, before any root.
	PerPoint bool
}

// maxPenalty keeps every summed cost finite.
const maxPenalty = MaxMagnitude * MaxMagnitude

func (o Options) kernel() kernel.Cost {
	return kernel.Cost{Abs: o.Cost == Abs, OpenBegin: o.OpenBegin, OpenEnd: o.OpenEnd, Penalty: o.Penalty}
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
	case !(o.Penalty >= 0 && o.Penalty <= maxPenalty):
		return fmt.Errorf("penalty is %v: it must be from 0 to %g", o.Penalty, maxPenalty)
	case o.PerPoint && o.kernel().Open():
		return errors.New("per_point does not go with open_begin or open_end: it would reward a target for the points that the path leaves out")
	}
	return nil
}

// bound is a summed cost above which the distance of two series, of so many points together,
// is surely over MaxDistance. Several sums share one root or quotient, so it is rounded up.
func (o Options) bound(points int) float64 {
	if o.MaxDistance == nil {
		return math.Inf(1)
	}
	roundUp := func(sum float64) float64 { return float64(sum*(1+0x1p-50)) + 0x1p-1022 }
	sum := *o.MaxDistance
	if o.Cost != Abs {
		sum = roundUp(sum * sum)
	}
	if o.PerPoint {
		sum = roundUp(roundUp(sum) * float64(points))
	}
	return sum
}

func (o Options) result(sum float64, points int) float64 {
	if o.PerPoint {
		sum /= float64(points)
	}
	d := o.kernel().Distance(sum)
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
	cost, points := o.kernel(), x.Len()+y.Len()
	if cost.Open() {
		b = b.untransposed() // only the second series has open ends
	} else if b.transposed {
		x, y, b = y, x, b.Transpose()
	}
	if group := [][][]float64{y.channels}; b.stripe && worthBatching(b.rows, group, b.window) {
		var sum [1]float64
		fillBatch(x.channels, group, b.window, cost, o.bound(points), sum[:])
		return o.result(sum[0], points), ctx.Err()
	}
	s := newSweep(x.channels, y.channels, b, cost, o.bound(points))
	defer s.release()
	sum, err := s.runPipelined(ctx, o.Workers)
	if err != nil {
		return 0, err
	}
	return o.result(sum, points), nil
}
