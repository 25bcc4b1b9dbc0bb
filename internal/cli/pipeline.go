package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/limits"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// pipelineFlags choose between a deployment and services in this process.
type pipelineFlags struct {
	natsFlags
	Extraction convert.Extraction `group:"Extraction, without --nats" embed:""`
	lengthFlag `group:"Extraction, without --nats"`
}

// lengthFlag is the only limit on work in this process. The input is the user's own, but
// memory would run out without a word.
type lengthFlag struct {
	MaxPoints *int `placeholder:"N" help:"Most points in a channel of a series; 0 for no limit. The default is 4000000."`
}

func (f lengthFlag) limits() limits.Message {
	return limits.Message{MaxPoints: *cmp.Or(f.MaxPoints, new(limits.DefaultMaxPoints))}
}

func (f lengthFlag) checkLengths(set ...dataset.Series) error {
	for _, s := range set {
		if err := f.limits().Points(len(s.Channels[0])); err != nil {
			return fmt.Errorf("series %q: %w", s.ID, err)
		}
	}
	return nil
}

// runFiles runs the job that load reads from files, with its targets in a private
// collection. Nothing else starts until the input is accepted.
func (f *pipelineFlags) runFiles(ctx context.Context, console *daemon.Console, load func() (matchJob, error)) error {
	daemon.TuneForCommand()
	job, err := load()
	if err != nil {
		return err
	}
	// The private collection has neither the series' names nor their labels.
	if job.targets, err = selected(job.targets, job.options.Selector); err != nil {
		return err
	}
	job.options.Selector = ""
	job.scratch = newScratch(job.targets)
	job.collection = job.scratch.collection
	if err := sameChannels(job.queries, job.targets); err != nil {
		return err
	}
	run := func(c *client.Client) error {
		if err := job.scratch.put(ctx, c); err != nil {
			return err
		}
		return job.run(ctx, console, c)
	}
	if f.NATS == "" { // a deployment has its own limit
		if err := f.checkLengths(slices.Concat(job.queries, job.targets)...); err != nil {
			return err
		}
		return f.inProcess(ctx, console, run)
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

func (f *pipelineFlags) remote(console *daemon.Console, use func(*client.Client) error) error {
	if f.Extraction != (convert.Extraction{Preset: "default"}) {
		return daemon.Misuse("a deployment has its own extraction settings; give these flags to its services")
	}
	if f.MaxPoints != nil {
		return daemon.Misuse("a deployment has its own limits; give --max-points to its services")
	}
	return f.withClient(console, use)
}

// inProcess runs services that have nothing to drain.
func (f *pipelineFlags) inProcess(ctx context.Context, console *daemon.Console, use func(*client.Client) error) error {
	if err := f.Extraction.Validate(); err != nil {
		return daemon.Misuse("%w", err)
	}
	matching := matcher.Config{
		State: defaults.State{Filled: true}, Policy: bus.Policy{MaxTries: 1, AckWait: time.Hour}, Extraction: f.Extraction, CacheMiB: 4096, SummaryMiB: 4096,
		Limits: f.limits(),
	}
	extracting := extractorBeside(matching)
	extracting.ValuesOnly = true
	deployment := bus.Config{Prefix: f.Prefix, Domain: f.Domain, Streams: store.Streams{Memory: true}, Log: console.Log(slog.LevelWarn)}
	return embed(embedded.Config{Domain: f.Domain, Log: console.Log(slog.LevelError)}, func(server *embedded.Server, services *nats.Conn) error {
		b, err := bus.Open(ctx, services, deployment)
		if err != nil {
			return err
		}
		return daemon.RunServices(ctx, b, []daemon.Service{extracting, matching}, func([]bus.Worker) error {
			nc, err := server.Connect("sdtw")
			if err != nil {
				return err
			}
			defer nc.Close()
			c, err := client.NewWithOptions(nc, f.Prefix, client.Options{Domain: string(f.Domain)})
			if err != nil {
				return err
			}
			return use(c)
		})
	})
}
