package subsequence

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Find returns the best stretch of values, then the best that does not overlap
// it, and so on: up to k of them (0 for all), none further than limit.
func Find(ctx context.Context, m Measure, values [][]float64, k int, limit float64) ([]Occurrence, error) {
	f := finder{Measure: m, values: values, limit: min(limit, math.MaxFloat64), k: k}
	f.queue.lengths = m.sizes()
	if err := f.queueBounds(ctx); err != nil {
		return nil, err
	}
	return f.choose(ctx)
}

type finder struct {
	Measure
	work   workspace
	values channels
	k      int
	limit  float64
	queue  queue
	// blockBest has the least distance seen in each block of ends. kBest has the k least
	// of those, in order, for the even blocks and for the odd ones.
	blockBest []float64
	kBest     [2][]float64
}

// block is how many consecutive ends make a block. It is so many that no stretch can
// overlap two stretches that have a whole block between their ends.
func (f *finder) block() int { return 2 * f.sizes().longest }

// queueBounds queues every end whose lower bound is within the limit.
func (f *finder) queueBounds(ctx context.Context) error {
	l := f.sizes()
	chunk := (f.chunk() + f.block() - 1) / f.block() * f.block()
	f.blockBest = slices.Repeat([]float64{math.Inf(1)}, f.values.len()/f.block()+1)
	bounds := make([]float64, min(chunk, f.values.len()))
	for from := 0; from < f.values.len(); from += chunk {
		bounds = bounds[:min(chunk, f.values.len()-from)]
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := f.bounds(ctx, &f.work, bounds, f.work.part.cut(f.values, max(from+1-l.longest, 0), from+len(bounds)), f.limit); err != nil {
			return err
		}
		// Measuring the most promising end of each block soon brings the limit down.
		for at := 0; f.k > 0 && at < len(bounds); at += f.block() {
			if best := at + floats.MinIdx(bounds[at:min(at+f.block(), len(bounds))]); bounds[best] <= f.limit {
				if err := f.measure(ctx, 0, from+best); err != nil {
					return err
				}
				bounds[best] = math.Inf(1)
			}
		}
		for i, bound := range bounds {
			if end := from + i; bound <= f.limit {
				f.queue.items = append(f.queue.items, item{Occurrence{end + 1 - l.pattern, end, bound}, false})
			}
		}
	}
	f.queue.items = slices.DeleteFunc(f.queue.items, func(it item) bool { return it.Distance > f.limit })
	heap.Init(&f.queue)
	return nil
}

// choose pops the queue, best first. An end that has only a lower bound is measured and queued
// again. A measured stretch is chosen, unless it overlaps a chosen one: then it is measured anew.
func (f *finder) choose(ctx context.Context) ([]Occurrence, error) {
	var chosen []Occurrence
	taken := make([]bool, f.values.len())
	for len(f.queue.items) > 0 && (f.k == 0 || len(chosen) < f.k) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		it := heap.Pop(&f.queue).(item)
		if it.Distance > f.limit {
			break
		}
		first := max(it.End+1-f.sizes().longest, 0)
		for i, busy := range slices.Backward(taken[first : it.End+1]) {
			if busy {
				first += i + 1
				break
			}
		}
		if it.measured && it.Start >= first {
			chosen = append(chosen, it.Occurrence)
			for i := it.Start; i <= it.End; i++ {
				taken[i] = true
			}
			continue
		}
		if err := f.measure(ctx, first, it.End); err != nil {
			return nil, err
		}
	}
	return chosen, nil
}

// measure queues the best stretch from first or later to end.
func (f *finder) measure(ctx context.Context, first, end int) error {
	first = max(first, end+1-f.sizes().longest)
	o, err := f.best(ctx, &f.work, f.work.part.cut(f.values, first, end+1), f.limit)
	if err != nil || o.Distance > f.limit {
		return err
	}
	heap.Push(&f.queue, item{Occurrence{first + o.Start, end, o.Distance}, true})
	f.tighten(end/f.block(), o.Distance)
	return nil
}

// tighten lowers the limit once k stretches are known with a block between each two. Each is
// chosen or displaced by a better one, and no stretch displaces two, so k are at least as good.
func (f *finder) tighten(block int, distance float64) {
	old, kBest := f.blockBest[block], f.kBest[block%2]
	if f.k == 0 || distance >= old {
		return
	}
	f.blockBest[block] = distance
	if at, found := slices.BinarySearch(kBest, old); found {
		kBest = slices.Delete(kBest, at, at+1)
	}
	at, _ := slices.BinarySearch(kBest, distance)
	kBest = slices.Insert(kBest, at, distance)
	if len(kBest) >= f.k {
		kBest = kBest[:f.k]
		f.limit = min(f.limit, kBest[f.k-1])
	}
	f.kBest[block%2] = kBest
}

// item is a stretch, or until it is measured the best that its end could give.
type item struct {
	Occurrence
	measured bool
}

// queue is a heap of items, the best first.
type queue struct {
	*lengths
	items []item
}

func (q *queue) Len() int      { return len(q.items) }
func (q *queue) Swap(i, j int) { q.items[i], q.items[j] = q.items[j], q.items[i] }
func (q *queue) Less(i, j int) bool {
	return q.compare(q.items[i].Occurrence, q.items[j].Occurrence) < 0
}
func (q *queue) Push(x any) { q.items = append(q.items, x.(item)) }

func (q *queue) Pop() any {
	last := q.items[len(q.items)-1]
	q.items = q.items[:len(q.items)-1]
	return last
}
