package band

import (
	"cmp"
	"context"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// When the salient band gives way to the whole grid.
const (
	// Below these sizes, finding a band takes longer than the cells it saves.
	minSide, minGrid = 128, 1000 * 1000
	// If averaging removes more of a series' variance, its coarse copies align wrongly.
	maxLostShare = 0.05
	// A wider band is not worth giving up an exact answer for.
	maxGridShare = 0.5
	// topGrid is the largest coarse grid that is filled whole.
	topGrid = 200 * 200
)

func area(n, m int) int64 { return int64(n) * int64(m) }

func large(n, m int) bool { return min(n, m) >= minSide && area(n, m) >= minGrid }

func inOrder(x, y *Series) bool {
	return cmp.Or(cmp.Compare(x.len(), y.len()), slices.CompareFunc(x.values.Channels(), y.values.Channels(), slices.Compare)) <= 0
}

// salient puts the pair in a fixed order, which makes its band symmetric.
func salient(ctx context.Context, x, y *Series, o Options) (Result, error) {
	if inOrder(x, y) {
		return coarseToFine(ctx, x, y, o)
	}
	r, err := coarseToFine(ctx, y, x, o)
	r.Band = r.Band.Transpose()
	return r, err
}

// coarseToFine aligns the coarsest copies in their whole grid, and each finer pair
// of copies in the corridor that the last one leaves.
func coarseToFine(ctx context.Context, x, y *Series, o Options) (Result, error) {
	n, m := x.len(), y.len()
	var spent int64
	if !o.guessable(n, m) {
		return wholeGrid(n, m, spent), nil
	}
	xs, xErr := x.pyramid()
	ys, yErr := y.pyramid()
	if err := cmp.Or(xErr, yErr); err != nil {
		return Result{}, err
	}
	if max(xs.lostShare, ys.lostShare) > maxLostShare {
		return wholeGrid(n, m, spent), nil
	}
	pairs, err := dominantPairs(ctx, x, y, o)
	if err != nil {
		return Result{}, err
	}

	size := func(level int) (rows, cols int) {
		if level < 0 {
			return n, m
		}
		return xs.levels[level].values.Len(), ys.levels[level].values.Len()
	}
	top := 0
	for rows, cols := size(0); area(rows, cols) > topGrid && min(rows, cols) >= minLevelLength*coarsening; rows, cols = size(top) {
		top++
	}
	b := dtw.Full(size(top))
	for level := top; level >= 0; level-- {
		c := corridor{x: &xs.levels[level], y: &ys.levels[level], cost: o.Cost, allowance: coarseAllowance}
		if level == 0 {
			c.allowance = fineAllowance
			c.margin += o.radius(n, m)
			if len(pairs) > 0 {
				c.chain = chain(pairs, n, m)
			}
		}
		spent += 2 * b.Cells()
		rows, cols := size(level - 1)
		b, err = c.project(ctx, b, rows, cols)
		if err != nil {
			return Result{}, err
		}
	}
	if o.Penalty > 0 {
		// The corridor is that of free warping. A penalty draws the path out of it, towards the diagonal.
		path, cells, err := coarsePath(ctx, xs.levels[0].values, ys.levels[0].values, dtw.Options{Penalty: coarsePenalty(o.Cost, o.Penalty)})
		if err == nil {
			b, err = b.Join(around(path, coarsening, n, m, 2*guideMargin+o.radius(n, m)))
		}
		if spent += cells; err != nil {
			return Result{}, err
		}
	}
	if float64(b.Cells()) > maxGridShare*float64(area(n, m)) {
		return wholeGrid(n, m, spent), nil
	}
	return Result{b, Salient, spent + b.Cells()}, nil
}
