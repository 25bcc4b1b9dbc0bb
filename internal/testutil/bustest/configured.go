package bustest

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// Configured is a server that reads a configuration file, as an operator's does.
type Configured struct {
	*server.Server
	t      testing.TB
	folder string
}

// Configure starts a server on loopback, until the test ends. In config, $DATA is a folder for JetStream.
func Configure(t testing.TB, config string) *Configured {
	t.Helper()
	c := &Configured{t: t, folder: t.TempDir()}
	options, err := server.ProcessConfigFile(c.write(config))
	Must(t, err)
	options.NoSigs, options.NoLog = true, true
	c.Server, err = server.NewServer(options)
	Must(t, err)
	Start(t, c.Server)
	return c
}

// Reconfigure has the server reload its file with new contents.
func (c *Configured) Reconfigure(config string) {
	c.t.Helper()
	c.write(config)
	Must(c.t, c.Reload())
}

func (c *Configured) write(config string) (path string) {
	path = filepath.Join(c.folder, "nats.conf")
	config = os.Expand(config, func(name string) string {
		if name == "DATA" {
			return fmt.Sprintf("%q", c.folder)
		}
		return "$" + name
	})
	Must(c.t, os.WriteFile(path, []byte("listen: \"127.0.0.1:-1\"\n"+config), 0o600))
	return path
}
