package plot

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/pkg/cluster"
)

// Group clusters the series by the distances that were added, and orders them by group, each from
// its medoid outwards. It leaves a map of two sets, one with classes, and one whose series share cells.
func (h *HeatMap) Group(ctx context.Context) error {
	n := len(h.rows.places)
	if !h.oneSet || h.rows.hasClasses || n > len(h.rows.labels) {
		return nil
	}
	r, err := cluster.Medoids(ctx, n, h.distances(), cluster.Options{Workers: runtime.GOMAXPROCS(0)})
	if err != nil || len(r.Medoids) == 1 {
		return err
	}
	order := slices.Clone(h.rows.places)
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := r.Members[i], r.Members[j]
		return cmp.Or(cmp.Compare(a.Group, b.Group), cmp.Compare(a.Distance, b.Distance))
	})
	axis, cells := heatAxis{places: make([]int, n)}, make([]cell, 0, len(h.cells))
	for place, i := range order {
		axis.places[i] = place
		axis.labels = append(axis.labels, heatLabel{h.rows.labels[i].id, strconv.Itoa(r.Members[i].Group + 1)})
		for _, j := range order {
			cells = append(cells, *h.cell(i, j))
		}
	}
	h.rows, h.cols, h.cells, h.groups = axis, axis, cells, len(r.Medoids)
	return nil
}

// distances are the means of both ways. An absent pair counts as farther than any other.
func (h *HeatMap) distances() cluster.Distances {
	var farthest float64
	for _, c := range h.cells {
		farthest = max(farthest, c.distance)
	}
	oneWay := func(row, col int) float64 {
		if c := h.cell(row, col); c.present {
			return c.distance
		}
		return cmp.Or(2*farthest, 1)
	}
	return func(_ context.Context, from int, to []int) ([]float64, error) {
		distances := make([]float64, len(to))
		for i, t := range to {
			distances[i] = (oneWay(from, t) + oneWay(t, from)) / 2
		}
		return distances, nil
	}
}
