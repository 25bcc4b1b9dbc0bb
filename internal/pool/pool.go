// Package pool bounds how many jobs of a service compute at once.
package pool

import (
	"context"
	"runtime"
)

// Pool admits jobs in the order in which they came.
type Pool struct {
	busy chan struct{}
}

// New makes a pool of that many workers, or of one a core for 0.
func New(workers int) *Pool {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	return &Pool{busy: make(chan struct{}, workers)}
}

// Size is the number of workers.
func (p *Pool) Size() int { return cap(p.busy) }

// Do runs job as soon as a worker is free, unless ctx ends first.
func (p *Pool) Do(ctx context.Context, job func() error) error {
	select {
	case p.busy <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() { <-p.busy }()
	return job()
}

// Share is how many goroutines a running job may use: its own worker and the
// idle ones. Those are lent, not taken, so a job that comes later starts at once
// and shares the cores in place of waiting for a long one to end.
func (p *Pool) Share() int { return 1 + cap(p.busy) - len(p.busy) }
