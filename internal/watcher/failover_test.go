//go:build unix

package watcher_test

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
	"github.com/sdtw/sdtw/messages"
)

// Each host has a hump of 40 points in every 100, at a phase of its own, so that at
// any moment some occurrences have begun and others are held as candidates.
const hosts, period, phaseStep = 25, 100, 4

// stalled is a further host, whose humps stop soon after their top and stay there.
const stalled = hosts

// scoredHump is at another level than the hosts' humps, and has another size and speed.
func scoredHump() messages.Pattern {
	p := messages.Pattern{ID: "scored", Step: messages.Duration(time.Minute), Normalize: "z", Stretch: 2, MinScore: new(0.99), Early: 0.6}
	for _, v := range hump(30) {
		p.Values = append(p.Values, 1000+v/7)
	}
	return p
}

type fleet struct {
	deployment
	sent int
	// steady gets the same samples and never fails. want is what it has found of scoredHump.
	steady *detect.Engine
	want   []messages.Detection
}

func (f *fleet) advance(points int) {
	cycle := slices.Concat(hump(40), calm(period-40))
	for range points {
		var lines strings.Builder
		for host := range hosts + 1 {
			value := 10.0
			if at := f.sent - host*phaseStep; host == stalled {
				value = cycle[min(f.sent%period, 25)]
			} else if at >= 0 {
				value = cycle[at%period]
			}
			lines.WriteString(line(fmt.Sprint(host), f.sent, value))
			key := labels.Key(fmt.Sprint("cpu_usage\xffhost\xff", host))
			f.steady.Add(sample.Sample{Key: key, Time: minute(f.sent).UnixNano(), Value: value, Kind: sample.Gauge})
		}
		f.publish(f.Prefix.SamplesInflux(), lines.String())
		f.sent++
	}
	f.want = append(f.want, f.steady.Output().Detections...)
}

func (f *fleet) check() {
	f.t.Helper()
	f.checkPlain()
	f.checkScored()
}

func (f *fleet) detectionsOf(pattern string) []messages.Detection {
	return slices.DeleteFunc(f.detections(0), func(d messages.Detection) bool { return d.Pattern != pattern })
}

// checkPlain waits for the occurrences that ended long enough ago to be settled, and
// then wants each of them once, and no other twice or out of place.
func (f *fleet) checkPlain() {
	f.t.Helper()
	var missing []string
	rig.Await(f.t, "every occurrence is detected", func() bool {
		counts := map[string]int{}
		for _, d := range f.detectionsOf("hump") {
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

// checkScored wants of each host just what it gives without a fault, in the same order.
func (f *fleet) checkScored() {
	f.t.Helper()
	describe := func(all []messages.Detection) map[string][]string {
		byHost := map[string][]string{}
		for _, d := range all {
			byHost[d.Series] = append(byHost[d.Series], fmt.Sprint(d.Start, d.End, d.Distance, *d.Score, d.Provisional))
		}
		return byHost
	}
	want := describe(f.want)
	rig.Await(f.t, "every scored occurrence is detected", func() bool {
		stored := f.detectionsOf("scored")
		for host, got := range describe(stored) {
			if len(got) > len(want[host]) || !slices.Equal(got, want[host][:len(got)]) {
				f.t.Fatalf("%s has %q, want %q", host, got, want[host])
			}
		}
		return len(stored) == len(f.want)
	})
}

// checkProvisional wants each hump announced before its end and then confirmed once, and
// each stalled one only announced. A new lead must show just the unconfirmed as provisional.
func (f *fleet) checkProvisional() {
	f.t.Helper()
	stored, w := f.detectionsOf("scored"), f.watch("--silence=10m", "--alert-for=1h")
	rig.Await(f.t, "the lead shows alerts", func() bool { return w.metric("sdtw_alert") > 0 })
	for host := range hosts + 1 {
		own := slices.DeleteFunc(slices.Clone(stored), func(d messages.Detection) bool { return d.Labels["host"] != fmt.Sprint(host) })
		for start := host * phaseStep % period; start+period < f.sent; start += period {
			var marks []bool
			for _, d := range own {
				if d.End.After(minute(start)) && d.Start.Before(minute(start+39)) && (!d.Provisional || d.End.Before(minute(start+39))) {
					marks = append(marks, d.Provisional)
				}
			}
			want := []bool{true, false}
			if host == stalled {
				want = want[:1]
			}
			if !slices.Equal(marks, want) {
				f.t.Errorf("host %d, from %d on: provisional is %v, want %v", host, start, marks, want)
			}
		}
		if firing := w.metric("sdtw_alert", "scored", fmt.Sprint(host), "true") > 0; firing != own[len(own)-1].Provisional {
			f.t.Errorf("host %d: a provisional alert is %v after %+v", host, firing, own[len(own)-1])
		}
	}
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
	f := &fleet{deployment: connect(t, url), steady: detect.New(detect.Settings{MaxSeries: hosts + 1, Reorder: 8, MaxGap: 10})}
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
	bustest.Must(t, f.send(scoredHump()))
	bustest.Must(t, f.steady.SetPattern(detect.Record{Revision: 1, Pattern: scoredHump()}))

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
	f.checkProvisional()
}
