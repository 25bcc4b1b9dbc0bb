package catalog

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/matcher/share"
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
	const count, length = 500, 275
	series, err := match.Prepare(reference.Walk(rand.New(rand.NewPCG(1, 2)), length))
	bustest.Must(t, err)
	for _, c := range []struct {
		labels  map[string]string
		options match.Options
		// most is the weight that the manual states, in times the raw values.
		most float64
	}{
		{nil, match.Options{K: 1}, 1.6},
		{map[string]string{"host": "web-1", "env": "prod"}, match.Options{K: 1}, 2},
		{nil, match.Options{K: 1, Normalize: match.Z}, 3},
		{nil, match.Options{Band: band.ACAW}, 3},
	} {
		stored := convert.Extract(&messages.Series{Metadata: messages.Metadata{Labels: c.labels}}, 1, series, features.Default())
		body, err := stored.Encode()
		bustest.Must(t, err)
		catalog, entries := &Catalog{config: Config{Settings: features.Default()}, cache: newCache(1 << 30)}, make([]Entry, count)
		add := func(e *Entry) {
			*e = Entry{Length: length, Channels: 1}
			s := catalog.decode(e, body)
			catalog.put(e, s)
			_, err := match.Search(t.Context(), series, []*match.Series{s.Series}, c.options)
			bustest.Must(t, err)
			catalog.Reweigh(s)
		}
		add(new(Entry)) // so that the query has what it keeps, and the cache its tables
		before := liveBytes()
		for i := range entries {
			add(&entries[i])
		}
		heap, weight := (liveBytes()-before)/count, int(catalog.CachedBytes())/(count+1)
		if heap > weight || float64(weight) > c.most*8*length {
			t.Errorf("%+v: weighed at %d bytes, and takes %d", c, weight, heap)
		}
		runtime.KeepAlive(body)
		runtime.KeepAlive(series)
	}
}

func TestIndexStaysSortedThroughChanges(t *testing.T) {
	random, x := rand.New(rand.NewPCG(1, 2)), index{collections: map[string]*members{}}
	for range 2000 {
		x.apply(messages.Summary{ID: fmt.Sprint(random.IntN(100)), Deleted: random.IntN(4) == 0})
		if s := x.collections[""]; s != nil && random.IntN(8) == 0 {
			slots := []*share.Slots{&share.All, {0: 0xff, 100: 0xff, 200: 0xff}, share.All.Without(&share.Slots{0xff, 0xff, 0xff})}[random.IntN(3)]
			want := slices.DeleteFunc(slices.Collect(maps.Values(s.byID)), func(e *Entry) bool { return !slots.Has(share.SlotOf(e.ID)) })
			slices.SortFunc(want, func(a, b *Entry) int { return strings.Compare(a.ID, b.ID) })
			if got := s.list(slots); !slices.Equal(got, want) {
				t.Fatalf("%d entries are listed for %d series, or some are stale", len(got), len(want))
			}
		}
	}
}
