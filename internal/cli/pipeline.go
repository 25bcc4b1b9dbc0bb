package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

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

// withTargets puts targets in a private collection for as long as use runs.
func (f *pipelineFlags) withTargets(ctx context.Context, console *Console, targets []dataset.Series, use func(*client.Client, scratch) error) error {
	s := scratch{collection: "tmp-" + rand.Text()[:16], series: targets}
	run := func(c *client.Client) error {
		if err := s.put(ctx, c); err != nil {
			return err
		}
		return use(c, s)
	}
	if f.NATS == "" {
		return f.embedded(ctx, console, run)
	}
	return f.remote(console, func(c *client.Client) error {
		err := run(c)
		if failed := s.remove(ctx, c, err == nil); failed != nil && err == nil {
			return failed
		} else if failed != nil && !errors.Is(failed, jetstream.ErrStreamNotFound) && !errors.Is(failed, store.ErrNoJetStream) {
			console.Note("%v", failed)
		}
		return err
	})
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
	log := console.log(slog.LevelError)
	return embed(ctx, bus.ServerConfig{Log: log}, bus.Config{Prefix: f.Prefix, Memory: true, Log: log}, []starter{extract, match},
		func(server *bus.Server) error {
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
		})
}

// scratch is a file's series in a private collection. They are stored under their
// numbers, so that the collection's order is the file's.
type scratch struct {
	collection string
	series     []dataset.Series
}

func (s scratch) id(i int) string {
	return fmt.Sprintf("%0*d", len(strconv.Itoa(len(s.series))), i)
}

// name is the reverse of id, but to the name in the file.
func (s scratch) name(id string) string {
	if i, err := strconv.Atoi(id); err == nil && i >= 0 && i < len(s.series) {
		return s.series[i].ID
	}
	return id
}

func (s scratch) put(ctx context.Context, c *client.Client) error {
	batch := make([]messages.Series, len(s.series))
	for i, series := range s.series {
		batch[i] = messages.Series{ID: s.id(i), Collection: s.collection, Data: messages.NewData(series.Channels...)}
	}
	_, err := c.Put(ctx, batch...)
	if bad, ok := errors.AsType[*client.SeriesError](err); ok {
		bad.ID = s.name(bad.ID)
	}
	return err
}

// remove outlives ctx. Deletes follow the series through the queue, so it is
// enough to send them when there may be no extractor to wait for.
func (s scratch) remove(ctx context.Context, c *client.Client, wait bool) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second+time.Duration(len(s.series))*time.Millisecond)
	defer cancel()
	batch := make([]messages.Series, len(s.series))
	for i := range batch {
		batch[i] = messages.Series{ID: s.id(i), Collection: s.collection, Delete: true}
	}
	send := c.Send
	if wait {
		send = c.Put
	}
	if _, err := send(ctx, batch...); err != nil {
		return fmt.Errorf("the temporary collection may remain; `sdtw rm --all --collection %s` removes it: %w", s.collection, err)
	}
	return nil
}
