package match_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

type seriesByID map[string]*match.Series

func (all seriesByID) load(_ context.Context, ids []string) (series []*match.Series, _ error) {
	for _, id := range ids {
		series = append(series, all[id])
	}
	return series, nil
}

// bruteForce compares the query with each series on its own.
func (all seriesByID) bruteForce(t *testing.T, query *match.Series, include func(string) bool, o match.Options) (hits []match.Hit) {
	each := o
	each.K, each.MaxDistance, each.MinScore = 0, nil, nil
	for _, id := range slices.Sorted(maps.Keys(all)) {
		if include != nil && !include(id) {
			continue
		}
		m := compare(t, query, all[id], each)
		if (o.MaxDistance == nil || m.Distance <= *o.MaxDistance) && (o.MinScore == nil || *m.Score >= *o.MinScore) {
			hits = append(hits, match.Hit{ID: id, Match: m})
		}
	}
	if o.K > 0 {
		slices.SortStableFunc(hits, func(a, b match.Hit) int { return cmp.Compare(a.Distance, b.Distance) })
		hits = hits[:min(o.K, len(hits))]
	}
	return hits
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantHits(t *testing.T, c *match.Collection, query *match.Series, scope match.Scope, o match.Options, want []match.Hit) {
	t.Helper()
	got, err := c.Search(t.Context(), query, scope, o)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v: got %+v, %v, want %+v", o, got, err, want)
	}
}

func randomOptions(r *rand.Rand) match.Options {
	o := match.Options{
		Band: []band.Kind{band.SakoeChiba, band.SakoeChiba, band.Full, band.Itakura, band.Salient, band.ACFW}[r.IntN(6)],
		Cost: []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)], Normalize: []match.Normalization{match.None, match.Z}[r.IntN(2)],
		Path: r.IntN(8) == 0, Mirror: r.IntN(8) == 0, K: r.IntN(2 + r.IntN(2)*r.IntN(40)), Workers: r.IntN(4),
	}
	if o.Band == band.SakoeChiba {
		o.Radius, _ = band.ParseRadius([]string{"0", "1", "3", "7", "3%", "10%", "40%"}[r.IntN(7)])
	}
	return o
}

func TestCollectionEqualsBruteForceThroughChanges(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for trial := range 60 {
		var c match.Collection
		all, family, ids := seriesByID{}, reference.NewFamily(r), []int{20, 300, 1500}[trial%3]
		shortest, spread, channels := 1+r.IntN(100), 1+r.IntN(2)*r.IntN(40), max(r.IntN(6)-2, 1)
		member := func() *match.Series { return prepare(t, family.Series(shortest+r.IntN(spread), channels)...) }
		for range 8 {
			last, deletions := member(), r.IntN(8)
			for range r.IntN(ids) {
				id := fmt.Sprint(r.IntN(ids))
				if r.IntN(8) > 0 { // repeats make ties
					last = member()
				}
				all[id] = last
				switch change := r.IntN(10); {
				case change < deletions:
					c.Delete(id)
					delete(all, id)
				case change%2 == 0:
					must(t, c.Put(id, last))
				default:
					must(t, c.PutSummary(id, last))
				}
			}
			if c.Len() != len(all) {
				t.Fatalf("it has %d series, not %d", c.Len(), len(all))
			}
			query, scope, o := member(), match.Scope{Load: all.load}, randomOptions(r)
			if r.IntN(3) == 0 {
				scope.Include = func(id string) bool { return !strings.Contains(id, "1") }
			}
			if near := all.bruteForce(t, query, scope.Include, o); len(near) > 0 && r.IntN(2) == 0 {
				if edge := near[r.IntN(len(near))]; edge.Score != nil && *edge.Score >= -1 && r.IntN(2) == 0 {
					o.MinScore = edge.Score
				} else {
					o.MaxDistance = &edge.Distance
				}
			}
			want := all.bruteForce(t, query, scope.Include, o)
			wantHits(t, &c, query, scope, o, want)
			if scope.Include == nil {
				wantSameFromSlice(t, all, query, o, want)
			}
		}
	}
}

func wantSameFromSlice(t *testing.T, all seriesByID, query *match.Series, o match.Options, want []match.Hit) {
	t.Helper()
	ids := slices.Sorted(maps.Keys(all))
	targets, _ := all.load(t.Context(), ids)
	var got []match.Hit
	for _, m := range search(t, query, targets, o) {
		id := ids[m.Index]
		m.Index = 0
		got = append(got, match.Hit{ID: id, Match: m})
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v: got %+v, want %+v", o, got, want)
	}
}

func walkCollection(t testing.TB, r *rand.Rand, count, length int) (*match.Collection, seriesByID) {
	c, all := new(match.Collection), seriesByID{}
	for i := range count {
		id := fmt.Sprint(i)
		all[id] = prepare(t, reference.Walk(r, length))
		must(t, c.PutSummary(id, all[id]))
	}
	return c, all
}

var nearestFive = match.Options{K: 5, Band: band.SakoeChiba, Radius: band.Samples(4), Normalize: match.Z}

