package match_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

var kinds = []band.Kind{band.Salient, band.Full, band.SakoeChiba, band.Itakura, band.FCAW, band.ACFW, band.ACAW, band.AC2AW}

func prepare(t testing.TB, channels ...[]float64) *match.Series {
	t.Helper()
	s, err := match.Prepare(channels...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func compare(t testing.TB, x, y *match.Series, o match.Options) match.Match {
	t.Helper()
	m, err := match.Compare(t.Context(), x, y, o)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func search(t testing.TB, query *match.Series, targets []*match.Series, o match.Options) []match.Match {
	t.Helper()
	matches, err := match.Search(t.Context(), query, targets, o)
	if err != nil {
		t.Fatal(err)
	}
	return matches
}

func walks(t testing.TB, r *rand.Rand, n, channels int) *match.Series {
	var values [][]float64
	for range channels {
		values = append(values, reference.Walk(r, n))
	}
	return prepare(t, values...)
}

func TestEveryBandBoundsTheExactDistance(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 130 {
		shortest, spread := 1, []int{4, 40, 200}[trial%3]
		if trial%26 == 0 {
			shortest = 1000
		}
		channels, cost := 1+trial%4/3, []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)]
		x, y := walks(t, r, shortest+r.IntN(spread), channels), walks(t, r, shortest+r.IntN(spread), channels)
		exact := reference.Distance(x.Channels(), y.Channels(), cost == dtw.Abs, nil)
		for _, kind := range kinds {
			o := match.Options{Band: kind, Cost: cost, Path: true, Symmetric: kind != band.Salient && r.IntN(2) == 0}
			m := compare(t, x, y, o)
			if m.Distance < exact || m.Exact && m.Distance != exact || m.Band == band.Full && !m.Exact {
				t.Fatalf("%+v: got %+v, exact %v", o, m, exact)
			}
			checkPath(t, x, y, cost, m)
			if o.Symmetric || kind == band.Salient {
				if mirror := compare(t, y, x, o); mirror.Distance != m.Distance {
					t.Fatalf("%+v: %v one way and %v the other", o, m.Distance, mirror.Distance)
				}
			}
			if self := compare(t, x, x, o); self.Distance != 0 {
				t.Fatalf("%+v: %v from itself", o, self.Distance)
			}
		}
	}
}

func checkPath(t *testing.T, x, y *match.Series, cost dtw.Cost, m match.Match) {
	t.Helper()
	previous := [2]int{-1, -1}
	for k, cell := range m.Path {
		step := [2]int{cell[0] - previous[0], cell[1] - previous[1]}
		if step != [2]int{1, 1} && (k == 0 || step != [2]int{0, 1} && step != [2]int{1, 0}) {
			t.Fatalf("the path steps from %v to %v", previous, cell)
		}
		previous = cell
	}
	along := reference.PathDistance(x.Channels(), y.Channels(), cost == dtw.Abs, m.Path)
	if previous != [2]int{x.Len() - 1, y.Len() - 1} || along != m.Distance {
		t.Fatalf("the path ends at %v and costs %v, for distance %v", previous, along, m.Distance)
	}
}

func TestSearchEqualsBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for trial := range 320 {
		shortest, spread, channels := 1, []int{3, 30, 150}[trial%3], 1+trial%5/4
		if trial%40 < 2 {
			shortest = 1000
		}
		query, targets := walks(t, r, shortest+r.IntN(spread), channels), make([]*match.Series, r.IntN(40))
		for i := range targets {
			// Repeats make ties.
			if targets[i] = walks(t, r, shortest+r.IntN(spread), channels); i > 0 && r.IntN(3) == 0 {
				targets[i] = targets[r.IntN(i)]
			}
		}
		o := match.Options{
			Band: kinds[trial%8], Cost: []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)],
			Normalize: []match.Normalization{match.None, match.Z}[r.IntN(2)], Path: r.IntN(4) == 0, Mirror: trial%7 == 0,
		}
		var want []match.Match
		for i, y := range targets {
			want = append(want, compare(t, query, y, o))
			want[i].Index = i
		}
		if len(want) > 0 && r.IntN(2) == 0 {
			o.MaxDistance = new(want[r.IntN(len(want))].Distance)
			want = slices.DeleteFunc(want, func(m match.Match) bool { return m.Distance > *o.MaxDistance })
		}
		if o.K, o.Workers = r.IntN(2)*r.IntN(12), r.IntN(4); o.K > 0 {
			slices.SortStableFunc(want, func(a, b match.Match) int { return cmp.Compare(a.Distance, b.Distance) })
			want = want[:min(o.K, len(want))]
		}
		if got := search(t, query, targets, o); len(got)+len(want) > 0 && !reflect.DeepEqual(got, want) {
			t.Fatalf("%+v: got %+v, want %+v", o, got, want)
		}
	}
}

