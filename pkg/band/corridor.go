package band

import (
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// rule says which coarse paths may hide the best fine one.
type rule struct {
	// A path may cost more than the best by slack*best + detail*hidden +
	// cross*sqrt(best*hidden), where hidden is what averaging has removed nearby;
	// by texture times what it has removed throughout; and by a hidden pulse for
	// each column that it strays.
	slack, detail, cross, texture float64
	// The chain of features is followed where it costs no more than the best by
	// chainSlack*best + chainDetail*hidden, for what is hidden in the whole pair.
	chainSlack, chainDetail float64
	// margin is the number of finer columns added on each side.
	margin int
}

// A path lost at a coarse level is lost for good, and cells there are cheap.
var (
	fineRule   = rule{slack: 0.005, detail: 0.25, cross: 0.2, texture: 0.2, chainSlack: 0.03, chainDetail: 0.25, margin: 6}
	coarseRule = rule{slack: 0.3, detail: 0.5, cross: 0.1, texture: 1, margin: 2}
)

// gateStep is the least number of rows between gates. It makes runs of 32 finer
// rows, which are whole strips for the widest kernel.
const gateStep = 32 / coarsening

// horizon is the most rows whose cost counts towards the slack. Were it all of
// them, the corridor of a long pair would widen with its length.
const horizon = 512

// corridor finds, at one level, the cells that a nearly best path crosses.
type corridor struct {
	x, y *level
	cost dtw.Cost
	rule
	// chain holds matched features, in the points of the finer level.
	chain []boundary
}

// gate is the range of columns at which good paths pass from one row to the next.
type gate struct{ first, last int }

// project aligns the level within b and returns the corridor as a band of the
// next finer grid. Paths are monotone, so the rectangle from one gate to the
// next holds all that pass both.
func (c *corridor) project(ctx context.Context, b dtw.Band, rows, cols int) (dtw.Band, error) {
	n, m := b.Size()
	// A wide band needs fewer gates, which keeps their memory linear.
	step := gateStep
	for int64(64*step) <= b.Cells()/int64(n) {
		step *= 2
	}
	// The first coarse point may stand for fewer fine ones than the rest.
	shortRows, shortCols := n*coarsening-rows, m*coarsening-cols

	gates := make([]gate, (n+step-1)/step+1)
	gates[len(gates)-1] = gate{m - 1, m - 1}
	next := len(gates) - 2
	err := dtw.Crossings(ctx, c.x.values, c.y.values, b, c.cost, step, func(crossing dtw.Crossing) {
		guide := -1
		if c.chain != nil {
			guide = (follow(c.chain, crossing.Row*coarsening-shortRows) + shortCols) / coarsening
		}
		gates[next] = c.gate(crossing, guide)
		next--
	})
	if err != nil {
		return dtw.Band{}, err
	}
	return dtw.NewStaircase(rows, cols, step*coarsening, func(k int) (lo, hi int) {
		return gates[k].first*coarsening - shortCols - c.margin, (gates[k+1].last+1)*coarsening - 1 - shortCols + c.margin
	}), nil
}

// gate picks the columns whose crossings are good enough. guide is the
// column that the features suggest.
func (c *corridor) gate(crossing dtw.Crossing, guide int) gate {
	sums, best := crossing.Sums, crossing.Best
	least := sums[best]
	nearby := float64(least * min(1, horizon/float64(c.x.values.Len())))
	xs, ys := c.x.hidden(c.cost), c.y.hidden(c.cost)
	throughout := float64(xs.texture*float64(min(c.x.values.Len(), 2*horizon))) + float64(ys.texture*float64(min(c.y.values.Len(), 2*horizon)))
	base, cross := least+float64(c.slack*nearby)+float64(c.texture*throughout), c.cross*math.Sqrt(nearby)
	pulse := max(xs.pulse, ys.pulse)
	hidden := func(reach int) float64 {
		return within(xs.sums, crossing.Row, reach) + within(ys.sums, crossing.First+best, reach)
	}
	// A path that strays further parts from the best one over a longer stretch.
	limit := func(away int) float64 {
		h := hidden(4 + away/2)
		return base + float64(c.detail*h) + float64(cross*math.Sqrt(h)) + float64(pulse*float64(away))
	}

	// Limits fall towards the best column, so each rules out nearer ones too.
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

	if j := guide - crossing.First; j >= 0 && j < len(sums) &&
		sums[j] <= least+float64(c.chainSlack*nearby)+float64(c.chainDetail*hidden(horizon)) {
		first, last = min(first, j), max(last, j)
	}
	return gate{crossing.First + first, crossing.First + last}
}

// within adds up the points within reach of i, given their running sums.
func within(sums []float64, i, reach int) float64 {
	return sums[min(i+reach, len(sums)-1)] - sums[max(i-reach, 0)]
}

// follow returns the point of y that a chain gives to point i of x.
func follow(chain []boundary, i int) int {
	k, _ := slices.BinarySearchFunc(chain, boundary{x: i}, boundary.compare)
	c := core{boundaries: chain, next: k}
	j, _ := c.candidates(i)
	return j
}
