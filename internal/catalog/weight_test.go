package catalog

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus/bustest"
	"github.com/sdtw/sdtw/internal/reference"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// It is not parallel, so that nothing else is on the heap.
func TestWeightsBoundTheRealHeap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		length, count int
		settings      features.Settings
	}{{10, 300, features.Default()}, {275, 200, features.Default()}, {1100, 60, features.Default()}, {275, 12, features.Paper()}, {1100, 4, features.Paper()}} {
		series, err := match.PrepareWith(c.settings, reference.Walk(random, c.length))
		bustest.Must(t, err)
		stored := bridge.Extract(new(messages.Series), 1, series, c.settings)
		body, err := stored.Encode()
		bustest.Must(t, err)
		for uses := range Normalized | Guided + 1 {
			catalog := &Catalog{settings: c.settings}
			catalog.cache = catalog.newCache(1 << 30)
			entries, targets := make([]Entry, c.count), make([]*match.Series, c.count)
			compare := func(targets ...*match.Series) {
				for _, normalize := range []match.Normalization{match.None, match.Z}[:1+uses&Normalized] {
					for _, o := range []match.Options{{K: 1}, {}, {Band: band.Kind("ac-aw")}}[:1+uses&Guided] {
						o.Normalize = normalize
						_, err := match.Search(t.Context(), series, targets, o)
						bustest.Must(t, err)
					}
				}
			}
			compare(series)
			before := liveBytes()
			for i := range entries {
				entries[i] = Entry{Length: c.length, Channels: 1}
				s := catalog.decode(&entries[i], body)
				s.uses.Store(uint32(uses))
				catalog.cache.Set(&entries[i], s)
				targets[i] = s.Series
			}
			compare(targets...)
			heap, weight := (liveBytes()-before)/c.count, int(catalog.CachedBytes())/c.count
			if heap > weight || uses == 0 && c.length == 275 && weight > 3*8*c.length {
				t.Errorf("%d points, keeping %d features, uses %b: weighed at %d bytes, and takes %d", c.length, c.settings.Keep, uses, weight, heap)
			}
			runtime.KeepAlive(body)
		}
	}
}

func TestShelfStaysSortedThroughChanges(t *testing.T) {
	random, x := rand.New(rand.NewPCG(1, 2)), index{shelves: map[string]*shelf{}}
	for range 2000 {
		x.apply(messages.Summary{ID: fmt.Sprint(random.IntN(100)), Deleted: random.IntN(4) == 0})
		if s := x.shelves[""]; s != nil && random.IntN(8) == 0 {
			s.sort()
			stale := slices.ContainsFunc(s.sorted, func(e *Entry) bool { return s.byID[e.ID] != e })
			if stale || len(s.sorted) != len(s.byID) || !slices.IsSortedFunc(s.sorted, func(a, b *Entry) int { return strings.Compare(a.ID, b.ID) }) {
				t.Fatalf("%d entries are listed for %d series; some are stale: %v", len(s.sorted), len(s.byID), stale)
			}
		}
	}
}
