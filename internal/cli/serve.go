package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/access"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/watcher"
)

type serveCmd struct {
	Listen     string        `default:"127.0.0.1:4222" help:"Address for NATS clients. Port 0 picks a free one. Any but loopback needs authentication."`
	Data       string        `placeholder:"DIR" help:"Folder for the streams. Without it they are removed at exit."`
	BrokerOnly bool          `help:"Run only NATS, for services that run elsewhere."`
	Access     access.Server `group:"What clients must present" embed:""`
	prefixFlag
	daemonFlags
	workerFlags
	Tuning   matcher.Tuning  `group:"Matcher" embed:""`
	Watching watcher.Options `embed:""`
}

func (c *serveCmd) Run(ctx context.Context, console *Console) error {
	extract, match, err := c.services(c.Tuning)
	if err != nil {
		return err
	}
	watch, err := watcherService(c.Watching, c.Streams, c.Policy.Drain)
	if err != nil {
		return err
	}
	if c.Listen == "" {
		return misuse("--listen needs a host and a port")
	}
	config := bus.ServerConfig{Listen: c.Listen, Hold: true, Data: c.Data, Access: c.Access}
	if err := config.Check(); err != nil {
		return misuseError{err}
	}
	services := []service{extract, match, watch}
	if c.BrokerOnly {
		services = nil
	}
	return c.asDaemon(ctx, console, c.Prefix, func(d daemon) error {
		config.Log = d.Log
		if c.BrokerOnly {
			d.watchStreams = &c.Watching.WatchStreams
		}
		return embed(config, func(server *bus.Server, nc *nats.Conn) error {
			ctx, stop := context.WithCancel(ctx)
			defer stop()
			var shut error
			err := d.run(ctx, nc, services, func() {
				if shut = server.Open(); shut != nil {
					stop()
					return
				}
				if c.Data == "" {
					d.Log.Warn("without --data, stored series are removed at exit")
				}
				if !server.Loopback() && c.Access.ServerCert == "" {
					d.Log.Warn("without --server-cert, credentials and data cross the network in the clear")
				}
				d.Log.Info("sdtw is ready", "url", server.URL(), "prefix", c.Prefix)
			})
			return cmp.Or(shut, err)
		})
	})
}

// embed runs a server in this process for as long as during does, and gives that
// a connection for services.
func embed(config bus.ServerConfig, during func(*bus.Server, *nats.Conn) error) (err error) {
	server, err := bus.StartServer(config)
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
