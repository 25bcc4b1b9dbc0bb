// Package pool bounds how many jobs of a service compute at once.
//
// Jobs fall into classes by size, and each class has its own workers. A small
// job therefore never waits for a large one: it shares the cores with it.
package pool

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"
)

// The first class ends at Small, in cells of a grid or their like: some tens of
// milliseconds. Each later one is a hundred times as wide, and the last has no end.
const (
	Small   = 1e8
	classes = 4
)

// ErrStalled says that a job's class is taken up by jobs that are not ending.
var ErrStalled = errors.New("every worker for jobs of this size is busy")

// Pool admits the jobs of a class in the order in which they came.
type Pool struct {
	classes [classes]class
}

type class struct {
	busy chan struct{}
	// lastStart is when a job last began.
	lastStart atomic.Pointer[time.Time]
}

// New makes a pool of that many workers a class, or of one a core for 0.
func New(workers int) *Pool {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	p := new(Pool)
	for i := range p.classes {
		p.classes[i].busy = make(chan struct{}, workers)
		p.classes[i].lastStart.Store(new(time.Now()))
	}
	return p
}

// Size is the number of workers in a class.
func (p *Pool) Size() int { return cap(p.classes[0].busy) }

// Do runs job as soon as a worker for its size is free, unless ctx ends first.
func (p *Pool) Do(ctx context.Context, size float64, job func() error) error {
	return p.Try(ctx, size, 0, job)
}

// Try is Do for a job that could go elsewhere. Unless the job is small or
// maxWorkerWait is 0, it returns ErrStalled once no job of the class has begun for that long.
func (p *Pool) Try(ctx context.Context, size float64, maxWorkerWait time.Duration, job func() error) error {
	if size < Small {
		maxWorkerWait = 0
	}
	i := 0
	for end := Small; size >= end && i < classes-1; end *= 100 {
		i++
	}
	c := &p.classes[i]
	if err := c.enter(ctx, maxWorkerWait); err != nil {
		return err
	}
	defer func() { <-c.busy }()
	if i > 0 {
		c.lastStart.Store(new(time.Now()))
	}
	return job()
}

func (c *class) enter(ctx context.Context, maxWorkerWait time.Duration) error {
	for ctx.Err() == nil {
		select {
		case c.busy <- struct{}{}:
			return nil
		default:
		}
		var look <-chan time.Time
		if maxWorkerWait > 0 {
			left := maxWorkerWait - time.Since(*c.lastStart.Load())
			if left <= 0 {
				return ErrStalled
			}
			look = time.After(left)
		}
		select {
		case c.busy <- struct{}{}:
			return nil
		case <-look:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// Available is how many goroutines a running job may use: its own worker and the
// idle ones. Those are lent, not taken, so a job that comes later starts at once
// and shares the cores in place of waiting for a long one to end.
func (p *Pool) Available() int {
	idle := p.Size()
	for i := range p.classes {
		idle -= len(p.classes[i].busy)
	}
	return 1 + max(idle, 0)
}
