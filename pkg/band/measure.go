package band

import (
	"context"
	"math"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// Measurement is a band, with its distance if choosing it took that.
type Measurement struct {
	Result
	// Filled says that Distance is that of the band, and that exact DTW is at least LowerBound.
	Filled               bool
	Distance, LowerBound float64
}

// Measure is Build for a caller who goes on to fill the band, with fill and the Cost, Penalty and open ends of o. A band with
// a tolerance is filled on the way. So is Full where pruning pays; Band is then the part that holds
// every cheapest path. Over fill.MaxDistance it may give up, with a Distance of +Inf and no band.
// Any other result depends on the pair and o alone.
func Measure(ctx context.Context, x, y *Series, o Options, fill dtw.Options) (Measurement, error) {
	if err := check(x, y, o); err != nil {
		return Measurement{}, err
	}
	fill = o.fill(fill)
	if err := fill.Validate(); err != nil {
		return Measurement{}, err
	}
	n, m := x.len(), y.len()
	tolerance, proved := o.tolerance(n, m)
	if !proved && (o.Kind != Full || !o.guessable(n, m)) {
		built, err := unproved(ctx, x, y, o)
		return Measurement{Result: built}, err
	}

	tight, err := tightLimit(ctx, x, y, o.Kind, fill)
	switch {
	case err != nil || tight && o.Kind == Full:
		return Measurement{Result: wholeGrid(n, m, 0)}, err
	case o.Kind == Full:
		exact, err := withinTolerance(ctx, x, y, Options{Kind: Full}, 0, fill)
		exact.Kind, exact.Cells = Full, area(n, m)
		return exact, err
	case !tight:
		return withinTolerance(ctx, x, y, o, tolerance, fill)
	}
	exact, err := dtw.Distance(ctx, x.values, y.values, dtw.Full(n, m), fill)
	if err != nil || math.IsInf(exact, 1) {
		return overLimit(*fill.MaxDistance), err
	}
	measured, err := withinTolerance(ctx, x, y, o, tolerance, fill)
	if !measured.Filled {
		measured = Measurement{measured.Result, true, exact, exact}
	}
	return measured, err
}

func overLimit(limit float64) Measurement {
	return Measurement{Result{Kind: Salient}, true, math.Inf(1), limit}
}

// tightLimit reports whether a pair is likely to be over MaxDistance, and so small
// that giving it up on its cost so far is faster than preparing to prune it.
func tightLimit(ctx context.Context, x, y *Series, kind Kind, fill dtw.Options) (bool, error) {
	const maxGrid, spare = 2000 * 2000, 1.25
	if fill.MaxDistance == nil || math.IsInf(*fill.MaxDistance, 1) || area(x.len(), y.len()) >= maxGrid {
		return false, nil
	}
	if kind == Full {
		return true, nil // a pair within the limit is then done too, so a wrong guess costs little
	}
	xs, ys, err := sketches(x, y)
	if err != nil {
		return false, err
	}
	scale := math.Sqrt(sketchRun)
	if fill.PerPoint {
		scale = 1
	} else if fill.Cost == dtw.Abs {
		scale = sketchRun
	}
	fill.MaxDistance = new(*fill.MaxDistance / (spare * scale))
	estimate, err := dtw.Distance(ctx, xs.values, ys.values, dtw.Full(xs.values.Len(), ys.values.Len()), fill)
	return math.IsInf(estimate, 1), err
}
