package cli

import (
	"log/slog"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// natsFlags name the deployment that a command works on.
type natsFlags struct{ daemon.NATSFlags }

// withStore runs use against the deployment.
func (f *natsFlags) withStore(console *daemon.Console, use func(*store.Store) error) error {
	log := console.Log(slog.LevelWarn)
	nc, err := f.Connect("sdtw", log)
	if err != nil {
		return err
	}
	defer nc.Close()
	s, err := store.NewInDomain(nc, f.Prefix, f.Domain)
	if err != nil {
		return err
	}
	s.Log = log
	return s.Explain(use(s))
}

// withClient is withStore for what the public client can do.
func (f *natsFlags) withClient(console *daemon.Console, use func(*client.Client) error) error {
	return f.withStore(console, func(s *store.Store) error {
		c, err := client.NewWithOptions(s.Conn, s.Prefix, client.Options{Domain: string(s.Domain), Log: s.Log})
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
