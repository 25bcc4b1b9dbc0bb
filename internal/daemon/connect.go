package daemon

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/access"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// DeploymentFlags name one of the deployments that a server can reach.
type DeploymentFlags struct {
	Prefix messages.Prefix `group:"Deployment" env:"SDTW_PREFIX" default:"sdtw" help:"First token of every subject."`
	Domain store.Domain    `group:"Deployment" name:"js-domain" env:"SDTW_JS_DOMAIN" placeholder:"NAME" help:"JetStream domain of the streams, such as that of a leaf node's hub."`
}

// NATSFlags name a deployment.
type NATSFlags struct {
	NATS string `group:"Deployment" name:"nats" env:"NATS_URL" placeholder:"URL" help:"NATS servers, separated by commas. Without it, a command that compares files runs its own, and others use nats://127.0.0.1:4222."`
	DeploymentFlags
	Access access.Client `group:"Credentials" embed:""`
}

// Connect reaches the deployment under a name that the server shows.
func (f *NATSFlags) Connect(name string, log *slog.Logger, more ...nats.Option) (*nats.Conn, error) {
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
