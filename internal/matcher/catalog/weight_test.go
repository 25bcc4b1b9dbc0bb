package catalog

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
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
	ways := map[Use]match.Options{0: {K: 1}, Paper: {Band: band.ACAW}, Salient: {}, Fixed: {Band: band.SakoeChiba}}
	for _, c := range []struct {
		length, channels, count int
		settings                features.Settings
	}{
		{10, 1, 300, features.Default()}, {275, 1, 200, features.Default()}, {1100, 1, 40, features.Default()}, {4100, 1, 8, features.Default()},
		{40, 20, 40, features.Default()}, {1100, 3, 12, features.Default()}, {275, 1, 8, features.Paper()}, {1100, 1, 2, features.Paper()},
	} {
		walks := make([][]float64, c.channels)
		for i := range walks {
			walks[i] = reference.Walk(random, c.length)
		}
		series, err := match.PrepareWith(c.settings, walks...)
		bustest.Must(t, err)
		stored := bridge.Extract(new(messages.Series), 1, series, c.settings)
		body, err := stored.Encode()
		bustest.Must(t, err)
		for _, uses := range []struct{ raw, z []Use }{
			{raw: []Use{0}}, {raw: []Use{0}, z: []Use{0}}, {raw: []Use{0, Paper}}, {raw: []Use{0, Salient}}, {raw: []Use{0, Fixed}},
			{raw: []Use{0, Paper, Salient, Fixed}, z: []Use{0, Paper, Salient, Fixed}},
		} {
			catalog := &Catalog{settings: c.settings}
			catalog.cache = catalog.newCache(1 << 30)
			entries := make([]Entry, c.count)
			add := func(e *Entry) {
				*e = Entry{Length: c.length, Channels: c.channels}
				s := catalog.decode(e, body)
				for normalize, list := range map[match.Normalization][]Use{match.None: uses.raw, match.Z: uses.z} {
					for _, use := range list {
						o := ways[use]
						o.Normalize = normalize
						_, err := match.Search(t.Context(), s.Series, []*match.Series{series}, o)
						bustest.Must(t, err)
						s.uses.Or(uint32(use.Under(normalize)))
					}
				}
				catalog.cache.Set(e, s)
			}
			add(new(Entry)) // so that the other series has its aids, and the cache its tables
			before := liveBytes()
			for i := range entries {
				add(&entries[i])
			}
			heap, weight := (liveBytes()-before)/c.count, int(catalog.CachedBytes())/(c.count+1)
			usual := c.length == 275 && c.settings.Keep > 0 && len(uses.z) <= 1 && !slices.Contains(uses.raw, Salient)
			if heap > weight || usual && weight > 3*8*c.length {
				t.Errorf("%d by %d points, keeping %d features, uses %v: weighed at %d bytes, and takes %d", c.length, c.channels, c.settings.Keep, uses, weight, heap)
			}
			runtime.KeepAlive(body)
			runtime.KeepAlive(series)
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
