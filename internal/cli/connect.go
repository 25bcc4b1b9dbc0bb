package cli

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/access"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

type prefixFlag struct {
	Prefix messages.Prefix `group:"Deployment" env:"SDTW_PREFIX" default:"sdtw" help:"First token of every subject."`
}

// natsFlags name a deployment.
type natsFlags struct {
	NATS string `group:"Deployment" name:"nats" env:"NATS_URL" placeholder:"URL" help:"NATS servers, separated by commas. Without it, a command that compares files runs its own, and others use nats://127.0.0.1:4222."`
	prefixFlag
	Access access.Client `group:"Credentials" embed:""`
}

func (f *natsFlags) connect(name string, log *slog.Logger, more ...nats.Option) (*nats.Conn, error) {
	options, err := f.Access.Options()
	if err != nil {
		return nil, misuseError{err}
	}
	// A server that was started just before us needs a moment.
	for start := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		nc, err := bus.Connect(cmp.Or(f.NATS, nats.DefaultURL), name, log, append(options, more...)...)
		if !errors.Is(err, nats.ErrNoServers) || time.Since(start) > 2*time.Second {
			return nc, err
		}
	}
}

// withStore runs use against the deployment.
func (f *natsFlags) withStore(console *Console, use func(*store.Store) error) error {
	nc, err := f.connect("sdtw", console.log(slog.LevelWarn))
	if err != nil {
		return err
	}
	defer nc.Close()
	s, err := store.New(nc, f.Prefix)
	if err != nil {
		return err
	}
	return use(s)
}

// withClient is withStore for what the public client can do.
func (f *natsFlags) withClient(console *Console, use func(*client.Client) error) error {
	return f.withStore(console, func(s *store.Store) error {
		c, err := client.New(s.Conn, f.Prefix)
		if err != nil {
			return err
		}
		return use(c)
	})
}

// collectionName is checked as soon as it is parsed.
type collectionName string

// Validate is called by kong.
func (n collectionName) Validate() error { return messages.ValidateToken("collection", string(n)) }

// storedFlags name a collection of a deployment.
type storedFlags struct {
	natsFlags
	Collection collectionName `group:"Deployment" default:"default" help:"The collection."`
}
