package band

import (
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// allowance says how much more than the best a coarse path may cost and still be kept,
// since with the detail that averaging hid it could be the best at the finer level.
type allowance struct {
	// It is slack*best + detail*hidden + cross*sqrt(best*hidden), where hidden is the
	// detail removed nearby; plus median times the detail removed throughout; plus the
	// cost of a hidden pulse for each column between the path and the best one.
	slack, detail, cross, median float64
	// The chain of features is followed where it costs no more than the best by
	// chainSlack*best + chainDetail*hidden, for what is hidden in the whole pair.
	chainSlack, chainDetail float64
	// margin is the number of finer columns added on each side.
	margin int
}

// Coarse levels allow more: a path dropped there never comes back, and their cells are cheap.
var (
	fineAllowance   = allowance{slack: 0.005, detail: 0.25, cross: 0.2, median: 0.2, chainSlack: 0.03, chainDetail: 0.25, margin: 6}
	coarseAllowance = allowance{slack: 0.3, detail: 0.5, cross: 0.1, median: 1, margin: 2}
)

// rangeStep is the fewest rows between two at which a range of columns is chosen.
// It comes to 32 rows of the finer level, a whole strip for the widest kernel.
const rangeStep = 32 / coarsening

// slackRows is the most rows whose cost counts towards the slack. Were it all of
// them, the corridor of a long pair would widen with its length.
const slackRows = 512

// corridor finds, at one level, the cells that a nearly best path crosses.
type corridor struct {
	x, y *level
	cost dtw.Cost
	allowance
	// chain holds matched features, in the points of the finer level.
	chain []boundary
}

// columnRange holds the columns at which good paths pass from one row to the next.
type columnRange struct{ first, last int }

// project aligns the level within b and returns the corridor as a band of the
// next finer grid. Paths are monotone, so the rectangle from one range of
// columns to the next holds every path that passes through both.
func (c *corridor) project(ctx context.Context, b dtw.Band, rows, cols int) (dtw.Band, error) {
	n, m := b.Size()
	// A wide band needs fewer ranges, which keeps their memory linear.
	step := rangeStep
	for int64(64*step) <= b.Cells()/int64(n) {
		step *= 2
	}
	// The first coarse point may stand for fewer fine ones than the rest.
	shortRows, shortCols := n*coarsening-rows, m*coarsening-cols

	ranges := make([]columnRange, (n+step-1)/step+1)
	ranges[len(ranges)-1] = columnRange{m - 1, m - 1}
	next := len(ranges) - 2
	err := dtw.Crossings(ctx, c.x.values, c.y.values, b, c.cost, step, func(crossing dtw.Crossing) {
		chainColumn := -1
		if c.chain != nil {
			chainColumn = (chainAt(c.chain, crossing.Row*coarsening-shortRows) + shortCols) / coarsening
		}
		ranges[next] = c.goodColumns(crossing, chainColumn)
		next--
	})
	if err != nil {
		return dtw.Band{}, err
	}
	return dtw.NewStaircase(rows, cols, step*coarsening, func(k int) (lo, hi int) {
		return ranges[k].first*coarsening - shortCols - c.margin, (ranges[k+1].last+1)*coarsening - 1 - shortCols + c.margin
	}), nil
}

// goodColumns returns the range of columns whose paths are within the allowance.
// chainColumn is where the chain of features crosses the row, or -1.
func (c *corridor) goodColumns(crossing dtw.Crossing, chainColumn int) columnRange {
	sums, best := crossing.Sums, crossing.Best
	least := sums[best]
	nearby := float64(least * min(1, slackRows/float64(c.x.values.Len())))
	xs, ys := c.x.hidden(c.cost), c.y.hidden(c.cost)
	throughout := float64(xs.median*float64(min(c.x.values.Len(), 2*slackRows))) + float64(ys.median*float64(min(c.y.values.Len(), 2*slackRows)))
	base, cross := least+float64(c.slack*nearby)+float64(c.median*throughout), c.cross*math.Sqrt(nearby)
	pulse := max(xs.pulse, ys.pulse)
	hidden := func(reach int) float64 {
		return within(xs.sums, crossing.Row, reach) + within(ys.sums, crossing.First+best, reach)
	}
	// A path further from the best one differs from it for longer, so more hidden detail counts.
	limit := func(away int) float64 {
		h := hidden(4 + away/2)
		return base + float64(c.detail*h) + float64(cross*math.Sqrt(h)) + float64(pulse*float64(away))
	}

	// The limit falls towards the best column, so a sum above an outer column's limit is above its own.
	first, last := 0, len(sums)-1
	for most := limit(best); sums[first] > most; most = limit(best - first) {
		for sums[first] > most {
			first++
		}
	}
	for most := limit(last - best); sums[last] > most; most = limit(last - best) {
		for sums[last] > most {
			last--
		}
	}

	if j := chainColumn - crossing.First; j >= 0 && j < len(sums) &&
		sums[j] <= least+float64(c.chainSlack*nearby)+float64(c.chainDetail*hidden(slackRows)) {
		first, last = min(first, j), max(last, j)
	}
	return columnRange{crossing.First + first, crossing.First + last}
}

// within adds up the points within reach of i, given their running sums.
func within(sums []float64, i, reach int) float64 {
	return sums[min(i+reach, len(sums)-1)] - sums[max(i-reach, 0)]
}

// chainAt returns the point of y that a chain gives to point i of x.
func chainAt(chain []boundary, i int) int {
	k, _ := slices.BinarySearchFunc(chain, boundary{x: i}, boundary.compare)
	c := core{boundaries: chain, next: k}
	j, _ := c.candidates(i)
	return j
}
