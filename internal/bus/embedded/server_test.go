package embedded_test

import (
	"bufio"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/access"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestOnlyLoopbackNeedsNoAuthentication(t *testing.T) {
	t.Parallel()
	for address, loopback := range map[string]bool{
		"127.0.0.1:1": true, "127.9.9.9:1": true, "[::1]:1": true, "localhost:1": true,
		":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "localhost.example:1": false,
	} {
		config := embedded.Config{Listen: address}
		if err := config.Check(); (err == nil) != loopback {
			t.Errorf("%s: %v", address, err)
		}
		config.Access.Login = access.Login{Token: "token"}
		bustest.Must(t, config.Check())
	}
}

func TestOldServerIsRefused(t *testing.T) {
	t.Parallel()
	version, err := exec.Command("nats-server", "--version").Output()
	if err != nil || !regexp.MustCompile(`v2\.(\d|10)\.`).Match(version) {
		t.Skip("needs a nats-server older than 2.11 on the PATH, such as Debian 12's")
	}
	old := exec.CommandContext(t.Context(), "nats-server", "--addr", "127.0.0.1", "--port", "-1", "--jetstream", "--store_dir", t.TempDir())
	log, err := old.StderrPipe()
	bustest.Must(t, err)
	bustest.Must(t, old.Start())
	t.Cleanup(func() { _ = old.Wait() }) // killed
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if _, address, found := strings.Cut(lines.Text(), "client connections on "); found {
			if _, err := bus.Connect(address, "test", bustest.Quiet); err == nil || !strings.Contains(err.Error(), "needs 2.11 or later") {
				t.Errorf("got %v", err)
			}
			return
		}
	}
	t.Error("the server did not listen")
}
