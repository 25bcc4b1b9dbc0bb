package band

import (
	"context"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// adaptive builds one of the paper's bands.
func adaptive(ctx context.Context, x, y *Series, o Options) (dtw.Band, error) {
	pairs, err := dominantPairs(ctx, x, y, o)
	if err != nil {
		return dtw.Band{}, err
	}
	score(pairs)
	return shape(prune(pairs, x.len(), y.len()), o), nil
}

// shape lays a width around a core, for boundaries from corner to corner.
func shape(boundaries []boundary, o Options) dtw.Band {
	corner := boundaries[len(boundaries)-1]
	n, m := corner.x+1, corner.y+1
	c := core{boundaries: boundaries}
	if o.Kind == FCAW {
		c.boundaries = []boundary{{}, corner}
	}

	least, most := o.radius(n, m), m
	if o.MaxRadius.set {
		most = o.MaxRadius.samples(n, m)
	}
	radius := func(int) int { return least }
	if o.Kind.adaptiveWidth() {
		w := newWidth(boundaries, o)
		radius = func(j int) int { return min(max(w.radius(j), least), most) }
	}
	return dtw.NewBand(n, m, func(i int) (lo, hi int) {
		first, last := c.candidates(i)
		return first - radius(first), last + radius(last)
	})
}

// core maps each interval of x linearly onto its interval of y.
type core struct {
	boundaries []boundary
	next       int
}

// candidates returns the points of y that correspond to point i of x: one, or
// a whole interval where that of x is empty. i must not decrease between calls.
func (c *core) candidates(i int) (first, last int) {
	for c.boundaries[c.next].x < i {
		c.next++
	}
	end := c.boundaries[c.next]
	if end.x == i {
		for c.next+1 < len(c.boundaries) && c.boundaries[c.next+1].x == i {
			c.next++
		}
		return end.y, c.boundaries[c.next].y
	}
	start := c.boundaries[c.next-1]
	run, rise := int64(end.x-start.x), int64(end.y-start.y)
	j := start.y + int((int64(i-start.x)*rise+run/2)/run)
	return j, j
}

// width follows the lengths of the intervals of y.
type width struct {
	// cuts are the distinct boundaries in y; interval k ends at cuts[k+1].
	cuts                 []int
	neighbours, interval int
}

func newWidth(boundaries []boundary, o Options) *width {
	w := &width{cuts: make([]int, len(boundaries))}
	for k, b := range boundaries {
		w.cuts[k] = b.y
	}
	w.cuts = slices.Compact(w.cuts)
	if o.Kind == AC2AW {
		w.neighbours = min(max(o.Neighbours, 1), len(w.cuts))
	}
	return w
}

// radius is half the mean length of the interval that holds j and its
// neighbours, rounded up. j must not decrease between calls.
func (w *width) radius(j int) int {
	intervals := len(w.cuts) - 1
	if intervals == 0 {
		return 0
	}
	for w.interval+1 < intervals && w.cuts[w.interval+1] <= j {
		w.interval++
	}
	from, to := max(w.interval-w.neighbours, 0), min(w.interval+w.neighbours+1, intervals)
	halves := 2 * (to - from)
	return (w.cuts[to] - w.cuts[from] + halves - 1) / halves
}
