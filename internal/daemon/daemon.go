package daemon

import (
	"context"
	"errors"
	"log/slog"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
)

// Flags are those of a process that runs until it is stopped.
type Flags struct {
	HTTP      string        `group:"Monitoring" name:"http" placeholder:"ADDR" help:"Serve /metrics, /healthz and /readyz here, such as 127.0.0.1:8080."`
	LogLevel  slog.Level    `group:"Monitoring" default:"info" values:"debug info warn error" help:"Least level to log: debug, info, warn or error."`
	LogFormat string        `group:"Monitoring" enum:"text,json" default:"text" help:"Form of the log: text or json."`
	Streams   store.Streams `group:"Streams, when they are created" embed:""`
}

// Daemon is what such a process has before it reaches NATS.
type Daemon struct {
	Log     *slog.Logger
	streams store.Streams
	monitor monitor
}

// Daemon runs body with a log, and with --http answering from start to end.
func (f *Flags) Daemon(ctx context.Context, console *Console, heap Heap, body func(*Daemon) error) error {
	heap.tune()
	d := &Daemon{Log: console.Log(f.LogLevel), streams: f.Streams, monitor: monitor{registry: prometheus.NewRegistry()}}
	if f.LogFormat == "json" {
		d.Log = slog.New(slog.NewJSONHandler(console.Err, &slog.HandlerOptions{Level: f.LogLevel}))
	}
	err := d.monitored(f.HTTP, body)
	switch {
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		return nil // asked to stop while it was starting
	case err != nil && f.LogFormat == "json" && !errors.As(err, new(misuseError)):
		d.Log.Error("cannot go on", "error", err)
		return errReported
	}
	return err
}

func (d *Daemon) monitored(address string, body func(*Daemon) error) error {
	if address != "" {
		stop, err := d.monitor.serve(address, d.Log)
		if err != nil {
			return err
		}
		defer stop() //nolint:errcheck // the process is ending
	}
	return body(d)
}

// Run runs services on nc until ctx ends. It calls started once they have all started.
func (d *Daemon) Run(ctx context.Context, nc *nats.Conn, where DeploymentFlags, started func(*bus.Bus) error, services ...Service) error {
	// NATS gives up on a connection for good when its credentials are refused.
	closed := nc.StatusChanged(nats.CLOSED)
	b, err := bus.Open(ctx, nc, bus.Config{Prefix: where.Prefix, Domain: where.Domain, Streams: d.streams, Log: d.Log, Registry: d.monitor.registry})
	if err != nil {
		return err
	}
	d.monitor.registry.MustRegister(backlogs{b.Store})
	d.monitor.faults.Store(new(func() []string { return append([]string{starting}, b.Faults()...) }))
	return b.Explain(RunServices(ctx, b, services, func(workers []bus.Worker) error {
		// The server has refused any subscription of theirs by the time that it answers this.
		if nc.FlushTimeout(store.Idle) == nil {
			b.ReportDenial(nc.LastError())
		}
		d.monitor.faults.Store(new(func() []string { return faults(ctx, b, workers) }))
		logging, stop := context.WithCancel(ctx)
		defer stop()
		go logFaults(logging, b)
		if err := started(b); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			d.Log.Info("stopping")
			return nil
		case <-closed:
			return errors.Join(nats.ErrConnectionClosed, nc.LastError())
		}
	}))
}
