//go:build linux

package bench

import (
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

// rounds alternate between the two sides of a ratio, of which the median is reported.
const rounds = 3

// pairs are single-pair requests among the series, which they name or else carry.
func pairs(b *testing.B, count int, series []messages.Series, inline bool) [][]byte {
	ref := func(i int) messages.Ref {
		if inline {
			return messages.Ref{Data: series[i%len(series)].Data}
		}
		return messages.Ref{ID: series[i%len(series)].ID}
	}
	bodies := make([][]byte, count)
	for i := range bodies {
		var err error
		bodies[i], err = json.Marshal(messages.Compare{Query: ref(i), Targets: []messages.Ref{ref(i + 1 + i/len(series))}})
		bustest.Must(b, err)
	}
	return bodies
}

func eachKindOfPair(b *testing.B, count int, run func(*testing.B, *deployment, [][]byte)) {
	for _, kind := range []string{"stored", "inline"} {
		b.Run(kind, func(b *testing.B) {
			d, series := deploy(b), walks(100, points)
			d.put(series)
			requests := pairs(b, count, series, kind == "inline")
			for b.Loop() {
				run(b, d, requests)
			}
		})
	}
}

func (d *deployment) matcher(flags ...string) *rig.Process {
	return rig.Start(d.b, "matcher", append(flags, "--nats", d.address)...).Ready()
}

func (d *deployment) bare() *rig.Process { return rig.Start(d.b, "bare", d.address).Ready() }

// BenchmarkQueuedPairs empties a backlog with a matcher, and with the bare loop.
func BenchmarkQueuedPairs(b *testing.B) {
	eachKindOfPair(b, 30_000, func(b *testing.B, d *deployment, requests [][]byte) {
		var ours, bare []float64
		for range rounds {
			bare = append(bare, d.drain(requests, func() []*rig.Process { return []*rig.Process{d.bare()} }))
			ours = append(ours, d.drain(requests, func() []*rig.Process { return []*rig.Process{d.matcher()} }))
		}
		b.ReportMetric(quantile(ours, 0.5), "requests/s")
		b.ReportMetric(quantile(bare, 0.5), "bare/s")
		b.ReportMetric(quantile(ours, 0.5)/quantile(bare, 0.5), "of-bare")
	})
}

// BenchmarkCallLatency makes one plain request at a time.
func BenchmarkCallLatency(b *testing.B) {
	eachKindOfPair(b, 5000, func(b *testing.B, d *deployment, requests [][]byte) {
		measure := func(name string, worker *rig.Process) {
			var times []time.Duration
			for _, body := range requests {
				start := time.Now()
				reply, err := d.Conn.Request(d.Prefix.RPCCompare(), body, rig.Patience)
				if times = append(times, time.Since(start)); err != nil || len(reply.Header) > 0 {
					b.Fatalf("%v, %v", reply, err)
				}
			}
			d.dismiss(worker)
			warm := times[1000:]
			b.ReportMetric(float64(quantile(warm, 0.5).Microseconds()), name+"p50-µs")
			b.ReportMetric(float64(quantile(warm, 0.99).Microseconds()), name+"p99-µs")
		}
		measure("bare-", d.bare())
		measure("", d.matcher())
	})
}

// BenchmarkTwoMatchers pins each matcher to a core. A request is 20 exact
// comparisons of 2,000 points.
func BenchmarkTwoMatchers(b *testing.B) {
	if _, err := exec.LookPath("taskset"); err != nil || runtime.NumCPU() < 2 {
		b.Skip("needs taskset and two cores")
	}
	d := deploy(b)
	d.put(walks(21, 2000))
	requests := slices.Repeat([][]byte{fmt.Append(nil, `{"query":{"id":"0"},"band":"full"}`)}, 500)
	rate := func(matchers int) float64 {
		return d.drain(requests, func() (started []*rig.Process) {
			for core := range matchers {
				started = append(started, rig.StartUnder(b, []string{"taskset", "-c", strconv.Itoa(core)}, "matcher", "--nats", d.address))
			}
			return started
		})
	}
	for b.Loop() {
		var one, two []float64
		for range rounds {
			one, two = append(one, rate(1)), append(two, rate(2))
		}
		b.ReportMetric(quantile(one, 0.5), "one/s")
		b.ReportMetric(quantile(two, 0.5), "two/s")
		b.ReportMetric(quantile(two, 0.5)/quantile(one, 0.5), "x-one")
	}
}
