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
	if err := checkAll(x, targets, Options{Cost: cost}); err != nil {
		return nil, err
	}
	columns, distances := make([][][]float64, len(targets)), make([]float64, len(targets))
	for t, y := range targets {
		columns[t] = y.channels
	}
	if err := fillAll(ctx, x.channels, columns, cost.kernel(), distances); err != nil {
		return nil, err
	}
	for t, sum := range distances {
		distances[t] = cost.kernel().Distance(sum)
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

var batches = sync.Pool{New: func() any { return new(kernel.Batch) }}

// fillAll sets sums[t] to the summed cost over the whole grid of x and targets[t].
// It passes over nil targets.
func fillAll(ctx context.Context, x [][]float64, targets [][][]float64, cost kernel.Cost, sums []float64) error {
	order := make([]int, 0, len(targets))
	for t, y := range targets {
		if y != nil {
			order = append(order, t)
		}
	}
	// Longest first, so that those in one batch are alike.
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(len(targets[b][0]), len(targets[a][0])) })

	batch := batches.Get().(*kernel.Batch)
	defer batches.Put(batch)
	group, results := make([][][]float64, kernels.Lanes), make([]float64, kernels.Lanes)
	for len(order) > 0 {
		group = group[:min(len(order), kernels.Lanes)]
		for l := range group {
			group[l] = targets[order[l]]
		}
		err := ctx.Err()
		if worthBatching(len(x[0]), group) {
			batch.Run(kernels, cost, x, group, results)
		} else {
			group = group[:1]
			s := newSweep(x, group[0], Full(len(x[0]), len(group[0][0])), cost, math.Inf(1))
			results[0], err = s.run(ctx)
			s.release()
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

// batchValues is the most values in a target of the batch kernel. Beyond it a batch
// outgrows the processor's cache, and the strip kernel wastes little anyway.
const batchValues = 4096

// worthBatching compares the work of the two kernels. In a batch, every lane runs as long
// as the first target. A strip is slanted, so it has idle lanes at both ends of each row.
func worthBatching(rows int, group [][][]float64) bool {
	longest, height := len(group[0][0]), kernels.Height()
	if kernels.Lanes == 1 || longest*len(group[0]) > batchValues {
		return false
	}
	var swept int64
	for _, y := range group {
		swept += area(rows+height/2, len(y[0])+2*height)
	}
	return area(rows, kernels.Lanes*longest) <= swept
}

func area(rows, cols int) int64 { return int64(rows) * int64(cols) }