func TestLargeCollectionLoadsAndAllocatesLittle(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	c, all := walkCollection(t, r, 40_000, 64)
	query, loads := prepare(t, reference.Walk(r, 64)), 0
	scope := match.Scope{Load: func(ctx context.Context, ids []string) ([]*match.Series, error) {
		loads += len(ids)
		return all.load(ctx, ids)
	}}
	want := all.bruteForce(t, query, nil, nearestFive)
	wantSameFromSlice(t, all, query, nearestFive, want)
	wantHits(t, c, query, scope, nearestFive, want)
	if loads > 10 {
		t.Errorf("it loaded %d series to find 5", loads)
	}
	least := uint64(1 << 62)
	for range 20 { // since the scratch space is pooled, and a pool may be emptied
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		wantHits(t, c, query, scope, nearestFive, want)
		runtime.ReadMemStats(&after)
		least = min(least, after.TotalAlloc-before.TotalAlloc)
	}
	if least > 16<<10 {
		t.Errorf("a search allocates %d bytes", least)
	}
}

// The nearest by their summaries lower the limit, and must not hide the others if they then fail to come.
func TestCollectionSearchOutlivesTheSeriesItExpected(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	c, all := walkCollection(t, r, 2000, 64)
	query := prepare(t, reference.Walk(r, 64))
	for _, hit := range all.bruteForce(t, query, nil, nearestFive)[1:] {
		delete(all, hit.ID)
	}
	wantHits(t, c, query, match.Scope{Load: all.load}, nearestFive, all.bruteForce(t, query, nil, nearestFive))
}

func TestCollectionIsSearchedAsItWasAtTheStart(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var c match.Collection
	all, far := seriesByID{}, prepare(t, slices.Repeat([]float64{1, -1}, 32))
	for i := range 3000 {
		all[fmt.Sprint(i)] = prepare(t, reference.Walk(r, 64))
		must(t, c.Put(fmt.Sprint(i), all[fmt.Sprint(i)]))
	}
	query := prepare(t, reference.Walk(r, 64))
	want := all.bruteForce(t, query, nil, nearestFive)

	// Far series come and go, and so move the others between slots.
	var stop atomic.Bool
	var changing sync.WaitGroup
	changing.Go(func() {
		for i := 0; !stop.Load(); i++ {
			if id := fmt.Sprint(i % 3000); !slices.ContainsFunc(want, func(h match.Hit) bool { return h.ID == id }) {
				c.Delete(id)
				_ = c.Put("far"+id, far)
			}
		}
	})
	for range 200 {
		got, err := c.Search(t.Context(), query, match.Scope{}, nearestFive)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v, want %+v", got, err, want)
			break
		}
	}
	stop.Store(true)
	changing.Wait()

	emptyIt := func(string) bool {
		for id := range all {
			c.Delete(id)
		}
		clear(all)
		return true
	}
	wantHits(t, &c, query, match.Scope{Include: emptyIt}, nearestFive, want)
}

func TestCollectionErrorsNameTheirCause(t *testing.T) {
	one, two, broken := prepare(t, []float64{1, 2}), prepare(t, []float64{1e9}, []float64{2}), errors.New("broken")
	var c match.Collection
	if err := c.Put("a", nil); !errors.Is(err, match.ErrInvalidSeries) || c.Len() != 0 {
		t.Errorf("a nil series gave %v", err)
	}
	wantHits(t, &c, one, match.Scope{}, match.Options{K: 1}, nil)
	must(t, c.PutSummary("a", one))
	must(t, c.PutSummary("b", two))
	for says, load := range map[string]func(context.Context, []string) ([]*match.Series, error){
		"the scope has no Load":  nil,
		"broken":                 func(context.Context, []string) ([]*match.Series, error) { return nil, broken },
		"Load returned 0 series": func(context.Context, []string) ([]*match.Series, error) { return nil, nil },
		`"b" has 2 channels`:     seriesByID{"a": one, "b": two}.load,
	} {
		if hits, err := c.Search(t.Context(), one, match.Scope{Load: load}, match.Options{K: 1}); hits != nil || !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("got %v, %v, want an error that says %s", hits, err, says)
		}
	}
}

func TestCollectionsThatShareALimitFindTheNearestWithLessReading(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	all, parts := seriesByID{}, make([]match.Collection, 4)
	for i := range 2000 {
		id := fmt.Sprint(i)
		all[id] = prepare(t, reference.Walk(rand.New(rand.NewPCG(1, uint64(i%1500))), 50)) // with twins, for ties
		must(t, parts[r.IntN(len(parts))].PutSummary(id, all[id]))
	}
	read := map[bool]int{}
	for range 40 {
		query, o := prepare(t, reference.Walk(r, 50)), randomOptions(r)
		o.K, o.Workers = o.K+1, 1
		want := all.bruteForce(t, query, nil, o)
		for _, shared := range []bool{false, true} {
			scope := match.Scope{Load: func(ctx context.Context, ids []string) ([]*match.Series, error) {
				read[shared] += len(ids)
				return all.load(ctx, ids)
			}}
			if least := math.Inf(1); shared {
				scope.Limit = func(own float64) float64 {
					least = min(least, own)
					return least
				}
			}
			var got []match.Hit
			for i := range parts {
				hits, err := parts[i].Search(t.Context(), query, scope, o)
				must(t, err)
				got = append(got, hits...)
			}
			slices.SortFunc(got, func(a, b match.Hit) int { return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.ID, b.ID)) })
			if got = got[:min(o.K, len(got))]; !reflect.DeepEqual(got, want) {
				t.Fatalf("%+v: got %+v, want %+v", o, got, want)
			}
		}
	}
	if read[true] >= read[false] {
		t.Errorf("they read %d series with a shared limit, and %d without", read[true], read[false])
	}
}
