package bus

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"
)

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
