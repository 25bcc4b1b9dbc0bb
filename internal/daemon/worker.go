package daemon

import (
	"context"
	"errors"

	"github.com/sdtw/sdtw/internal/bus"
)

// Service is the configuration of an extractor, a matcher or a watcher. Its fields are flags.
type Service interface {
	Start(context.Context, *bus.Bus) (bus.Worker, error)
}

// RunServices runs services for as long as during does, and then drains them.
func RunServices(ctx context.Context, b *bus.Bus, services []Service, during func([]bus.Worker) error) (err error) {
	ctx, stop := context.WithCancel(ctx)
	var workers []bus.Worker
	defer func() {
		stop()
		for _, w := range workers {
			if failed := w.Wait(); failed != nil {
				err = errors.Join(err, failed)
			}
		}
	}()
	for _, s := range services {
		w, err := s.Start(ctx, b)
		if err != nil {
			return err
		}
		workers = append(workers, w)
	}
	return during(workers)
}

// Worker returns the program that runs one service of a deployment.
func Worker[S Service](name, about string, heap Heap) Program {
	return Program{
		Name: name, About: about, Flags: &workerCmd[S]{name: name, heap: heap},
		Example: name + " --nats nats://127.0.0.1:4222",
	}
}

type workerCmd[S Service] struct {
	NATSFlags
	Flags
	Service S `embed:""`

	name string
	heap Heap
}

func (c *workerCmd[S]) Run(ctx context.Context, console *Console) error {
	return c.Daemon(ctx, console, c.heap, func(d *Daemon) error {
		nc, err := c.Connect("sdtw "+c.name, d.Log, bus.CoalesceWrites())
		if err != nil {
			return err
		}
		defer nc.Close()
		return d.Run(ctx, nc, c.DeploymentFlags, func(b *bus.Bus) error {
			if awaitReady(ctx, b) {
				d.Log.Info(c.name+" is ready", "server", nc.ConnectedAddr(), "prefix", c.Prefix)
			}
			return nil
		}, c.Service)
	})
}
