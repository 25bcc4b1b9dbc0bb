package layout_test

import (
	"os/exec"
	"strings"
	"testing"
)

// The linter holds each package's own imports. This holds what they add up to.
func TestEachWorkerLinksOnlyItsOwnService(t *testing.T) {
	workers := []string{"extractor", "matcher", "watcher"}
	for _, worker := range workers {
		out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "../../cmd/"+worker).Output()
		if err != nil || !strings.Contains(string(out), "/internal/"+worker+"\n") {
			t.Fatalf("%s links %s (%v)", worker, out, err)
		}
		banned := []string{"/nats-server/", "gonum.org/v1/plot", "fonts/", "sdtw/internal/cli", "sdtw/internal/dataset", "excelize", "parquet-go"}
		for _, other := range workers {
			if other != worker {
				banned = append(banned, "sdtw/internal/"+other)
			}
		}
		for _, part := range banned {
			if strings.Contains(string(out), part) {
				t.Errorf("%s links %s", worker, part)
			}
		}
	}
}
