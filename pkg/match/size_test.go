package match_test

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// Each of these searches makes a series keep something else.
var (
	nearestSearch = match.Options{K: 1}
	paperSearch   = match.Options{Band: band.ACAW}
	salientSearch = match.Options{}
	fixedSearch   = match.Options{Band: band.SakoeChiba}
	everySearch   = []match.Options{
		nearestSearch, paperSearch, salientSearch, fixedSearch,
		withZ(nearestSearch), withZ(paperSearch), withZ(salientSearch), withZ(fixedSearch),
	}
)

func withZ(o match.Options) match.Options {
	o.Normalize = match.Z
	return o
}

func walkChannels(length, channels int) [][]float64 {
	random, all := rand.New(rand.NewPCG(1, 2)), make([][]float64, channels)
	for c := range all {
		all[c] = reference.Walk(random, length)
	}
	return all
}

func runSearches(t testing.TB, query, target *match.Series, searches ...match.Options) {
	for _, o := range searches {
		if _, err := match.Search(t.Context(), query, []*match.Series{target}, o); err != nil {
			t.Error(err)
		}
	}
}

func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// measure makes count series, and returns the mean of their sizes and of the heap
// that dropping them frees.
func measure(count int, newSeries func() *match.Series) (size, heap int) {
	all := make([]*match.Series, count)
	for i := range all {
		all[i] = newSeries()
		size += all[i].Size()
	}
	heap = liveBytes()
	clear(all)
	heap -= liveBytes()
	runtime.KeepAlive(all)
	return size / count, heap / count
}

// It is not parallel, so that no other test changes the heap.
func TestSizeMatchesTheRealHeap(t *testing.T) {
	for _, c := range []struct {
		length, channels, count int
		settings                features.Settings
	}{
		{1, 1, 50, features.Default()}, {10, 1, 50, features.Default()}, {275, 1, 20, features.Default()},
		{1100, 1, 8, features.Default()}, {4100, 1, 2, features.Default()}, {40, 20, 8, features.Default()}, {40, 30, 8, features.Default()},
		{1100, 3, 4, features.Default()}, {275, 1, 4, features.Paper()}, {1100, 1, 2, features.Paper()},
	} {
		values := walkChannels(c.length, c.channels)
		target, err := match.PrepareWith(c.settings, values...)
		if err != nil {
			t.Fatal(err)
		}
		for name, searches := range map[string][]match.Options{
			"restored": nil, "nearest": {nearestSearch}, "nearest with z": {nearestSearch, withZ(nearestSearch)},
			"paper": {nearestSearch, paperSearch}, "salient": {nearestSearch, salientSearch},
			"fixed": {nearestSearch, fixedSearch}, "itakura": {{Band: band.Itakura}}, "all": everySearch,
		} {
			newSeries := func() *match.Series {
				s, err := match.PrepareWith(c.settings, values...)
				if name == "restored" {
					s, err = match.Restore(c.settings, target.Features(), values...)
				}
				if err != nil {
					t.Fatal(err)
				}
				runSearches(t, s, target, searches...)
				return s
			}
			// The runtime's own allocations now and then spoil one measurement.
			// A mistake in Size spoils them all.
			var size, heap int
			right := false
			for try := 0; try < 10 && !right; try++ {
				size, heap = measure(c.count, newSeries)
				right = heap <= size && size <= heap+heap/50+32
			}
			if !right {
				t.Errorf("%d by %d points, keeping %d features, %s: Size is %d bytes, and the heap %d",
					c.length, c.channels, c.settings.Keep, name, size, heap)
			}
		}
		runtime.KeepAlive(target)
		runtime.KeepAlive(values)
	}
}

func TestShortSeriesStaysSmall(t *testing.T) {
	const length = 275
	s, err := match.Prepare(walkChannels(length, 1)...)
	if err != nil {
		t.Fatal(err)
	}
	runSearches(t, s, s, nearestSearch, salientSearch)
	// Of that, 0.35 is the summary.
	if ratio := float64(s.Size()) / (8 * length); ratio > 1.51 {
		t.Errorf("it takes %.2f times its values", ratio)
	}
	if size := (*match.Series)(nil).Size() + new(match.Series).Size(); size != 0 {
		t.Errorf("series that were not prepared take %d bytes", size)
	}
}

func TestSizeDuringSearches(t *testing.T) {
	s, err := match.Prepare(walkChannels(1100, 1)...)
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	for _, o := range everySearch {
		wg.Go(func() { runSearches(t, s, s, o) })
	}
	done := make(chan struct{})
	go func() {
		wg.Wait()
		close(done)
	}()
	for last, searching := 0, true; searching; runtime.Gosched() {
		select {
		case <-done:
			searching = false
		default:
		}
		size := s.Size()
		if size < last {
			t.Errorf("it shrank from %d bytes to %d", last, size)
		}
		last = size
	}
	if allocations := testing.AllocsPerRun(100, func() { s.Size() }); allocations != 0 {
		t.Errorf("Size allocates %v times", allocations)
	}
}

func TestKeepsFeaturesSaysWhatASeriesDoes(t *testing.T) {
	for _, c := range [][2]int{{999, 1}, {1000, 1}, {333, 3}, {334, 3}} {
		s, err := match.Prepare(walkChannels(c[0], c[1])...)
		if err != nil {
			t.Fatal(err)
		}
		runSearches(t, s, s, paperSearch)
		before := s.Size()
		s.Features()
		if kept := s.Size() == before; kept != match.KeepsFeatures(c[0], c[1]) {
			t.Errorf("%d by %d points: kept its features is %v, but KeepsFeatures says otherwise", c[0], c[1], kept)
		}
	}
}

func BenchmarkSize(b *testing.B) {
	s, err := match.Prepare(walkChannels(275, 1)...)
	if err != nil {
		b.Fatal(err)
	}
	runSearches(b, s, s, nearestSearch)
	for b.Loop() {
		s.Size()
	}
}
