// Package bus runs services on NATS JetStream: it creates the streams, gives
// Watermill a Publisher and a Subscriber for them, rejects what a handler cannot
// take, and embeds a server.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/telemetry"
	"github.com/sdtw/sdtw/messages"
)

// Config describes a deployment.
type Config struct {
	Prefix messages.Prefix
	// Memory creates streams that are lost when the server stops.
	Memory  bool
	Streams Streams
	Log     *slog.Logger
	// Metrics may be nil.
	Metrics *telemetry.Metrics
}

// Bus is a connection to a deployment whose streams exist.
type Bus struct {
	*store.Store
	Log     *slog.Logger
	Metrics *telemetry.Metrics
}

// Open checks the server, and creates the streams and buckets that it lacks. It
// waits for a cluster that is still electing its leaders.
func Open(ctx context.Context, nc *nats.Conn, cfg Config) (*Bus, error) {
	if err := checkVersion(nc.ConnectedServerVersion()); err != nil {
		return nil, err
	}
	s, err := store.New(nc, cfg.Prefix)
	if err != nil {
		return nil, err
	}
	b := &Bus{Store: s, Log: cfg.Log, Metrics: cfg.Metrics}
	if err := b.createStreams(ctx, cfg.Streams, cfg.Memory); err != nil {
		return nil, err
	}
	return b, nil
}

// checkVersion asks for 2.11, the first that can expire a single message, as a
// tombstone needs.
func checkVersion(version string) error {
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err != nil || major < 2 || major == 2 && minor < 11 {
		return fmt.Errorf("the NATS server is version %q; sdtw needs 2.11 or later", version)
	}
	return nil
}

// Connect reaches one of a comma-separated list of servers, refuses one that is
// too old, and from then on reconnects without end.
func Connect(urls, name string, log *slog.Logger, options ...nats.Option) (*nats.Conn, error) {
	nc, err := nats.Connect(urls, append([]nats.Option{
		nats.Name(name),
		nats.MaxReconnects(-1),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost the connection to NATS", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("reconnected to NATS") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS reports", "error", err) }),
	}, options...)...)
	if errors.As(err, new(*url.Error)) {
		// The parser's own words may quote a password.
		return nil, errors.New("the NATS address is not a URL; percent-encode a password in it, or use --password")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach NATS at %s: %w", hosts(urls), err)
	}
	if err := checkVersion(nc.ConnectedServerVersion()); err != nil {
		nc.Close()
		return nil, err
	}
	return nc, nil
}

// hosts leaves out the passwords and tokens that URLs may hold.
func hosts(urls string) string {
	list := strings.Split(urls, ",")
	for i, u := range list {
		list[i] = u[strings.LastIndexByte(u, '@')+1:]
	}
	return strings.Join(list, ",")
}
