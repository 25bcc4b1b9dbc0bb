package match

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
)

// A goroutine takes targets in batches, each a whole number of the widest vectors.
const (
	lanes    = 8
	maxBatch = 8 * lanes
)

// errStop from work ends forEach early and without an error: the later items are not needed.
var errStop = errors.New("stop")

// forEach calls work for each of count items, or for batches of them, in order, on up
// to Options.Workers goroutines. With fewer items than that, work is told how many
// goroutines it may use itself.
func (s *search) forEach(ctx context.Context, count int, batched bool, work func(from, to, workers int) error) error {
	workers, batch := max(s.dtwOptions.Workers, 1), 1
	if batched && count/lanes >= workers {
		batch = min(count/lanes/workers*lanes, maxBatch)
	}
	goroutines := max(min(workers, count), 1)
	var next atomic.Int64
	loop := func() error {
		for {
			from := int(next.Add(int64(batch))) - batch
			if from >= count {
				return nil
			}
			err := ctx.Err()
			if err == nil {
				err = work(from, min(from+batch, count), workers/goroutines)
			}
			if err != nil {
				next.Store(int64(count)) // which stops the other goroutines too
				if errors.Is(err, errStop) {
					return nil
				}
				return err
			}
		}
	}

	errs := make([]error, goroutines)
	var wg sync.WaitGroup
	for g := 1; g < goroutines; g++ {
		wg.Go(func() {
			// The caller could not recover from a fault on our goroutine.
			defer func() {
				if fault := recover(); fault != nil {
					errs[g] = fmt.Errorf("internal error: %v", fault)
				}
			}()
			errs[g] = loop()
		})
	}
	errs[0] = loop()
	wg.Wait()
	return cmp.Or(errs...)
}
