package cli

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// pipelineFlags choose between a deployment and services in this process.
type pipelineFlags struct {
	natsFlags
	Extraction bridge.Extraction `group:"Extraction, without --nats" embed:""`
}

// runFiles runs the job that load reads from files, with its targets in a private
// collection. An embedded server starts while load reads.
func (f *pipelineFlags) runFiles(ctx context.Context, console *Console, load func() (matchJob, error)) error {
	loaded := inBackground(ctx, func() (matchJob, error) {
		job, err := load()
		if err != nil {
			return job, err
		}
		job.scratch = newScratch(job.targets)
		job.collection = job.scratch.collection
		return job, sameChannels(job.queries, job.targets)
	})
	run := func(c *client.Client) error {
		job, err := loaded()
		if err != nil {
			return err
		}
		if err := job.scratch.put(ctx, c); err != nil {
			return err
		}
		return job.run(ctx, console, c)
	}
	if f.NATS == "" {
		return f.embedded(ctx, console, run)
	}
	job, err := loaded()
	if err != nil {
		return err
	}
	return f.remote(console, func(c *client.Client) error {
		err := run(c)
		failed := job.scratch.remove(ctx, c, !errors.Is(err, client.ErrNoWorker) && ctx.Err() == nil)
		switch {
		case err == nil:
			return failed
		case failed != nil && !errors.Is(failed, jetstream.ErrStreamNotFound) && !errors.Is(failed, store.ErrNoJetStream):
			console.Note("%v", failed)
		}
		return err
	})
}

// sameChannels fails before any output, where a matcher would fail pair by pair.
func sameChannels(queries, targets []dataset.Series) error {
	first := queries[0]
	for _, s := range slices.Concat(queries, targets) {
		if len(s.Channels) != len(first.Channels) {
			return messages.Errorf(messages.InvalidSeries, "series %q has %d channels and %q has %d", first.ID, len(first.Channels), s.ID, len(s.Channels))
		}
	}
	return nil
}

func (f *pipelineFlags) remote(console *Console, use func(*client.Client) error) error {
	if f.Extraction != (bridge.Extraction{Preset: "default"}) {
		return misuse("a deployment has its own extraction settings; give these flags to its services")
	}
	return f.withClient(console, use)
}

// embedded has no limits, since the input is the user's own, and nothing to drain.
func (f *pipelineFlags) embedded(ctx context.Context, console *Console, use func(*client.Client) error) error {
	workers := workerFlags{Policy: bus.Policy{MaxTries: 1, AckWait: time.Hour}, Extraction: f.Extraction}
	extract, match, err := workers.services(matcher.Tuning{CacheMiB: 4096})
	if err != nil {
		return err
	}
	deployment := bus.Config{Prefix: f.Prefix, Memory: true, Log: console.log(slog.LevelWarn)}
	return embed(bus.ServerConfig{Log: console.log(slog.LevelError)}, func(server *bus.Server, services *nats.Conn) error {
		b, err := bus.Open(ctx, services, deployment)
		if err != nil {
			return err
		}
		return runServices(ctx, b, func() error {
			nc, err := server.Connect("sdtw")
			if err != nil {
				return err
			}
			defer nc.Close()
			c, err := client.New(nc, f.Prefix)
			if err != nil {
				return err
			}
			return use(c)
		}, extract, match)
	})
}
