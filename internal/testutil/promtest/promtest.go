// Package promtest gives tests a Prometheus with a history.
package promtest

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// Start runs a real server on loopback that holds the given OpenMetrics text, and returns its URL.
func Start(t *testing.T, metrics string) string {
	for _, program := range []string{"prometheus", "promtool"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("needs %s, from Debian's package prometheus", program)
		}
	}
	dir := t.TempDir()
	input, config, data := filepath.Join(dir, "input"), filepath.Join(dir, "config.yml"), filepath.Join(dir, "data")
	bustest.Must(t, os.WriteFile(input, []byte(metrics+"# EOF\n"), 0o600))
	bustest.Must(t, os.WriteFile(config, nil, 0o600))
	if out, err := exec.CommandContext(t.Context(), "promtool", "tsdb", "create-blocks-from", "openmetrics", input, data).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	bustest.Must(t, err)
	bustest.Must(t, free.Close())
	server := exec.CommandContext(t.Context(), "prometheus", "--config.file", config, "--storage.tsdb.path", data, "--web.listen-address", free.Addr().String())
	bustest.Must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // killed with the test's context

	address := "http://" + free.Addr().String()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if response, err := http.Get(address + "/-/ready"); err == nil {
			bustest.Must(t, response.Body.Close())
			if response.StatusCode == http.StatusOK {
				return address
			}
		}
	}
	t.Fatal("Prometheus did not become ready")
	return ""
}
