package band

import (
	"context"
	"math"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// withinTolerance takes the distance of a guide as an upper bound, and prunes the whole grid under that
// less the tolerance. Either a path is left, which is the cheapest of all, or the guide is proved good enough.
// Where the guide gives way, the result is the whole grid, not yet filled.
func withinTolerance(ctx context.Context, x, y *Series, o Options, tolerance float64, fill dtw.Options) (Measurement, error) {
	if !inOrder(x, y) {
		exchanged, err := withinTolerance(ctx, y, x, o, tolerance, fill)
		exchanged.Band = exchanged.Band.Transpose()
		return exchanged, err
	}
	first, err := guide(ctx, x, y, o, coarsePenalty(fill.Cost, fill.Penalty))
	if err != nil || first.Kind == Full {
		return Measurement{Result: first}, err
	}
	limit := fill.MaxDistance
	fill.MaxDistance = nil
	upper, err := dtw.Distance(ctx, x.values, y.values, first.Band, fill)
	// Full goes on, since the guide may lack the one among several free paths that the whole grid gives.
	if err != nil || upper == 0 && o.Kind != Full {
		return Measurement{Result: first, Filled: true}, err
	}
	lower := leastExact(upper, tolerance)
	if limit != nil && *limit < lower {
		fill.MaxDistance = limit
		exact, left, _, err := dtw.Prune(ctx, x.values, y.values, fill)
		if err != nil || math.IsInf(exact, 1) {
			return overLimit(*limit), err
		}
		if o.Kind == Full {
			return Measurement{Result{Band: left}, true, exact, exact}, nil
		}
		// The cells of Salient must not depend on the limit, so a pair within it is pruned again.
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

// leastExact returns a distance such that, if exact DTW is above it, upper is within
// the tolerance. It is rounded up, so that this holds in floating point too.
func leastExact(upper, tolerance float64) float64 {
	return min(upper, math.Nextafter(float64(upper/(1+tolerance))*(1+0x1p-48), math.Inf(1)))
}
