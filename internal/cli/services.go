package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
)

// workerFlags are those of every service.
type workerFlags struct {
	Workers    int               `group:"Work" placeholder:"N" help:"Jobs that compute at once. The default is one a core."`
	Policy     bus.Policy        `group:"Work" embed:""`
	Limits     bridge.Limits     `group:"Limits" embed:""`
	Extraction bridge.Extraction `group:"Extraction" embed:""`
}

// service is a kind of worker and how to start one, which then runs until ctx
// ends; wait returns when it has drained.
type service struct {
	admin.Kind
	start func(ctx context.Context, b *bus.Bus) (wait func() error, err error)
}

// services checks the flags, and returns how to start an extractor and a matcher.
func (f *workerFlags) services(tuning matcher.Tuning) (extract, match service, err error) {
	settings, err := f.Extraction.Settings()
	if err = cmp.Or(err, f.Policy.Validate()); err != nil {
		return extract, match, misuseError{err}
	}
	extract.Kind, match.Kind = admin.Extractor, admin.Matcher
	extract.start = func(ctx context.Context, b *bus.Bus) (func() error, error) {
		return extractor.Start(ctx, b, extractor.Config{Policy: f.Policy, Limits: f.Limits, Settings: settings, Workers: f.Workers})
	}
	match.start = func(ctx context.Context, b *bus.Bus) (func() error, error) {
		return matcher.Start(ctx, b, matcher.Config{Policy: f.Policy, Limits: f.Limits, Settings: settings, Workers: f.Workers, Tuning: tuning})
	}
	return extract, match, nil
}

// runServices runs services for as long as during does, and then drains them.
func runServices(ctx context.Context, b *bus.Bus, during func() error, services ...service) (err error) {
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
	for _, s := range services {
		wait, err := s.start(ctx, b)
		if err != nil {
			return err
		}
		waits = append(waits, wait)
	}
	return during()
}

// remoteFlags are those of a program that is one service of a deployment.
type remoteFlags struct {
	natsFlags
	daemonFlags
	workerFlags
}

func (f *remoteFlags) runWorker(ctx context.Context, console *Console, s service) error {
	return f.asDaemon(ctx, console, f.Prefix, func(d daemon) error {
		nc, err := f.connect("sdtw "+s.Name, d.Log, bus.GatherWrites())
		if err != nil {
			return err
		}
		defer nc.Close()
		return d.run(ctx, nc, []service{s}, func() {
			d.Log.Info(s.Name+" is ready", "server", nc.ConnectedAddr(), "prefix", f.Prefix)
		})
	})
}

// Extractor is the program extractor.
type Extractor struct {
	remoteFlags
}

// Run is called by kong.
func (c *Extractor) Run(ctx context.Context, console *Console) error {
	extract, _, err := c.services(matcher.Tuning{})
	if err != nil {
		return err
	}
	return c.runWorker(ctx, console, extract)
}

// Matcher is the program matcher.
type Matcher struct {
	remoteFlags
	Tuning matcher.Tuning `group:"Matcher" embed:""`
}

// Run is called by kong.
func (c *Matcher) Run(ctx context.Context, console *Console) error {
	_, match, err := c.services(c.Tuning)
	if err != nil {
		return err
	}
	return c.runWorker(ctx, console, match)
}
