package cli

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/watcher"
)

type serveCmd struct {
	Listen     string          `default:"127.0.0.1:4222" help:"Address for NATS clients. Port 0 picks a free one. Any but loopback needs authentication."`
	Data       string          `placeholder:"DIR" help:"Folder for the streams. Without it they are removed at exit."`
	SyncAlways bool            `help:"Sync each write to disk before it is acknowledged, so that a power cut loses none. Slower. Needs --data."`
	BrokerOnly bool            `help:"Run only NATS, for services that run elsewhere."`
	Access     embedded.Access `group:"What clients must present" embed:""`
	daemon.DeploymentFlags
	daemon.Flags
	serveWebFlags
	// The extractor and the watcher share those of the matcher's flags that they have too.
	Matcher  matcher.Config  `embed:""`
	Watching watcher.Options `embed:""`
}

func extractorBeside(m matcher.Config) extractor.Config {
	return extractor.Config{State: m.State, Policy: m.Policy, Limits: m.Limits, Extraction: m.Extraction}
}

func (c *serveCmd) Run(ctx context.Context, console *daemon.Console) error {
	if c.Listen == "" {
		return daemon.Misuse("--listen needs a host and a port")
	}
	if c.SyncAlways && c.Data == "" {
		return daemon.Misuse("--sync-always needs --data, or the streams are removed at exit")
	}
	config := embedded.Config{Listen: c.Listen, Hold: true, Data: c.Data, SyncAlways: c.SyncAlways, Domain: c.Domain, Access: c.Access}
	if err := config.Check(); err != nil {
		return daemon.Misuse("%w", err)
	}
	page, err := c.listenForPage()
	if err != nil {
		return err
	}
	defer page.close()
	var services []daemon.Service
	heap := daemon.BrokerHeap()
	if !c.BrokerOnly {
		heap = daemon.Heap{Percent: daemon.GOGC}
		services = c.services()
	}
	return c.Daemon(ctx, console, heap, func(d *daemon.Daemon) error {
		config.Log = d.Log
		return embed(config, func(server *embedded.Server, nc *nats.Conn) error {
			defer page.close()
			return d.Run(ctx, nc, c.DeploymentFlags, func(b *bus.Bus) error { return c.open(ctx, b, server, page) }, services...)
		})
	})
}

func (c *serveCmd) services() []daemon.Service {
	watching := watcher.Config{State: c.Matcher.State, Drain: c.Matcher.Drain, Options: c.Watching}
	return []daemon.Service{extractorBeside(c.Matcher), c.Matcher, watching}
}

// open lets clients in, once every stream exists.
func (c *serveCmd) open(ctx context.Context, b *bus.Bus, server *embedded.Server, page *servedPage) error {
	if c.BrokerOnly {
		if _, err := b.CreateForWatchers(ctx, b.Streams, c.Watching.WatchStreams); err != nil {
			return err
		}
	}
	if err := server.Open(); err != nil {
		return err
	}
	if err := page.start(server, c.DeploymentFlags, b.Log); err != nil {
		return err
	}
	if a := c.Access; c.Page.Web != "" && c.Page.WebToken == "" && (a.User+a.Token+a.ClientCA != "" || len(a.AllowNKey) > 0) {
		b.Log.Warn("without --web-token, anyone on this machine can use the page, whatever NATS asks of its clients")
	}
	if c.Data == "" {
		b.Log.Warn("without --data, stored series are removed at exit")
	}
	if !server.Loopback() && c.Access.ServerCert == "" {
		b.Log.Warn("without --server-cert, credentials and data cross the network in the clear")
	}
	b.Log.Info("sdtw is ready", "url", server.URL(), "prefix", c.Prefix, "sync", server.Syncs())
	return nil
}

// embed runs a server in this process for as long as during does, and gives that
// a connection for services.
func embed(config embedded.Config, during func(*embedded.Server, *nats.Conn) error) (err error) {
	server, err := embedded.Start(config)
	if err != nil {
		return err
	}
	defer func() {
		if failed := server.Close(); failed != nil {
			err = errors.Join(err, failed)
		}
	}()
	nc, err := server.Connect("sdtw services")
	if err != nil {
		return err
	}
	defer nc.Close()
	if err := during(server, nc); err != nil {
		return err
	}
	return nc.Flush() // the last acknowledgements
}
