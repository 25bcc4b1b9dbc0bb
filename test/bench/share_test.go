//go:build linux

package bench

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

var (
	largeCount = flag.Int("series", 0, "the size of BenchmarkLarge's collection, which takes 7 KB a series on disk")
	releaseDir = flag.String("release", "", "a folder of an earlier release's programs, for BenchmarkLarge to measure too")
)

const largePoints = 256

func noise(random *rand.Rand, length int) []float64 {
	values := make([]float64, length)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

// fill stores a collection a batch at a time, in each deployment in turn, since the machine's speed drifts.
func fill(count int, draw func(*rand.Rand, int) []float64, deployments ...*deployment) {
	const batchSize = 50_000
	random := rand.New(rand.NewPCG(1, 2))
	for from := 0; from < count; from += batchSize {
		batch := drawSeries(random, draw, from, min(batchSize, count-from), largePoints)
		for _, d := range deployments {
			took := timed(func() { d.put(batch) })
			d.filling, d.lastRate = d.filling+took, float64(len(batch))/took.Seconds()
		}
	}
}

// nearest returns the five nearest to a query, and how long they took.
func (d *deployment) nearest(query messages.Series, o messages.Options) (ids []string, took time.Duration) {
	o.K, o.Normalize = new(5), "z"
	took = timed(func() {
		result, err := d.client.Compare(d.b.Context(), messages.Compare{Query: messages.Ref{Data: query.Data}, Options: o})
		bustest.Must(d.b, err)
		for _, m := range result.Matches {
			ids = append(ids, fmt.Sprint(m.Target, m.Index, m.Distance))
		}
	})
	return ids, took
}

// answers holds every search to the first answer that was given for it.
type answers map[string][]string

func (a answers) search(d *deployment, query messages.Series, o messages.Options) (ms float64) {
	got, took := d.nearest(query, o)
	key := query.ID + o.Band
	if a[key] == nil {
		a[key] = got
	}
	if len(got) != 5 || !slices.Equal(got, a[key]) {
		d.b.Fatalf("got %v, and before that %v", got, a[key])
	}
	return took.Seconds() * 1000
}

// stopAll returns the most memory that any of them has had.
func stopAll(b *testing.B, matchers []*rig.Process) (mib float64) {
	for _, p := range matchers {
		mib = max(mib, peakMiB(b, p))
	}
	for _, p := range matchers {
		p.Stop()
	}
	return mib
}

// BenchmarkSharedSearch pins each matcher to a core. In white noise all distances are
// much alike, so lower bounds rule out next to nothing.
func BenchmarkSharedSearch(b *testing.B) {
	if _, err := exec.LookPath("taskset"); err != nil || runtime.NumCPU() < 2 {
		b.Skip("needs taskset and two cores")
	}
	d, known := deploy(b), answers{}
	fill(100_000, noise, d)
	queries := drawSeries(rand.New(rand.NewPCG(3, 4)), noise, 0, 9, largePoints)
	for b.Loop() {
		var times, memory [2][]float64
		for round := range 2 * rounds {
			var matchers []*rig.Process
			for core := range round%2 + 1 {
				matchers = append(matchers, rig.StartUnder(b, []string{"taskset", "-c", strconv.Itoa(core)}, "matcher", "--nats", d.address).Ready())
			}
			known.search(d, queries[0], messages.Options{})
			for _, q := range queries {
				times[round%2] = append(times[round%2], known.search(d, q, messages.Options{}))
			}
			memory[round%2] = append(memory[round%2], stopAll(b, matchers))
		}
		for i, name := range []string{"one", "two"} {
			b.ReportMetric(quantile(times[i], 0.5), name+"-ms")
			b.ReportMetric(quantile(memory[i], 0.5), name+"-MiB")
		}
		b.ReportMetric(quantile(times[0], 0.5)/quantile(times[1], 0.5), "x-speed")
		b.ReportMetric(quantile(memory[1], 0.5)/quantile(memory[0], 0.5), "x-memory")
	}
}

// BenchmarkLarge stores a collection of random walks, and starts 1, 2 and 4 matchers on it.
func BenchmarkLarge(b *testing.B) {
	if *largeCount == 0 {
		b.Skip("needs -series")
	}
	known, deployments := answers{}, []*deployment{deploy(b)}
	if *releaseDir != "" {
		deployments = append(deployments, deployBy(b, func(t testing.TB, name string, args ...string) *rig.Process {
			return rig.StartBinary(t, filepath.Join(*releaseDir, name), args...)
		}))
	}
	fill(*largeCount, reference.Walk, deployments...)
	for i, d := range deployments {
		name := []string{"today", "release"}[i]
		b.Run(name+"/ingest", func(b *testing.B) {
			b.ReportMetric(float64(*largeCount)/d.filling.Seconds(), "series/s")
			b.ReportMetric(d.lastRate, "last-series/s")
			b.ReportMetric(float64(d.state(store.Features).Bytes)/float64(*largeCount), "stored-B/series")
			b.ReportMetric(peakMiB(b, d.server), "server-peak-MiB")
		})
	}
	for _, release := range deployments[1:] {
		// It reads the whole collection for every search, so one is enough.
		b.Run("release/1", func(b *testing.B) { release.measureMatchers(b, known, 0, 1) })
	}
	for _, size := range []int{1, 2, 4} {
		b.Run(fmt.Sprint("today/", size), func(b *testing.B) { deployments[0].measureMatchers(b, known, 20, size) })
	}
	b.Run("today/1-cached", func(b *testing.B) {
		deployments[0].measureMatchers(b, known, 20, 1, "--cache-mib", strconv.Itoa(*largeCount/200))
	})
}

// evictPageCache has the server read its streams from disk, as it might not have to for a small collection.
func (d *deployment) evictPageCache() {
	unix.Sync()
	blocks, err := filepath.Glob(filepath.Join(d.data, "jetstream/*/streams", d.Name(store.Features), "msgs/*.blk"))
	if err != nil || len(blocks) == 0 {
		d.b.Fatalf("found no blocks of the features stream: %v", err)
	}
	for _, path := range blocks {
		file, err := os.Open(path)
		bustest.Must(d.b, err)
		bustest.Must(d.b, errors.Join(unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED), file.Close()))
	}
}

func (d *deployment) measureMatchers(b *testing.B, known answers, searches, size int, flags ...string) {
	queries := drawSeries(rand.New(rand.NewPCG(3, 4)), reference.Walk, 0, searches+1, largePoints)
	matchers, banded := make([]*rig.Process, size), messages.Options{Band: "sakoe-chiba", Radius: "12"}
	d.b = b
	d.evictPageCache()
	ready := timed(func() {
		for i := range matchers {
			matchers[i] = d.start(b, "matcher", append([]string{"--nats", d.address}, flags...)...)
		}
		for _, p := range matchers {
			p.Ready()
		}
	}).Seconds()
	b.ReportMetric(ready, "ready-s")
	b.ReportMetric(ready+known.search(d, queries[0], messages.Options{})/1000, "first-answer-s")
	var whole, narrow []float64
	for _, q := range queries[1:] {
		whole, narrow = append(whole, known.search(d, q, messages.Options{})), append(narrow, known.search(d, q, banded))
	}
	if searches > 0 {
		b.ReportMetric(quantile(whole, 0.5), "search-ms")
		b.ReportMetric(quantile(narrow, 0.5), "banded-search-ms")
	}
	b.ReportMetric(stopAll(b, matchers), "peak-MiB")
	b.ReportMetric(peakMiB(b, d.server), "server-peak-MiB")
}
