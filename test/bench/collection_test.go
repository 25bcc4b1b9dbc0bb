//go:build linux

package bench

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

// BenchmarkCollection stores a collection, and then starts a matcher on it. A
// search is for the five nearest, exactly, to a series that is not stored. A
// matcher's figures are medians over several that are started in turn.
func BenchmarkCollection(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			for b.Loop() {
				measureCollection(b, size)
			}
		})
	}
}

func measureCollection(b *testing.B, size int) {
	d, series := deploy(b), walks(size+9, points)
	queries := series[size:]
	measured := map[string][]float64{}
	note := func(unit string, value float64) { measured[unit] = append(measured[unit], value) }
	report := func(took time.Duration, unit string) { note(unit+"-ms", took.Seconds()*1000) }
	exact, banded := messages.Options{K: new(5)}, messages.Options{K: new(5), Band: "sakoe-chiba", Radius: "12", Normalize: "z"}
	search := func(query messages.Series, o messages.Options) time.Duration {
		return timed(func() {
			result, err := d.client.Compare(b.Context(), messages.Compare{Query: messages.Ref{Data: query.Data}, Options: o})
			if err != nil || len(result.Matches) != 5 {
				b.Fatalf("%v, %v", result, err)
			}
		})
	}
	b.ReportMetric(float64(size)/timed(func() { d.put(series[:size]) }).Seconds(), "ingest/s")
	b.ReportMetric(float64(d.state(store.Features).Bytes)/float64(size), "stored-B/series")

	for range rounds {
		var matcher *rig.Process
		ready := timed(func() { matcher = d.matcher() })
		first := search(queries[0], exact)
		report(ready, "ready")
		report(ready+first, "first-answer")
		for _, q := range queries {
			report(search(q, exact), "search")
			report(search(q, banded), "banded-search")
		}
		note("peak-MiB", peakMiB(b, matcher))
		matcher.Stop()

		// A tenth of the collection fits.
		matcher = d.matcher("--cache-mib", strconv.Itoa(size/3000))
		search(queries[0], exact)
		for _, q := range queries[1:] {
			report(search(q, exact), "small-cache-search")
		}
		note("small-cache-peak-MiB", peakMiB(b, matcher))
		matcher.Stop()
	}
	for unit, values := range measured {
		b.ReportMetric(quantile(values, 0.5), unit)
	}
	plain, z := use{"plain", match.Options{K: 5}}, use{"z", match.Options{K: 5, Normalize: match.Z}}
	d.measureHeap(size, queries[0].Values, plain, use{"paper", match.Options{Band: band.ACAW}})
	d.measureHeap(size, queries[0].Values, plain, z, use{"z-paper", match.Options{Band: band.ACAW, Normalize: match.Z}})
}

// peakMiB is the most memory that a process has had resident.
func peakMiB(b *testing.B, p *rig.Process) (mib float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid()))
	bustest.Must(b, err)
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(peak, &mib)
	bustest.Must(b, err)
	return mib / 1024
}

// use is a kind of search, which adds to what the cached series keep.
type use struct {
	name string
	match.Options
}

// measureHeap fills a catalog in this process, where live bytes can be counted.
// Each use adds to what the earlier ones left.
func (d *deployment) measureHeap(size int, values []float64, uses ...use) {
	b, ctx := d.b, d.b.Context()
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / float64(size)
	}
	query, err := match.Prepare(values)
	bustest.Must(b, err)
	empty := live()
	c, err := catalog.Open(ctx, d.Store, catalog.Config{Settings: features.Default(), CacheBytes: 4 << 30})
	bustest.Must(b, err)
	defer c.Close()
	wanted := map[*catalog.Entry]int{}
	entries := c.List(messages.Default, "", &share.All)
	indexed := live()
	b.ReportMetric(indexed-empty, "index-B/series")
	for _, e := range entries {
		wanted[e] = 0
	}
	bustest.Must(b, c.LoadMany(ctx, messages.Default, wanted, func(int, *catalog.Series) error { return nil }))
	for _, use := range uses {
		targets := make([]*match.Series, size)
		for i, e := range entries {
			targets[i] = c.Cached(e).Series
		}
		use.Workers = runtime.NumCPU()
		_, err = match.Search(ctx, query, targets, use.Options)
		bustest.Must(b, err)
		b.ReportMetric((live()-indexed)/(8*points), "cache-x-raw-"+use.name)
	}
}
