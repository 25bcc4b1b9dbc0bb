package dtw

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// batchColumns is the longest target that shares a vector with others. Beyond
// it a batch outgrows the cache, and a strip's ramps no longer matter.
const batchColumns = 2048

var batches = sync.Pool{New: func() any { return new(kernel.Batch) }}

// Distances returns the exact distance from x to each target. It fills several
// grids at once, one in each vector lane, whether or not their lengths agree.
func Distances(ctx context.Context, x *Series, targets []*Series, o Options) ([]float64, error) {
	if err := checkAll(x, targets, o); err != nil {
		return nil, err
	}
	distances := make([]float64, len(targets))
	batch := batches.Get().(*kernel.Batch)
	defer batches.Put(batch)
	var ys [][][]float64
	sums := make([]float64, kernels.Lanes)
	for order := longestFirst(targets); len(order) > 0; {
		group := order[:min(len(order), kernels.Lanes)]
		if !worthBatching(x, targets, group) {
			y := targets[order[0]]
			d, err := Distance(ctx, x, y, Full(x.Len(), y.Len()), o)
			if err != nil {
				return nil, err
			}
			distances[order[0]], order = d, order[1:]
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		ys = ys[:0]
		for _, t := range group {
			ys = append(ys, targets[t].channels)
		}
		batch.Run(kernels, o.Cost.kernel(), x.channels, ys, sums)
		for l, t := range group {
			distances[t] = o.result(sums[l])
		}
		order = order[len(group):]
	}
	return distances, nil
}

func checkAll(x *Series, targets []*Series, o Options) error {
	for _, y := range targets {
		if err := checkPair(x, y); err != nil {
			return err
		}
	}
	return o.Validate()
}

// longestFirst orders the targets so that those in one batch are alike.
func longestFirst(targets []*Series) []int {
	order := make([]int, len(targets))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(targets[b].Len(), targets[a].Len()) })
	return order
}

// worthBatching weighs a batch, whose lanes all run as long as the longest,
// against a strip sweep of each target, which pays for its ramps.
func worthBatching(x *Series, targets []*Series, group []int) bool {
	longest, height := targets[group[0]].Len(), kernels.Height()
	if kernels.Lanes == 1 || longest > batchColumns {
		return false
	}
	var swept int64
	for _, t := range group {
		swept += int64(x.Len()+height/2) * int64(targets[t].Len()+2*height)
	}
	return int64(kernels.Lanes*longest)*int64(x.Len()) <= swept
}
