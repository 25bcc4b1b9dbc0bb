//go:build unix

package watcher_test

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
)

// Each host has a hump of 40 points in every 100, at a phase of its own, so that at
// any moment some occurrences have begun and others are held as candidates.
const hosts, period, phaseStep = 25, 100, 4

type fleet struct {
	deployment
	sent int
}

func (f *fleet) advance(points int) {
	cycle := slices.Concat(hump(40), calm(period-40))
	for range points {
		var lines strings.Builder
		for host := range hosts {
			value := 10.0
			if at := f.sent - host*phaseStep; at >= 0 {
				value = cycle[at%period]
			}
			lines.WriteString(line(fmt.Sprint(host), f.sent, value))
		}
		f.publish(f.Prefix.SamplesInflux(), lines.String())
		f.sent++
	}
}

// check waits for the occurrences that ended long enough ago to be settled, and
// then wants each of them once, and no other twice or out of place.
func (f *fleet) check() {
	f.t.Helper()
	var missing []string
	rig.Await(f.t, "every occurrence is detected", func() bool {
		counts := map[string]int{}
		for _, d := range f.detections(0) {
			counts[fmt.Sprint(d.Labels["host"], d.Start, d.End)]++
		}
		missing = nil
		for host := range hosts {
			for start := host * phaseStep; start < f.sent; start += period {
				occurrence := fmt.Sprint(fmt.Sprint(host), minute(start), minute(start+39))
				if counts[occurrence] == 0 && start+period+2 < f.sent {
					missing = append(missing, occurrence)
				}
				if counts[occurrence] == 1 {
					delete(counts, occurrence)
				}
			}
		}
		if len(counts) > 0 {
			f.t.Fatalf("doubled or out of place: %v", counts)
		}
		return missing == nil
	})
}

// shared waits until that many watchers are on the roster, all with work.
func (f *fleet) shared(watchers int) {
	f.t.Helper()
	bucket, err := f.JS.KeyValue(f.t.Context(), f.Name(store.Roster))
	bustest.Must(f.t, err)
	rig.Await(f.t, fmt.Sprint(watchers, " watchers share the work"), func() bool {
		table, _, err := roster.Read(f.t.Context(), bucket)
		owners := map[string]bool{}
		for _, share := range table.Shares {
			owners[share.Owner] = true
		}
		return err == nil && !owners[""] && len(owners) == watchers && len(table.Members) == watchers
	})
}

func TestNoDetectionIsLostOrDoubledWhenWatchersDie(t *testing.T) {
	t.Parallel()
	url := bustest.Server(t, 0).URL()
	f := &fleet{deployment: connect(t, url)}
	start := func() *rig.Process {
		return rig.Start(t, "watcher", "--nats", url, "--partitions=4", "--lease=1s", "--silence=10m").Ready()
	}
	a, b := start(), start()
	// Every takeover then comes after JetStream has forgotten any message ids.
	info, err := f.Info(t.Context(), store.Detections)
	bustest.Must(t, err)
	config := info.Config
	config.Duplicates = 100 * time.Millisecond
	_, err = f.JS.UpdateStream(t.Context(), config)
	bustest.Must(t, err)
	bustest.Must(t, f.send(humpPattern(time.Minute)))

	// One of the two is the lead. Each dies with detections that no checkpoint holds,
	// and with more in flight.
	for _, victim := range []*rig.Process{a, b} {
		f.shared(2)
		f.advance(230)
		f.check()
		f.advance(57)
		victim.Kill()
		f.advance(130)
		f.check()
		victim.Restart().Ready()
	}

	// One is frozen, and wakes after its journals have been read and trimmed.
	f.shared(2)
	f.advance(40)
	bustest.Must(t, syscall.Kill(a.Pid(), syscall.SIGSTOP))
	f.advance(330)
	f.check()
	b.Stop().Restart().Ready()
	f.advance(130)
	bustest.Must(t, syscall.Kill(a.Pid(), syscall.SIGCONT))
	f.shared(2)
	f.advance(130)
	f.check()

	a.Kill()
	b.Kill()
	f.advance(130)
	a.Restart().Ready()
	f.check()
	a.Stop()
	f.check()
}
