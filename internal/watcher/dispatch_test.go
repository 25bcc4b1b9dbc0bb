package watcher

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/watcher/sample"
)

func TestCoarseTimesAreWarnedOfOnce(t *testing.T) {
	const now = 1_800_000_000
	for at, want := range map[int64]int{now: 1, now * 1e3: 1, now * 1e6: 1, now * 1e9: 0} {
		var log strings.Builder
		d := dispatcher{watcher: &watcher{bus: &bus.Bus{Log: slog.New(slog.NewTextHandler(&log, nil))}}}
		for range 3 {
			d.doubtPrecision([]sample.Sample{{Key: "cpu", Time: at}})
		}
		if got := strings.Count(log.String(), "nanoseconds"); got != want {
			t.Errorf("the time %d got %d warnings, want %d", at, got, want)
		}
	}
}
