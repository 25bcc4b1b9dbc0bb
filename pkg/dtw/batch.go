package dtw

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Distances returns the exact distance from x to each target. It fills several
// grids at once, one in each vector lane, whether or not their lengths agree.
func Distances(ctx context.Context, x *Series, targets []*Series, cost Cost) ([]float64, error) {
	return distances(ctx, x, targets, nil, Options{Cost: cost})
}

// FullDistances is Distances with all the options.
func FullDistances(ctx context.Context, x *Series, targets []*Series, o Options) ([]float64, error) {
	return distances(ctx, x, targets, nil, o)
}

// BandDistances returns what Distance does for each target, all in one band. If that is a
// stripe along the diagonal, such as Sakoe and Chiba's, it fills one grid in each vector lane.
func BandDistances(ctx context.Context, x *Series, targets []*Series, b Band, o Options) ([]float64, error) {
	for _, y := range targets {
		if err := checkSize(x, y, b); err != nil {
			return nil, err
		}
	}
	return distances(ctx, x, targets, &b, o)
}

func distances(ctx context.Context, x *Series, targets []*Series, b *Band, o Options) ([]float64, error) {
	if err := checkAll(x, targets, o); err != nil {
		return nil, err
	}
	columns, distances := make([][][]float64, len(targets)), make([]float64, len(targets))
	longest := 0
	for t, y := range targets {
		columns[t], longest = y.channels, max(longest, y.Len())
	}
	if b != nil {
		*b = b.untransposed()
	}
	if err := fillAll(ctx, x.channels, columns, b, o.kernel(), o.bound(x.Len()+longest), distances); err != nil {
		return nil, err
	}
	for t, sum := range distances {
		distances[t] = o.result(sum, x.Len()+targets[t].Len())
	}
	return distances, nil
}

func checkAll(x *Series, targets []*Series, o Options) error {
	for _, y := range targets {
		if err := checkPair(x, y); err != nil {
			return err
		}
	}
	return cmp.Or(checkPair(x, x), o.Validate())
}

// fillAll sets sums[t] to the summed cost of x and targets[t], or to any sum above bound if it
// is greater. A nil band stands for each whole grid. It passes over nil targets.
func fillAll(ctx context.Context, x [][]float64, targets [][][]float64, b *Band, cost kernel.Cost, bound float64, sums []float64) error {
	order := make([]int, 0, len(targets))
	for t, y := range targets {
		if y != nil {
			order = append(order, t)
		}
	}
	window := kernel.Window{Below: maxLength, Above: maxLength}
	if b == nil {
		// Longest first, so that those in one batch are alike.
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(len(targets[b][0]), len(targets[a][0])) })
	} else {
		window = b.window
	}

	var members [kernel.MaxLanes][][]float64
	var results [kernel.MaxLanes]float64
	for len(order) > 0 {
		group := members[:min(len(order), kernels.Lanes)]
		for l := range group {
			group[l] = targets[order[l]]
		}
		err := ctx.Err()
		if (b == nil || b.stripe) && worthBatching(len(x[0]), group, window) {
			fillBatch(x, group, window, cost, bound, results[:])
		} else {
			group = group[:1]
			if b == nil {
				results[0], err = fillStrips(ctx, x, group[0], Full(len(x[0]), len(group[0][0])), cost, bound)
			} else {
				results[0], err = fillStrips(ctx, x, group[0], *b, cost, bound)
			}
		}
		if err != nil {
			return err
		}
		for l := range group {
			sums[order[l]] = results[l]
		}
		order = order[len(group):]
	}
	return nil
}

func fillStrips(ctx context.Context, x, y [][]float64, b Band, cost kernel.Cost, bound float64) (float64, error) {
	s := newSweep(x, y, b, cost, bound)
	defer s.release()
	return s.run(ctx)
}

// batch is the scratch space of the batch kernel.
type batch struct {
	kernel.Batch[float64]
	x []float64
	y kernel.Lanes[float64]
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// fillBatch is fillAll for the targets of one vector.
func fillBatch(x [][]float64, group [][][]float64, w kernel.Window, cost kernel.Cost, bound float64, sums []float64) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	b.x = b.x[:0]
	for _, values := range x {
		b.x = append(b.x, values...)
	}
	kernel.Transpose(&b.y, kernels, group)
	live := b.Run(cost, b.x, &b.y, w, bound)
	for l, y := range group {
		sums[l] = math.Inf(1)
		if live {
			sums[l] = b.Sum(l, len(y[0]))
		}
	}
}

// A batch holds its targets whole, and passes again and again over the width of its window. These
// limits, in values of one target, keep its memory small and that width in the processor's cache.
const maxBatchLength, maxBatchWidth = 1 << 16, 4096

// worthBatching compares the work of the two kernels. In a batch, every lane runs as long
// as the first target. A strip is slanted, so it has idle lanes at both ends of each row.
func worthBatching(rows int, group [][][]float64, w kernel.Window) bool {
	longest, channels, height := len(group[0][0]), len(group[0]), kernels.Height()
	cells := w.Cells(rows, longest)
	width, whole := int(cells/int64(rows)), cells == area(rows, longest)
	if area(longest, channels) > maxBatchLength || area(width, channels) > maxBatchWidth {
		return false
	}
	if kernels.Lanes == 1 {
		const widestForTwin = 38
		return !whole && width <= widestForTwin
	}
	// Both have work for each row, which counts as so many columns. A strip masks the edges of a band.
	const batchIdle, maskedStrips = 4, 7
	idle := 2 * height
	if !whole {
		idle = maskedStrips * height
	}
	var swept int64
	for _, y := range group {
		swept += area(rows+height/2, min(width, len(y[0]))+idle)
	}
	return area(rows, kernels.Lanes*(width+batchIdle)) <= swept
}

func area(rows, cols int) int64 { return int64(rows) * int64(cols) }