func TestMirrorFindsTheOppositeShape(t *testing.T) {
	used, free := prepare(t, []float64{10, 10, 40, 90}), prepare(t, []float64{990, 990, 960, 910})
	got := search(t, used, []*match.Series{free, used}, match.Options{Mirror: true, Normalize: match.Z})
	if got[0].Distance > 1e-12 || !got[0].Mirrored || got[1].Distance != 0 || got[1].Mirrored {
		t.Errorf("got %+v", got)
	}
	if m := compare(t, used, prepare(t, []float64{90, 60, 13}), match.Options{Mirror: true}); m.Distance != 3 || !m.Mirrored {
		t.Errorf("got %+v", m)
	}
}

func TestSearchIsExactByDefault(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	x, y := walks(t, r, 1200, 1), walks(t, r, 1200, 1)
	if m := compare(t, x, y, match.Options{}); m.Band != band.Salient || m.Exact {
		t.Errorf("without k: got %+v", m)
	}
	if m := search(t, x, []*match.Series{y}, match.Options{K: 1})[0]; m.Band != band.Full || !m.Exact {
		t.Errorf("with k: got %+v", m)
	}
}

func TestLongExactPairIsPrunedAndShared(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	x := reference.Walk(r, 9000)
	for _, y := range [][]float64{reference.Warp(r, x, 0.5), reference.Walk(r, 9500)} {
		want := reference.TwoRow(x, y)
		for workers := range 3 {
			if m := compare(t, prepare(t, x), prepare(t, y), match.Options{Band: band.Full, Workers: workers}); m.Distance != want || !m.Exact {
				t.Errorf("%d workers: got %+v, want %v", workers, m, want)
			}
		}
	}
}

// The digest is the same with every kernel and on every processor. It changes
// when a band or the features do, which also needs a look at the stored format.
func TestEveryProcessorGivesTheSameBits(t *testing.T) {
	r, digest, proofs := rand.New(rand.NewPCG(9, 10)), fnv.New64a(), fnv.New64a()
	// Built from integers, since the library's deviates may vary in the last bit.
	walk := func(n int) []float64 {
		values, level := make([]float64, n), 0
		for i := range values {
			level += r.IntN(2001) - 1000
			values[i] = float64(level) / 7
		}
		return values
	}
	for _, n := range []int{100, 300, 1100, 1500, 3300} {
		for _, settings := range []features.Settings{features.Default(), features.Paper()} {
			x, xErr := match.PrepareWith(settings, walk(n))
			y, yErr := match.PrepareWith(settings, walk(n+r.IntN(50)))
			if err := errors.Join(xErr, yErr); err != nil {
				t.Fatal(err)
			}
			record := fmt.Append(nil, x.Features())
			for i, kind := range slices.Concat(kinds, kinds[:1], kinds[:1]) {
				if n > 300 && kind != band.Salient && settings.Keep == 0 {
					continue
				}
				o := match.Options{
					Band: kind, Cost: []dtw.Cost{dtw.Squared, dtw.Abs}[i%2], Normalize: []match.Normalization{match.None, match.Z}[i%3/2], Path: true,
				}
				if kind == band.Salient {
					m := compare(t, x, y, o)
					proofs.Write(fmt.Append(nil, m.Distance, m.LowerBound, m.Cells, m.Path))
					o.Tolerance = band.NoTolerance
				}
				m := compare(t, x, y, o)
				record = fmt.Append(record, m.Distance, m.Cells, m.Path)
			}
			digest.Write(record)
		}
	}
	if got, want := digest.Sum64(), uint64(0xe4fd09071c91c38e); got != want {
		t.Errorf("got digest %#x, want %#x", got, want)
	}
	if got, want := proofs.Sum64(), uint64(0x58b86e897bcd3e0e); got != want {
		t.Errorf("with the default tolerance, got digest %#x, want %#x", got, want)
	}
}

