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
	full := func() (Result, error) { return Result{dtw.Full(n, m), Full, spent + area(n, m)}, nil }
	if !o.UsesFeatures(n, m) {
		return full()
	}
	xs, xErr := x.pyramid()
	ys, yErr := y.pyramid()
	if err := cmp.Or(xErr, yErr); err != nil {
		return Result{}, err
	}
	if max(xs.lostShare, ys.lostShare) > maxLostShare {
		return full()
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
	if float64(b.Cells()) > maxGridShare*float64(area(n, m)) {
		return full()
	}
	return Result{b, Salient, spent + b.Cells()}, nil
}

// chain returns the keypoints of the heaviest sequence of pairs that keeps its order in both
// series, with a corner at each end. A pair weighs its strength times its similarity, so unlike
// in prune, several good pairs outweigh a better one that crosses them. Pairs must be in order of x.
func chain(pairs []pair, n, m int) []boundary {
	type link struct {
		weight   float64
		previous int
	}
	links, last := make([]link, len(pairs)), -1
	for i := range pairs {
		p, best := &pairs[i], link{previous: -1}
		for j := range i {
			if q := &pairs[j]; links[j].weight > best.weight && q.x.position < p.x.position && q.y.position < p.y.position {
				best = link{links[j].weight, j}
			}
		}
		best.weight += float64(float64(min(p.x.strength, p.y.strength)) * p.similarity())
		links[i] = best
		if last < 0 || best.weight > links[last].weight {
			last = i
		}
	}

	centres := append(make([]boundary, 0, len(pairs)+2), boundary{n - 1, m - 1})
	for i := last; i >= 0; i = links[i].previous {
		pairs[i].kept = true
		centres = append(centres, boundary{int(pairs[i].x.position), int(pairs[i].y.position)})
	}
	centres = append(centres, boundary{0, 0})
	slices.Reverse(centres)
	return centres
}
