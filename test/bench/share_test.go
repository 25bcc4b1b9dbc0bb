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

// fill stores a collection a batch at a time, and returns how many series a second each batch took.
func (d *deployment) fill(count int, draw func(*rand.Rand, int) []float64) (rates []float64) {
	const batchSize = 50_000
	random := rand.New(rand.NewPCG(1, 2))
	for from := 0; from < count; from += batchSize {
		batch := drawSeries(random, draw, from, min(batchSize, count-from), largePoints)
		rates = append(rates, float64(len(batch))/timed(func() { d.put(batch) }).Seconds())
	}
	return rates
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
	d.fill(100_000, noise)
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
	known := answers{}
	if *releaseDir != "" {
		b.Run("release", func(b *testing.B) {
			start := func(t testing.TB, name string, args ...string) *rig.Process {
				return rig.StartBinary(t, filepath.Join(*releaseDir, name), args...)
			}
			// It reads the whole collection for every search, so one is enough.
			measureLarge(deployBy(b, start), known, 0, 1)
		})
	}
	b.Run("today", func(b *testing.B) { measureLarge(deploy(b), known, 20, 1, 2, 4) })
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

func measureLarge(d *deployment, known answers, searches int, groups ...int) {
	b, banded := d.b, messages.Options{Band: "sakoe-chiba", Radius: "12"}
	rates, seconds := d.fill(*largeCount, reference.Walk), 0.0
	for _, rate := range rates {
		seconds += 1 / rate
	}
	b.ReportMetric(float64(len(rates))/seconds, "ingest/s")
	b.ReportMetric(rates[len(rates)-1], "last-ingest/s")
	b.ReportMetric(float64(d.state(store.Features).Bytes)/float64(*largeCount), "stored-B/series")
	queries := drawSeries(rand.New(rand.NewPCG(3, 4)), reference.Walk, 0, searches+1, largePoints)
	for _, size := range groups {
		report := func(value float64, unit string) { b.ReportMetric(value, fmt.Sprint(size, "-", unit)) }
		matchers := make([]*rig.Process, size)
		d.evictPageCache()
		ready := timed(func() {
			for i := range matchers {
				matchers[i] = d.start(b, "matcher", "--nats", d.address)
			}
			for _, p := range matchers {
				p.Ready()
			}
		}).Seconds()
		report(ready, "ready-s")
		report(ready+known.search(d, queries[0], messages.Options{})/1000, "first-answer-s")
		var whole, narrow []float64
		for _, q := range queries[1:] {
			whole, narrow = append(whole, known.search(d, q, messages.Options{})), append(narrow, known.search(d, q, banded))
		}
		if searches > 0 {
			report(quantile(whole, 0.5), "search-ms")
			report(quantile(narrow, 0.5), "banded-search-ms")
		}
		report(stopAll(b, matchers), "peak-MiB")
	}
	b.ReportMetric(peakMiB(b, d.server), "server-peak-MiB")
}