func TestGaps(t *testing.T) {
	gap := math.NaN()
	given := []float64{gap, 1, gap, gap, 7, 2, gap}
	s := prepare(t, given)
	if !slices.Equal(s.Channels()[0], []float64{1, 3, 5, 7, 2}) || s.Filled() != 2 || s.Trimmed() != 1 || !math.IsNaN(given[2]) {
		t.Errorf("got %v, %d filled, %d trimmed, from %v", s.Channels(), s.Filled(), s.Trimmed(), given)
	}
	s = prepare(t, []float64{0, 1, gap, 3, gap}, []float64{gap, 4, 5, 6, 7})
	if !reflect.DeepEqual(s.Channels(), [][]float64{{1, 2, 3}, {4, 5, 6}}) {
		t.Errorf("got %v", s.Channels())
	}
	if s = prepare(t, []float64{1, gap, gap, 4}); s.Filled() != 2 {
		t.Errorf("exactly half gaps: %d filled", s.Filled())
	}
	for _, channels := range [][][]float64{
		nil, {{}}, {{gap, gap}}, {{1, gap, gap, gap, 2}}, {{1, math.Inf(1)}}, {{-1.1e100}}, {{1, 2}, {1}}, {{1, gap}, {gap, 1}},
	} {
		if _, err := match.Prepare(channels...); !errors.Is(err, match.ErrInvalidSeries) {
			t.Errorf("%v: got %v", channels, err)
		}
	}
}

func TestRestoreUsesTheStoredFeatures(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 12))
	x := walks(t, r, 300, 1)
	y := prepare(t, reference.Warp(r, x.Channels()[0], 0.1))
	o := match.Options{Band: band.ACAW, Normalize: match.Z}
	want := compare(t, x, y, o)
	for _, stored := range [][]features.Feature{x.Features(), nil} {
		restored, err := match.Restore(features.Default(), stored, x.Channels()...)
		if err != nil {
			t.Fatal(err)
		}
		if got := compare(t, restored, y, o); reflect.DeepEqual(got, want) != (stored != nil) {
			t.Errorf("%d features: got %+v, and %+v before", len(stored), got, want)
		}
	}
	_, otherBins := match.Restore(features.Paper(), x.Features(), x.Channels()...)
	_, otherValues := match.Restore(features.Default(), x.Features(), []float64{1, 2})
	if !errors.Is(otherBins, match.ErrInvalidSeries) || !errors.Is(otherValues, match.ErrInvalidSeries) {
		t.Errorf("got %v and %v", otherBins, otherValues)
	}
}

func TestErrorsNameTheirKind(t *testing.T) {
	x := prepare(t, []float64{1, 2})
	for _, o := range []match.Options{
		{Band: "sakoe"}, {Cost: "l1"}, {Normalize: "max"}, {K: -1}, {MaxDistance: new(-1.0)}, {Workers: -1}, {Neighbours: 2},
		{K: 1, Radius: band.Samples(3)},
	} {
		if _, err := match.Search(t.Context(), x, nil, o); !errors.Is(err, match.ErrInvalidOptions) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	if _, err := match.Compare(t.Context(), x, x, match.Options{K: 1}); !errors.Is(err, match.ErrInvalidOptions) {
		t.Errorf("k in Compare: got %v", err)
	}
	paper, err := match.PrepareWith(features.Paper(), []float64{1, 2})
	if err != nil {
		t.Fatal(err)
	}
	for _, y := range []*match.Series{nil, {}, paper, prepare(t, []float64{1}, []float64{2})} {
		_, asTarget := match.Compare(t.Context(), x, y, match.Options{})
		_, asQuery := match.Compare(t.Context(), y, x, match.Options{})
		if !errors.Is(asTarget, match.ErrInvalidSeries) || !errors.Is(asQuery, match.ErrInvalidSeries) {
			t.Errorf("got %v and %v", asTarget, asQuery)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for k := range 2 {
		if _, err := match.Search(ctx, x, []*match.Series{x, x}, match.Options{K: k, Workers: 2}); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled: got %v", err)
		}
	}
}
