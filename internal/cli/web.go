package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/limits"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/web"
	"github.com/sdtw/sdtw/messages"
)

const defaultWebAddress = "127.0.0.1:8422"

type webCmd struct {
	Sets    []string    `arg:"" name:"set" optional:"" sep:"none" help:"What the page opens with: files, folders, - for standard input, or promql:QUERY. They are read once."`
	Options web.Options `group:"Web" embed:""`
	inputFlags
	pointFlags    `set:"omit=rate"`
	Limits        limits.Message `group:"Limits" embed:"" set:"omit=max-feature-points max-message-mib"`
	RequestLimits limits.Request `group:"Limits" embed:"" set:"omit=max-path-steps"`
	natsFlags
}

func (c *webCmd) Run(ctx context.Context, console *daemon.Console) error {
	chosen := c.Options.Web != ""
	c.Options.Web = cmp.Or(c.Options.Web, defaultWebAddress)
	if err := c.Options.Check(); err != nil {
		return daemon.Misuse("%w", err)
	}
	config, err := c.config(ctx, console)
	if err != nil {
		return err
	}
	listener, err := c.Options.Listen()
	if err != nil && !chosen { // taken, most likely by another page
		c.Options.Web = "127.0.0.1:0"
		listener, err = c.Options.Listen()
	}
	if err != nil {
		return err
	}
	defer listener.Close() //nolint:errcheck // the server may have closed it
	run := func(s *store.Store) error {
		closed := s.Conn.StatusChanged(nats.CLOSED)
		config.Store = s
		stop, err := listener.Serve(config)
		if err != nil {
			return err
		}
		defer stop()
		address, _ := listener.URL()
		if _, err := fmt.Fprintln(console.Out, address); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-closed:
			return errors.Join(nats.ErrConnectionClosed, s.Conn.LastError())
		}
	}
	if c.NATS == "" {
		return c.withOwnServices(ctx, console, &config, run)
	}
	return c.withStore(console, func(s *store.Store) error {
		// By its scheme and name, which TLS needs, but without its user.
		u, err := url.Parse(s.Conn.ConnectedUrl())
		if err != nil || u.Host == "" {
			return nats.ErrDisconnected
		}
		config.DeploymentFlags = deploymentArguments(u.Scheme+"://"+u.Host, c.DeploymentFlags)
		return run(s)
	})
}

// config reads the sets.
func (c *webCmd) config(ctx context.Context, console *daemon.Console) (web.Config, error) {
	config := web.Config{
		Limits: c.Limits, RequestLimits: c.RequestLimits, Counters: c.Counters, MaxGap: c.MaxGap,
		Input: web.Input{Spacing: c.Files.Spacing, Flags: c.Files.Flags(), From: c.From, To: c.To},
	}
	if err := cmp.Or(c.checkPoints(), c.addPrometheus(&config)); err != nil {
		return config, err
	}
	if len(c.Sets) == 0 && (c.From+c.To != "" || len(config.Input.Flags) > 0) {
		return config, daemon.Misuse("the flags for files need a SET; the page takes its own for a file that is dropped there")
	}
	c.Files.KeepHoles = true
	for i, name := range c.Sets {
		if slices.Contains(c.Sets[:i], name) {
			return config, daemon.Misuse("%s is given twice", name)
		}
		set, err := c.readWithNotes(ctx, name, *console)
		if err != nil {
			return config, err
		}
		config.Files = append(config.Files, web.File{Name: name, Set: set})
	}
	return config, nil
}

// readWithNotes also returns what it prints.
func (f *inputFlags) readWithNotes(ctx context.Context, name string, console daemon.Console) (set dataset.Set, err error) {
	var notes strings.Builder
	console.Err = io.MultiWriter(console.Err, &notes)
	set.Series, err = f.read(ctx, name, &console)
	set.Notes = strings.FieldsFunc(notes.String(), func(r rune) bool { return r == '\n' })
	return set, err
}

// addPrometheus lets the page query the server of these flags, if they name one.
func (f inputFlags) addPrometheus(config *web.Config) error {
	if f.Prometheus == "" {
		return nil
	}
	u, err := url.Parse(f.Prometheus)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return daemon.Misuse("--prometheus must be a URL, such as http://127.0.0.1:9090")
	}
	// Without the user and the query, which may hold a secret.
	config.PrometheusFlags = []string{"--prometheus", u.Scheme + "://" + u.Host + u.EscapedPath()}
	config.Query = func(ctx context.Context, expr, from, to string) (dataset.Set, error) {
		one := f // each query has its own now, and its own step
		one.From, one.To, one.Files = from, to, dataset.Options{KeepHoles: true}
		return one.readWithNotes(ctx, promqlPrefix+expr, daemon.Console{Err: io.Discard})
	}
	return nil
}

// deploymentArguments names a deployment in a command, without credentials.
func deploymentArguments(address string, where daemon.DeploymentFlags) (arguments []string) {
	if address != nats.DefaultURL && address != "" {
		arguments = []string{"--nats", address}
	}
	if where.Prefix != messages.DefaultPrefix {
		arguments = append(arguments, "--prefix", string(where.Prefix))
	}
	if where.Domain != "" {
		arguments = append(arguments, "--js-domain", string(where.Domain))
	}
	return arguments
}

// withOwnServices runs what `sdtw serve` does, until use returns.
func (c *webCmd) withOwnServices(ctx context.Context, console *daemon.Console, page *web.Config, use func(*store.Store) error) error {
	var own serveCmd
	if err := cmp.Or(defaults.Fill(&own.Matcher), defaults.Fill(&own.Watching)); err != nil {
		return err
	}
	own.Matcher.Limits.MaxPoints, own.Matcher.Limits.MaxChannels, own.Matcher.Limits.MaxNesting = c.Limits.MaxPoints, c.Limits.MaxChannels, c.Limits.MaxNesting
	own.Matcher.RequestLimits.MaxTargets, own.Matcher.RequestLimits.MaxCells = c.RequestLimits.MaxTargets, c.RequestLimits.MaxCells
	own.Watching.MaxGap, own.Watching.CounterNames = c.MaxGap, c.Counters
	page.MaxAhead, page.Temporary = own.Watching.MaxAhead, true

	log := console.Log(slog.LevelWarn)
	config := embedded.Config{Domain: c.Domain, Log: log}
	if c.Options.WebToken == "" { // or this would be a way round the token
		config.Listen = "127.0.0.1:0"
	}
	return embed(config, func(server *embedded.Server, nc *nats.Conn) error {
		b, err := bus.Open(ctx, nc, bus.Config{Prefix: c.Prefix, Domain: c.Domain, Log: log})
		if err != nil {
			return err
		}
		if page.Closed = config.Listen == ""; !page.Closed {
			page.DeploymentFlags = deploymentArguments(server.URL(), c.DeploymentFlags)
		}
		return daemon.RunServices(ctx, b, own.services(), func([]bus.Worker) error {
			s, err := connectPage(server, c.DeploymentFlags, log)
			if err != nil {
				return err
			}
			defer s.Conn.Close()
			return use(s)
		})
	})
}

// connectPage gives the page a connection of its own, so that its faults do not count as the services'.
func connectPage(server *embedded.Server, where daemon.DeploymentFlags, log *slog.Logger) (*store.Store, error) {
	nc, err := server.Connect("sdtw web")
	if err != nil {
		return nil, err
	}
	s, err := store.NewInDomain(nc, where.Prefix, where.Domain)
	if err != nil {
		nc.Close()
		return nil, err
	}
	s.Log = log
	return s, nil
}
