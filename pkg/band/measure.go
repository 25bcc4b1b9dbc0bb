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

// Measure is Build for a caller who goes on to fill the band, with fill and the Cost of o. A band with
// a tolerance is filled on the way. So is Full where pruning pays; Band is then the part that holds
// every cheapest path. Over fill.MaxDistance it may give up, with a Distance of +Inf and no band.
// Any other result depends on the pair and o alone.
func Measure(ctx context.Context, x, y *Series, o Options, fill dtw.Options) (Measurement, error) {
	if err := check(x, y, o); err != nil {
		return Measurement{}, err
	}
	n, m := x.len(), y.len()
	fill.Cost = o.Cost
	if o.Kind == Full && large(n, m) {
		exact, err := withinTolerance(ctx, x, y, Options{Kind: Full, Cost: o.Cost}, 0, fill)
		exact.Kind, exact.Cells = Full, area(n, m)
		return exact, err
	}
	if tolerance, ok := o.tolerance(n, m); ok {
		return withinTolerance(ctx, x, y, o, tolerance, fill)
	}
	built, err := unproved(ctx, x, y, o)
	return Measurement{Result: built}, err
}

// withinTolerance takes the distance of a guide as an upper bound, and prunes the whole grid under that
// less the tolerance. Either a path is left, which is the cheapest of all, or the guide is proved good enough.
func withinTolerance(ctx context.Context, x, y *Series, o Options, tolerance float64, fill dtw.Options) (Measurement, error) {
	if err := fill.Validate(); err != nil {
		return Measurement{}, err
	}
	if !inOrder(x, y) {
		exchanged, err := withinTolerance(ctx, y, x, o, tolerance, fill)
		exchanged.Band = exchanged.Band.Transpose()
		return exchanged, err
	}
	first, err := guide(ctx, x, y, o)
	if err != nil || first.Kind == Full {
		return Measurement{Result: first}, err
	}
	limit := fill.MaxDistance
	fill.MaxDistance = nil
	upper, err := dtw.Distance(ctx, x.values, y.values, first.Band, fill)
	if err != nil || upper == 0 {
		return Measurement{Result: first, Filled: true}, err
	}
	lower := leastExact(upper, tolerance)
	if limit != nil && *limit < lower {
		fill.MaxDistance = limit
		exact, left, _, err := dtw.Prune(ctx, x.values, y.values, fill)
		// The cells of Salient must not depend on the limit, so a pair within it is pruned again.
		if err != nil || math.IsInf(exact, 1) || o.Kind == Full {
			return Measurement{Result{Band: left, Kind: Salient}, true, exact, min(exact, *limit)}, err
		}
	}
	fill.MaxDistance = &lower
	exact, left, cells, err := dtw.Prune(ctx, x.values, y.values, fill)
	first.Cells += cells
	if math.IsInf(exact, 1) {
		return Measurement{first, true, upper, lower}, nil
	}
	first.Band = left
	return Measurement{first, true, exact, exact}, err
}
