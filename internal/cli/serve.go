package cli

import (
	"context"
	"errors"
	"log/slog"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/matcher"
)

type serveCmd struct {
	Listen     string `default:"127.0.0.1:4222" help:"Address for NATS clients. Port 0 picks a free one."`
	Data       string `placeholder:"DIR" help:"Folder for the streams. Without it they are removed at exit."`
	BrokerOnly bool   `help:"Run only NATS, for extractors and matchers that run elsewhere."`
	prefixFlag
	workerFlags
	Tuning matcher.Tuning `group:"Matcher" embed:""`
}

func (c *serveCmd) Run(ctx context.Context, console *Console) error {
	extract, match, err := c.services(c.Tuning)
	if err != nil {
		return err
	}
	if c.Listen == "" {
		return misuse("--listen needs a host and a port")
	}
	services := []starter{extract, match}
	if c.BrokerOnly {
		services = nil
	}
	log := console.log(slog.LevelInfo)
	return embed(ctx, bus.ServerConfig{Listen: c.Listen, Data: c.Data, Log: log}, bus.Config{Prefix: c.Prefix, Streams: c.Streams, Log: log}, services,
		func(server *bus.Server) error {
			if c.Data == "" {
				log.Warn("without --data, stored series are removed at exit")
			}
			if !server.Loopback() {
				log.Warn("anyone who can reach this address can read and change everything")
			}
			log.Info("sdtw is ready", "url", server.URL(), "prefix", c.Prefix)
			<-ctx.Done()
			log.Info("stopping")
			return nil
		})
}

// embed runs a server and services in this process for as long as during does.
func embed(ctx context.Context, sc bus.ServerConfig, bc bus.Config, services []starter, during func(*bus.Server) error) (err error) {
	server, err := bus.StartServer(sc)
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
	b, err := bus.Open(ctx, nc, bc)
	if err != nil {
		return err
	}
	if err := runServices(ctx, b, func() error { return during(server) }, services...); err != nil {
		return err
	}
	return nc.Flush() // the last acknowledgements
}
