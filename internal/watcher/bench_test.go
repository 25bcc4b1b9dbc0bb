//go:build linux

package watcher_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/testutil/writetest"
	"github.com/sdtw/sdtw/messages"
)

const (
	loadSeries, loadRate = 100_000, 25_000
	loadStep             = loadSeries / loadRate * time.Second
	loadPatterns         = 10
	patternPoints        = 64
	// perRequest and senders are Prometheus' default batch, and a few of its shards.
	perRequest, senders = 2000, 5
)

// load is series that wander about a level, sent by remote write.
type load struct {
	b            *testing.B
	watcher      *rig.Process
	url, metrics string
	labels       [][]byte
	values       []float64
	step, sent   int
}

func wander(r *rand.Rand, from float64) float64 { return 50 + 0.95*(from-50) + r.NormFloat64() }

// send gives every series that many samples, stride steps apart, at a rate a
// second or with 0 at once. It returns when the watcher has handled them.
func (l *load) send(rounds, stride, rate int) (took time.Duration) {
	began := time.Now()
	var group errgroup.Group
	for sender := range senders {
		group.Go(func() error {
			r, request := rand.New(rand.NewPCG(uint64(l.step), uint64(sender))), []byte(nil)
			for n := sender * perRequest; n < rounds*loadSeries; n += senders * perRequest {
				at := epoch.Add(time.Duration(l.step+(n/loadSeries+1)*stride) * loadStep).UnixMilli()
				request = request[:0]
				for i := n % loadSeries; i < n%loadSeries+perRequest; i++ {
					l.values[i] = wander(r, l.values[i])
					request = writetest.AppendSeries(request, l.labels[i], writetest.Sample{Value: l.values[i], Time: at})
				}
				if rate > 0 {
					time.Sleep(time.Until(began.Add(time.Duration(n) * time.Second / time.Duration(rate))))
				}
				if status, err := post(http.DefaultClient, l.url, "", request); status != http.StatusNoContent {
					return fmt.Errorf("remote write gave %d: %w", status, err)
				}
			}
			return nil
		})
	}
	bustest.Must(l.b, group.Wait())
	l.step, l.sent = l.step+rounds*stride, l.sent+rounds*loadSeries
	l.await("the samples are handled", func() bool { return l.metric("sdtw_samples_total") >= float64(l.sent) })
	return time.Since(began)
}

// await looks seldom, since each look is work for the watcher.
func (l *load) await(what string, holds func() bool) {
	for end := time.Now().Add(5 * time.Minute); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(end) {
			l.b.Fatalf("still waiting until %s", what)
		}
	}
}

// total sums the number after each line's first word, where that has the prefix.
func total(text, prefix string) (sum float64) {
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); strings.HasPrefix(line, prefix) && len(fields) > 1 {
			value, _ := strconv.ParseFloat(fields[1], 64) // 0 shows in the report
			sum += value
		}
	}
	return sum
}

func (l *load) metric(name string) float64 { return total(get(l.metrics), name) }

func (l *load) peakMiB() float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", l.watcher.Pid()))
	bustest.Must(l.b, err)
	return total(string(status), "VmHWM") / 1024
}

// BenchmarkWatcher runs a server, an extractor and one watcher as processes, for
// some minutes. Every pattern runs on every series.
func BenchmarkWatcher(b *testing.B) {
	b.Run("z-stretch", func(b *testing.B) {
		benchmarkWatcher(b, messages.Pattern{Normalize: "z", Stretch: 2, MinScore: new(0.98)})
	})
	b.Run("none", func(b *testing.B) { benchmarkWatcher(b, messages.Pattern{MaxDistance: new(4.5)}) })
}

func benchmarkWatcher(b *testing.B, p messages.Pattern) {
	_, server := rig.Server(b, "--broker-only")
	rig.Start(b, "extractor", "--nats", server).Ready()
	receiver, metrics := rig.Address(b), rig.Address(b)
	l := &load{b: b, url: "http://" + receiver, metrics: "http://" + metrics + "/metrics", values: slices.Repeat([]float64{50}, loadSeries)}
	l.watcher = rig.Start(b, "watcher", "--nats", server, "--remote-write", receiver, "--http", metrics,
		"--live-step", loadStep.String(), "--alert-for=1s").Ready()
	d, r := connect(b, server), rand.New(rand.NewPCG(1, 2))
	for i := range loadPatterns {
		p.ID, p.Values, p.Step = fmt.Sprint(i), []float64{50}, messages.Duration(loadStep)
		for len(p.Values) < patternPoints {
			p.Values = append(p.Values, wander(r, p.Values[len(p.Values)-1]))
		}
		bustest.Must(b, d.send(p))
	}
	for i := range loadSeries {
		l.labels = append(l.labels, writetest.Labels("__name__", fmt.Sprint("node_metric_", i%100), "instance", fmt.Sprintf("host-%d.example:9100", i/100), "job", "node"))
	}
	// Sparse samples fill every history soonest, so that memory is at its most.
	l.send(30, 10, 0)
	// The ticks that queued behind those are old, and must not count toward the lag.
	l.send(1, 1, loadRate)
	fmt.Fprintln(os.Stderr, "the histories are full")

	const rounds = 10
	cpu, lag, batches := l.metric("process_cpu_seconds_total"), l.metric("sdtw_watcher_lag_seconds_sum"), l.metric("sdtw_watcher_lag_seconds_count")
	took := l.send(rounds, 1, loadRate)
	b.ReportMetric(rounds*loadSeries/took.Seconds(), "paced-samples/s")
	b.ReportMetric((l.metric("process_cpu_seconds_total")-cpu)/took.Seconds(), "paced-cores")
	b.ReportMetric((l.metric("sdtw_watcher_lag_seconds_sum")-lag)/(l.metric("sdtw_watcher_lag_seconds_count")-batches), "paced-lag-s")
	b.ReportMetric(rounds*loadSeries/l.send(rounds, 1, 0).Seconds(), "most-samples/s")
	b.ReportMetric(l.metric("sdtw_detections_total"), "detections")
	if series, dropped := l.metric("sdtw_watched_series"), l.metric("sdtw_samples_dropped_total"); series != loadSeries || dropped != 0 {
		b.Fatalf("%v series are held, and %v samples were dropped", series, dropped)
	}
	peak := l.peakMiB()
	fmt.Fprintln(os.Stderr, "replacing the watcher")

	// From a clean stop until a new watcher has every detector running again.
	began := time.Now()
	l.watcher.Stop().Restart().Ready()
	l.sent = 0
	l.send(2, 1, 0)
	b.ReportMetric(time.Since(began).Seconds(), "restart-s")
	b.ReportMetric(max(peak, l.peakMiB()), "peak-MiB")
	b.ReportMetric(0, "ns/op")
}
