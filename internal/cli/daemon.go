package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/telemetry"
	"github.com/sdtw/sdtw/messages"
)

// daemonFlags are those of a process that runs until it is stopped.
type daemonFlags struct {
	HTTP      string      `group:"Monitoring" name:"http" placeholder:"ADDR" help:"Serve /metrics, /healthz and /readyz here, such as 127.0.0.1:8080."`
	LogLevel  slog.Level  `group:"Monitoring" default:"info" help:"Least level to log: debug, info, warn or error."`
	LogFormat string      `group:"Monitoring" enum:"text,json" default:"text" help:"Form of the log: text or json."`
	Streams   bus.Streams `group:"Streams, when they are created" embed:""`
}

// daemon is what a long-running process has before it reaches NATS.
type daemon struct {
	bus.Config
	// watchStreams, if set, are created for watchers that run elsewhere.
	watchStreams *bus.WatchStreams
}

// asDaemon runs body with a log, and with --http answering from start to end.
func (f *daemonFlags) asDaemon(ctx context.Context, console *Console, prefix messages.Prefix, body func(daemon) error) error {
	if err := f.Streams.Validate(); err != nil {
		return misuseError{err}
	}
	paceCollector(workerGarbage)
	d := daemon{Config: bus.Config{Prefix: prefix, Streams: f.Streams, Log: console.log(f.LogLevel)}}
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

func (d daemon) monitored(address string, body func(daemon) error) error {
	if address == "" {
		return body(d)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("--http: %w", err)
	}
	d.Metrics = telemetry.New()
	d.Metrics.Ready("process", func() error { return errors.New("starting") })
	server := &http.Server{
		Handler: d.Metrics.Handler(), ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 5 * time.Minute,
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			d.Log.Error("cannot serve HTTP", "error", err)
		}
	}()
	defer server.Close() //nolint:errcheck // the process is ending
	d.Log.Info("serving metrics and health checks", "url", "http://"+listener.Addr().String())
	return body(d)
}

// run runs services on nc until ctx ends, and calls ready once they all take work.
func (d daemon) run(ctx context.Context, nc *nats.Conn, services []service, ready func()) error {
	// NATS gives up on a connection for good when its credentials are refused.
	closed := nc.StatusChanged(nats.CLOSED)
	b, err := bus.Open(ctx, nc, d.Config)
	if err == nil && d.watchStreams != nil {
		_, err = b.CreateWatchStreams(ctx, d.Streams, *d.watchStreams)
	}
	if err != nil {
		return err
	}
	d.watch(b, services)
	return runServices(ctx, b, func() error {
		d.Metrics.Ready("process", func() error {
			if ctx.Err() != nil {
				return errors.New("stopping")
			}
			return nil
		})
		ready()
		select {
		case <-ctx.Done():
			d.Log.Info("stopping")
			return nil
		case <-closed:
			return errors.Join(nats.ErrConnectionClosed, nc.LastError())
		}
	}, services...)
}

// watch reports every kind's backlog, so that a kind with no worker left has one too.
func (d daemon) watch(b *bus.Bus, services []service) {
	connected := func() error {
		if !b.Conn.IsConnected() {
			return errors.New("not connected")
		}
		return nil
	}
	d.Metrics.Ready("nats", connected)
	for _, kind := range admin.Kinds {
		d.Metrics.Queue(kind.Name, func(ctx context.Context) (telemetry.Backlog, error) {
			if err := connected(); err != nil {
				return telemetry.Backlog{}, err
			}
			return kind.Backlog(ctx, b.Store)
		})
	}
	for _, s := range services {
		d.Metrics.Expect(s.Name, s.RPC)
	}
}
