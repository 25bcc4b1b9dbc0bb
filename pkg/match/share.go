package match

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
)

// Targets go out in runs that fill the widest vectors, several times over.
const (
	lanes      = 8
	longestRun = 8 * lanes
)

// errEnough from work says that no later item needs any.
var errEnough = errors.New("enough")

// share calls work for each of count items, or for runs of them, in order, on up
// to Options.Workers goroutines. With fewer items than that, each is told how many
// workers it may use itself.
func (s *search) share(ctx context.Context, count int, inRuns bool, work func(from, to, workers int) error) error {
	workers, run := max(s.dtwOptions.Workers, 1), 1
	if inRuns && count/lanes >= workers {
		run = min(count/lanes/workers*lanes, longestRun)
	}
	goroutines := max(min(workers, count), 1)
	var next atomic.Int64
	loop := func() error {
		for {
			from := int(next.Add(int64(run))) - run
			if from >= count {
				return nil
			}
			err := ctx.Err()
			if err == nil {
				err = work(from, min(from+run, count), workers/goroutines)
			}
			if err != nil {
				if next.Store(int64(count)); errors.Is(err, errEnough) {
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
