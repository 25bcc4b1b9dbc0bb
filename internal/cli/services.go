package cli

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
)

// workerFlags are those of every service.
type workerFlags struct {
	Workers    int               `group:"Work" placeholder:"N" help:"Jobs that compute at once. The default is one a core."`
	Policy     bus.Policy        `group:"Work" embed:""`
	Streams    bus.Streams       `group:"Streams, when they are created" embed:""`
	Limits     bridge.Limits     `group:"Limits" embed:""`
	Extraction bridge.Extraction `group:"Extraction" embed:""`
}

// starter starts a service that runs until ctx ends; wait returns when it has drained.
type starter func(ctx context.Context, b *bus.Bus) (wait func() error, err error)

// services checks the flags, and returns how to start an extractor and a matcher.
func (f *workerFlags) services(tuning matcher.Tuning) (extract, match starter, err error) {
	settings, err := f.Extraction.Settings()
	if err = cmp.Or(err, f.Policy.Validate()); err != nil {
		return nil, nil, misuseError{err}
	}
	extract = func(ctx context.Context, b *bus.Bus) (func() error, error) {
		return extractor.Start(ctx, b, extractor.Config{Policy: f.Policy, Limits: f.Limits, Settings: settings, Workers: f.Workers})
	}
	match = func(ctx context.Context, b *bus.Bus) (func() error, error) {
		return matcher.Start(ctx, b, matcher.Config{Policy: f.Policy, Limits: f.Limits, Settings: settings, Workers: f.Workers, Tuning: tuning})
	}
	return extract, match, nil
}

// runServices runs services for as long as during does, and then drains them.
func runServices(ctx context.Context, b *bus.Bus, during func() error, services ...starter) (err error) {
	ctx, stop := context.WithCancel(ctx)
	var waits []func() error
	defer func() {
		stop()
		for _, wait := range waits {
			if failed := wait(); failed != nil {
				err = errors.Join(err, failed)
			}
		}
	}()
	for _, start := range services {
		wait, err := start(ctx, b)
		if err != nil {
			return err
		}
		waits = append(waits, wait)
	}
	return during()
}

// runWorker runs one service against a deployment until ctx ends.
func (f natsFlags) runWorker(ctx context.Context, console *Console, name string, streams bus.Streams, service starter) error {
	log := console.log(slog.LevelInfo)
	nc, err := f.connect("sdtw "+name, log)
	if err != nil {
		return err
	}
	defer nc.Close()
	// NATS gives up on a connection for good when its credentials are refused.
	closed := nc.StatusChanged(nats.CLOSED)
	b, err := bus.Open(ctx, nc, bus.Config{Prefix: f.Prefix, Streams: streams, Log: log})
	if err != nil {
		return err
	}
	return runServices(ctx, b, func() error {
		log.Info(name+" is ready", "server", nc.ConnectedAddr(), "prefix", f.Prefix)
		select {
		case <-ctx.Done():
			log.Info("stopping")
			return nil
		case <-closed:
			return errors.Join(nats.ErrConnectionClosed, nc.LastError())
		}
	}, service)
}

// Extractor is the program extractor.
type Extractor struct {
	natsFlags
	workerFlags
}

// Run is called by kong.
func (c *Extractor) Run(ctx context.Context, console *Console) error {
	service, _, err := c.services(matcher.Tuning{})
	if err != nil {
		return err
	}
	return c.runWorker(ctx, console, "extractor", c.Streams, service)
}

// Matcher is the program matcher.
type Matcher struct {
	natsFlags
	workerFlags
	Tuning matcher.Tuning `group:"Matcher" embed:""`
}

// Run is called by kong.
func (c *Matcher) Run(ctx context.Context, console *Console) error {
	_, service, err := c.services(c.Tuning)
	if err != nil {
		return err
	}
	return c.runWorker(ctx, console, "matcher", c.Streams, service)
}
