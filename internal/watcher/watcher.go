// Package watcher is the service that looks for patterns in live metrics.
//
//	NATS ──▶ intake ──▶ lead ──┐
//	                           ├──▶ journal ──▶ partitions ──▶ detections, live windows
//	remote write ──────────────┘
//
// Any watcher takes remote write. A roster divides the partitions among them, and
// makes one the lead, which sorts the intake into the journal, keeps its clock and
// raises alerts.
package watcher

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/micro"
	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/watcher/alert"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
	"github.com/sdtw/sdtw/pkg/client"
)

// Name is the service's name in logs, metrics and sdtw status.
const Name = "watcher"

type watcher struct {
	Config
	parsed
	bus      *bus.Bus
	layout   bus.Layout
	patterns *patterns.List
	ledger   *ledger.Ledger
	client   *client.Client
	board    *alert.Board
	metrics  *metrics
}

// Start returns once the watcher takes samples. It runs until ctx ends, and wait
// returns when it has then handed its partitions over.
func Start(ctx context.Context, b *bus.Bus, cfg Config) (wait func() error, err error) {
	w, err := open(ctx, b, cfg)
	if err != nil {
		return nil, err
	}
	bucket, err := b.JS.KeyValue(ctx, b.Name(bus.Roster))
	if err != nil {
		return nil, err
	}
	// It has no endpoint, and is there to be counted.
	presence, err := micro.AddService(b.Conn, micro.Config{
		Name: b.Name(Name), Version: "1.0.0", Description: "Looks for stored shapes in live metrics.",
	})
	if err != nil {
		return nil, err
	}
	stopListening, err := w.listen()
	if err != nil {
		return nil, errors.Join(err, presence.Stop())
	}
	left, err := roster.Join(ctx, roster.Config{
		Bucket: bucket, Shares: w.layout.Partitions + 1, Lease: cfg.Lease, Drain: cfg.Drain, Log: b.Log, Work: w.work,
	})
	if err != nil {
		return nil, errors.Join(err, stopListening(), presence.Stop())
	}
	return func() error {
		<-ctx.Done()
		defer left()
		_ = presence.Stop() // fails only on a closed connection
		return stopListening()
	}, nil
}

func open(ctx context.Context, b *bus.Bus, cfg Config) (w *watcher, err error) {
	w = &watcher{Config: cfg, bus: b, board: alert.NewBoard(cfg.AlertFor, cfg.MaxAlerts)}
	if w.parsed, err = cfg.parse(); err != nil {
		return nil, err
	}
	if w.layout, err = b.CreateWatchStreams(ctx, cfg.Streams, cfg.WatchStreams); err != nil {
		return nil, err
	}
	if cfg.MaxSeries < w.layout.Partitions {
		return nil, fmt.Errorf("--max-series must be at least the deployment's %d partitions", w.layout.Partitions)
	}
	if w.patterns, err = patterns.Open(ctx, b.Store); err != nil {
		return nil, err
	}
	if w.client, err = client.New(b.Conn, b.Prefix); err != nil {
		return nil, err
	}
	w.ledger, w.metrics = ledger.New(b, w.layout.Partitions), newMetrics(cfg.Registry, w.board)
	return w, nil
}

// work does a partition, or for the share after the last of those, leads.
func (w *watcher) work(ctx context.Context, hold *roster.Hold) error {
	if hold.Index < w.layout.Partitions {
		return recovering(func() error { return w.runPartition(ctx, hold) })
	}
	w.metrics.lead.Set(1)
	defer w.metrics.lead.Set(0)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	jobs, ctx := errgroup.WithContext(ctx)
	jobs.Go(func() error { return w.raiseAlerts(ctx) })
	jobs.Go(func() error {
		d := &dispatcher{watcher: w, ticked: time.Now()}
		err := w.bus.RunOrdered(ctx, hold.Leaving, bus.OrderedService{Name: Name, Area: bus.Intake, Every: batchEvery, Handle: d.handle})
		if err == nil {
			stop()
		}
		return err
	})
	return jobs.Wait()
}

// recovering keeps a fault of ours in one message or partition from the others.
func recovering(job func() error) (err error) {
	defer bus.Recover(&err)
	return job()
}
