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

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/alert"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/metadata"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
	"github.com/sdtw/sdtw/pkg/client"
)

// GOGC is the garbage that the program watcher allows, in percent of what lives. It is
// low because nearly all of that lives for good.
const GOGC = 30

type watcher struct {
	Config
	parsed
	bus      *bus.Bus
	layout   store.Layout
	patterns *patterns.List
	types    *metadata.Types
	ledger   *ledger.Ledger
	client   *client.Client
	firing   *alert.Set
	metrics  *metrics
	meter    *bus.Meter
}

// Start returns once the watcher takes samples. At a stop it hands its partitions over.
func (c Config) Start(ctx context.Context, b *bus.Bus) (none bus.Worker, err error) {
	if err := defaults.Fill(&c); err != nil {
		return none, err
	}
	w, err := open(ctx, b, c)
	if err != nil {
		return none, err
	}
	bucket, err := b.JS.KeyValue(ctx, b.Name(store.Roster))
	if err != nil {
		return none, err
	}
	presence, err := b.Announce(store.Watcher, "Looks for stored shapes in live metrics.", nil)
	if err != nil {
		return none, err
	}
	stopListening, err := w.listen()
	if err != nil {
		return none, errors.Join(err, presence.Stop())
	}
	left, err := roster.Join(ctx, roster.Config{
		Bucket: bucket, Shares: w.layout.Partitions + 1, Lease: c.Lease, Drain: c.Drain, Log: b.Log, Report: b.Report, Work: w.work,
	})
	if err != nil {
		return none, errors.Join(err, stopListening(), presence.Stop())
	}
	return bus.Worker{Wait: func() error {
		<-ctx.Done()
		defer left()
		_ = presence.Stop() // fails only on a closed connection
		return stopListening()
	}}, nil
}

func open(ctx context.Context, b *bus.Bus, cfg Config) (w *watcher, err error) {
	w = &watcher{
		Config: cfg, bus: b, firing: alert.NewSet(cfg.AlertFor, cfg.MaxAlerts),
		meter: b.Meter(store.Watcher, "queue"),
	}
	if w.parsed, err = cfg.parse(); err != nil {
		return nil, err
	}
	if w.layout, err = b.CreateForWatchers(ctx, b.Streams, cfg.WatchStreams); err != nil {
		return nil, err
	}
	if cfg.MaxSeries < w.layout.Partitions {
		return nil, fmt.Errorf("--max-series must be at least the deployment's %d partitions", w.layout.Partitions)
	}
	if w.patterns, err = patterns.Open(ctx, b.Store); err != nil {
		return nil, err
	}
	if w.client, err = client.NewWithOptions(b.Conn, b.Prefix, client.Options{Domain: string(b.Domain)}); err != nil {
		return nil, err
	}
	w.types = metadata.New(b.Store, w.counters)
	w.ledger, w.metrics = ledger.New(b.Store, w.layout.Partitions), newMetrics(b.Registry, w.firing)
	return w, nil
}

// work runs one share of the roster. Each is a partition, but the last is the job of the lead.
func (w *watcher) work(ctx context.Context, share *roster.Assignment) error {
	if share.Index < w.layout.Partitions {
		return w.runPartition(ctx, share)
	}
	w.metrics.lead.Set(1)
	defer w.metrics.lead.Set(0)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	jobs, ctx := errgroup.WithContext(ctx)
	jobs.Go(func() error { return w.raiseAlerts(ctx) })
	jobs.Go(func() error {
		err := w.dispatch(ctx, share.Leaving)
		if err == nil {
			stop()
		}
		return err
	})
	return jobs.Wait()
}
