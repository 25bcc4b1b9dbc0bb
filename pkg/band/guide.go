package band

import (
	"cmp"
	"context"

	"github.com/sdtw/sdtw/pkg/dtw"
)

const (
	// guideMargin is the number of columns on each side of a coarser path.
	guideMargin = 8
	// guideGrid is the largest coarse grid that a guide fills whole.
	guideGrid = 1000 * 1000
	// minPrunedSide is the shortest series for which pruning pays, since it acts only between blocks of rows.
	minPrunedSide = 320
)

// guide returns a narrow band whose distance is likely to be near exact DTW,
// or the whole grid where pruning under that distance would not pay.
func guide(ctx context.Context, x, y *Series, o Options, penalty float64) (Result, error) {
	if o.Thresholds != nil {
		return coarseToFine(ctx, x, y, o)
	}
	n, m := x.len(), y.len()
	if min(n, m) < minPrunedSide {
		return wholeGrid(n, m, 0), nil
	}
	xs, ys, err := sketches(x, y)
	if err != nil {
		return Result{}, err
	}
	limit, ok := dearestPath(xs, ys, area(n, m), o.Cost)
	if !ok {
		return wholeGrid(n, m, 0), nil
	}
	path, spent, err := coarsePath(ctx, xs.values, ys.values, dtw.Options{MaxDistance: &limit, Penalty: penalty})
	if err != nil || path == nil {
		return wholeGrid(n, m, spent), err
	}
	b := around(path, sketchRun, n, m, guideMargin+o.radius(n, m))
	return Result{b, Salient, spent + b.Cells()}, nil
}

// coarsePenalty is a penalty for coarse copies under squared cost. A coarse step stands for as
// many fine steps as a coarse cell does for fine cells, so only another cost changes it.
func coarsePenalty(cost dtw.Cost, penalty float64) float64 {
	if cost == dtw.Abs {
		penalty = min(penalty, dtw.MaxMagnitude)
		return penalty * penalty
	}
	return penalty
}

// coarsePath returns a good path, or none if its distance is over MaxDistance, and
// the cells that it took. On a large grid it keeps near that of coarser copies.
func coarsePath(ctx context.Context, x, y *dtw.Series, o dtw.Options) (path [][2]int, cells int64, err error) {
	n, m := x.Len(), y.Len()
	b := dtw.Full(n, m)
	if area(n, m) > guideGrid && min(n, m) >= minLevelLength*coarsening {
		xMeans, _ := coarsen(x.Channels(), nil)
		yMeans, _ := coarsen(y.Channels(), nil)
		xs, xErr := dtw.NewSeries(xMeans...)
		ys, yErr := dtw.NewSeries(yMeans...)
		if err := cmp.Or(xErr, yErr); err != nil {
			return nil, 0, err
		}
		path, cells, err = coarsePath(ctx, xs, ys, dtw.Options{Penalty: o.Penalty})
		if err != nil {
			return nil, 0, err
		}
		b = around(path, coarsening, n, m, guideMargin)
	}
	_, path, err = dtw.Path(ctx, x, y, b, o)
	return path, cells + b.Cells(), err
}

// around returns the band of a grid of n by m that holds a path through its runs, with a margin.
func around(path [][2]int, run, n, m, margin int) dtw.Band {
	// Runs and steps are both counted back from the last point.
	const step = rangeStep * coarsening
	corner, steps, next := path[len(path)-1], (n+step-1)/step, 0
	lastColumn := func(cell [2]int) int { return m - 1 - (corner[1]-cell[1])*run }
	return dtw.NewStaircase(n, m, step, func(k int) (lo, hi int) {
		first, lastRow := path[next], corner[0]-(steps-1-k)*(step/run)
		for next < len(path) && path[next][0] <= lastRow {
			next++
		}
		return lastColumn(first) - run + 1 - margin, lastColumn(path[next-1]) + margin
	})
}
