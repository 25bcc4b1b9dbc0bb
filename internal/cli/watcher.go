package cli

import (
	"context"
	"time"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/watcher"
)

// watcherService checks the flags, and returns how to start a watcher.
func watcherService(options watcher.Options, streams bus.Streams, drain time.Duration) (service, error) {
	if err := options.Validate(); err != nil {
		return service{}, misuseError{err}
	}
	return service{Kind: admin.Watcher, start: func(ctx context.Context, b *bus.Bus) (func() error, error) {
		return watcher.Start(ctx, b, watcher.Config{Options: options, Streams: streams, Drain: drain, Registry: b.Metrics.Registry()})
	}}, nil
}

// Watcher is the program watcher.
type Watcher struct {
	natsFlags
	daemonFlags
	Drain   time.Duration   `group:"Watcher" default:"25s" help:"How long a stop waits for the partitions to be saved."`
	Options watcher.Options `embed:""`
}

// Run is called by kong.
func (c *Watcher) Run(ctx context.Context, console *Console) error {
	watch, err := watcherService(c.Options, c.Streams, c.Drain)
	if err != nil {
		return err
	}
	paceCollector(watcherGarbage)
	remote := remoteFlags{natsFlags: c.natsFlags, daemonFlags: c.daemonFlags}
	return remote.runWorker(ctx, console, watch)
}
