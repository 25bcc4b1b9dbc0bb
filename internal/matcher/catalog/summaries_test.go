package catalog

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

func catalogWithBudget(bytes uint64) *Catalog {
	return &Catalog{
		store: &store.Store{Log: bustest.Quiet}, cache: newCache(1), config: Config{CacheBytes: 1 << 30, SummaryBytes: bytes},
		index: &index{collections: map[string]*members{}},
	}
}

func (c *Catalog) add(collection string, count, length int) {
	for i := range count {
		c.apply(messages.Summary{Collection: collection, ID: fmt.Sprint(i), Length: length, ChannelCount: 1, Deleted: length == 0}, nil)
	}
}

// It is not parallel, so that nothing else is on the heap.
func TestSummaryBytesBoundTheRealHeap(t *testing.T) {
	const count, length = 5000, 256
	for _, labels := range []int{0, 3} {
		c := catalogWithBudget(1 << 30)
		c.add("c", count, length)
		c.List("c", "", &share.All) // which belongs to the index
		before, s := liveBytes(), c.Summaries("c", &share.All)
		_, err := s.Complete(t.Context(), func(pending []*Entry) error {
			for _, e := range pending {
				series, err := match.Prepare(reference.Walk(rand.New(rand.NewPCG(1, 2)), length))
				bustest.Must(t, err)
				loaded := &Series{Series: series, Labels: map[string]string{}}
				for l := range labels {
					loaded.Labels[fmt.Sprint("label", l)] = fmt.Sprint("value", e.ID)
				}
				bustest.Must(t, s.Put(e, loaded))
			}
			return nil
		})
		bustest.Must(t, err)
		if heap, counted := liveBytes()-before, int(c.SummaryBytes()); heap > counted || counted > heap*5/4 || s.Len() != count {
			t.Errorf("%d summaries with %d labels are counted as %d bytes, and take %d", s.Len(), labels, counted, heap)
		}
		runtime.KeepAlive(c)
	}
}

func TestSummariesSearchedLongestAgoMakeRoom(t *testing.T) {
	each := summaryBytes(&Entry{Length: 100, Channels: 1})
	c := catalogWithBudget(25 * each)
	want := func(kept string, series uint64) {
		t.Helper()
		got := ""
		for _, s := range c.index.searched {
			got += s.members.name
		}
		if got != kept || c.SummaryBytes() != series*each {
			t.Fatalf("it keeps %q in %d bytes, want %q in %d", got, c.SummaryBytes(), kept, series*each)
		}
	}
	for _, name := range []string{"a", "b", "c"} {
		c.add(name, 10, 100)
	}
	want("", 0)
	for _, name := range []string{"a", "b", "a", "c"} {
		c.Summaries(name, &share.All)
	}
	want("ac", 20)
	c.add("c", 16, 100)
	want("c", 16)
	c.add("b", 26, 100)
	if c.Summaries("b", &share.All) != nil {
		t.Error("a collection over the budget has summaries")
	}
	want("c", 16)
	c.add("c", 4, 0)
	want("c", 12)
	c.add("c", 16, 0)
	want("", 0)
}
