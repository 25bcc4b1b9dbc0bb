package band

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

func values(t testing.TB, channels ...[]float64) *dtw.Series {
	t.Helper()
	v, err := dtw.NewSeries(channels...)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func series(t testing.TB, channels ...[]float64) *Series {
	t.Helper()
	return NewSeries(values(t, channels...), sync.OnceValue(func() []features.Feature {
		found, err := features.Extract(features.Default(), channels...)
		if err != nil {
			t.Error(err)
		}
		return found
	}))
}

func radius(t testing.TB, s string) Radius {
	t.Helper()
	r, err := ParseRadius(s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func build(t testing.TB, x, y *Series, o Options) Result {
	t.Helper()
	r, err := Build(t.Context(), x, y, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func distance(t testing.TB, x, y *Series, b dtw.Band) float64 {
	t.Helper()
	d, err := dtw.Distance(t.Context(), x.values, y.values, b, dtw.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func checkConnected(t *testing.T, b dtw.Band, n, m int) {
	t.Helper()
	previousLo, previousHi := 0, -1
	for i := range n {
		lo, hi := b.Row(i)
		if lo < previousLo || hi < previousHi || lo > previousHi+1 || lo > hi {
			t.Fatalf("row %d is %d to %d after %d to %d", i, lo, hi, previousLo, previousHi)
		}
		previousLo, previousHi = lo, hi
	}
	if previousHi != m-1 {
		t.Fatalf("the last row ends at %d of %d", previousHi, m)
	}
}

func TestEveryBandConnectsTheCornersAndMirrors(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	banded := 0
	for trial := range 300 {
		longest := []int{3, 12, 100, 300, 3000}[trial%5]
		n, m := 1+r.IntN(longest), 1+r.IntN(longest)
		x, y := series(t, reference.Walk(r, n)), series(t, reference.Walk(r, m))
		for _, kind := range kinds {
			o := Options{Kind: kind, Symmetric: r.IntN(2) == 0, Cost: []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)]}
			if r.IntN(2) == 0 {
				o.Radius = radius(t, []string{"0", "1", "5%", "1e12"}[r.IntN(4)])
			}
			got := build(t, x, y, o)
			checkConnected(t, got.Band, n, m)
			if got.Kind == Salient {
				banded++
			}
			if !o.Symmetric && (kind == ACFW || kind.adaptiveWidth()) {
				continue
			}
			mirror := build(t, y, x, o)
			if mirror.Cells != got.Cells || mirror.Kind != got.Kind {
				t.Fatalf("%+v, %d by %d: %d cells one way and %d the other", o, n, m, got.Cells, mirror.Cells)
			}
			for i := range n {
				lo, hi := got.Band.Row(i)
				if mirrorLo, mirrorHi := mirror.Band.Transpose().Row(i); lo != mirrorLo || hi != mirrorHi {
					t.Fatalf("%+v, %d by %d: row %d differs", o, n, m, i)
				}
			}
		}
	}
	if banded < 10 {
		t.Errorf("only %d pairs had a salient band", banded)
	}
}

func TestFixedBandsFollowTheirDefinitions(t *testing.T) {
	for n := 1; n < 20; n++ {
		for m := 1; m < 20; m++ {
			b := sakoeChiba(n, m, n%4)
			for i := range n {
				lo, hi := b.Row(i)
				for j := range m {
					if want := -(n%4)-max(0, n-m) <= j-i && j-i <= n%4+max(0, m-n); want != (lo <= j && j <= hi) {
						t.Fatalf("%d by %d: cell (%d, %d) should be %v", n, m, i, j, want)
					}
				}
			}
		}
	}
	x := series(t, make([]float64, 301))
	b := build(t, x, x, Options{Kind: Itakura}).Band
	for i, want := range map[int][2]int{50: {25, 100}, 100: {50, 200}, 200: {100, 250}, 280: {260, 290}} {
		if lo, hi := b.Row(i); [2]int{lo, hi} != want {
			t.Errorf("row %d: got %d to %d, want %v", i, lo, hi, want)
		}
	}
}

func TestSalientKnowsWhenNotToGuess(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	smooth, jitter := reference.Walk(r, 1500), reference.Walk(r, 1500)
	for i := range jitter {
		jitter[i] += float64(i%2) * 30
	}
	for name, c := range map[string]struct {
		x, y []float64
		want Kind
	}{
		"smooth":      {smooth, reference.Warp(r, smooth, 0.1), Salient},
		"short":       {smooth[:500], smooth[500:1000], Full},
		"oscillating": {smooth, jitter, Full},
		"constant":    {make([]float64, 1500), make([]float64, 1400), Full},
	} {
		got := build(t, series(t, c.x), series(t, c.y), Options{Tolerance: NoTolerance})
		if whole := got.Band.Cells() == area(len(c.x), len(c.y)); got.Kind != c.want || whole != (c.want == Full) {
			t.Errorf("%s: got %s with %d cells", name, got.Kind, got.Band.Cells())
		}
	}
}

// Averaging hides what decides the best path of these shapes, though they lose
// little of their variance.
func TestSalientOnPulsesAndShortSeasons(t *testing.T) {
	switches := func(levels, every int) func(*rand.Rand, []float64) {
		return func(r *rand.Rand, values []float64) {
			for i := 1; i < len(values); i++ {
				if values[i] = values[i-1]; r.IntN(every) == 0 {
					values[i] = float64((int(values[i]) + 1 + r.IntN(levels-1)) % levels)
				}
			}
		}
	}
	season := func(period float64) func(*rand.Rand, []float64) {
		return func(r *rand.Rand, values []float64) {
			phase := r.Float64()
			for i := range values {
				values[i] = float64(i)/100 + math.Sin(2*math.Pi*(float64(i)/period+phase)) + 0.02*r.NormFloat64()
			}
		}
	}
	for name, draw := range map[string]func(*rand.Rand, []float64){
		"on/off": switches(2, 100), "rare switches": switches(2, 400), "four levels": switches(4, 60),
		"period 12": season(12), "period 24": season(24), "period 32": season(32), "period 60": season(60),
	} {
		r := rand.New(rand.NewPCG(11, 12))
		var excess float64
		const pairs = 12
		for range pairs {
			xs, ys := make([]float64, 3000), make([]float64, 3000)
			draw(r, xs)
			draw(r, ys)
			x, y := series(t, xs), series(t, ys)
			if near, exact := distance(t, x, y, build(t, x, y, Options{Tolerance: NoTolerance}).Band), distance(t, x, y, dtw.Full(3000, 3000)); near != exact {
				excess += (near*near/(exact*exact) - 1) / pairs
			}
		}
		if excess > 0.05 {
			t.Errorf("%s: %.1f%% over exact", name, 100*excess)
		}
	}

	on := func(spans ...int) *Series {
		values := make([]float64, 1200)
		for k := 0; k < len(spans); k += 2 {
			copy(values[spans[k]:], slices.Repeat([]float64{1}, spans[k+1]-spans[k]))
		}
		return series(t, values)
	}
	for width := 1; width < 40; width++ {
		x, y := on(100, 100+width, 500, 800), on(200, 500, 700, 1000)
		if got := distance(t, x, y, build(t, x, y, Options{Tolerance: NoTolerance}).Band); got != 0 {
			t.Errorf("a pulse of %d samples against a plateau: got %v, want 0", width, got)
		}
	}
}

func TestSalientIsNearExactAndLinearOnLongSeries(t *testing.T) {
	for seed := range uint64(3) {
		r := rand.New(rand.NewPCG(seed, 7))
		noise := []float64{0.1, 0.5, 2}[seed]
		warpedPair := func(n int) (x, y *Series) {
			walk := reference.Walk(r, n)
			return series(t, walk), series(t, reference.Warp(r, walk, noise))
		}
		x, y := warpedPair(20_000)
		short := build(t, x, y, Options{})
		near := distance(t, x, y, short.Band)
		exact, err := dtw.Distance(t.Context(), x.values, y.values, dtw.Full(20_000, 20_000), dtw.Options{MaxDistance: &near})
		if err != nil {
			t.Fatal(err)
		}
		x, y = warpedPair(200_000)
		excess, growth := near*near/(exact*exact)-1, float64(build(t, x, y, Options{}).Cells)/float64(short.Cells)
		t.Logf("noise %v: %.4f%% over exact at 20,000 points; %.1f times the cells at 200,000", noise, 100*excess, growth)
		if short.Kind != Salient || !(excess >= 0 && excess <= 0.02) || growth > 20 {
			t.Errorf("noise %v: band %s is too far off or too wide", noise, short.Kind)
		}
	}
}

func TestRadius(t *testing.T) {
	for s, want := range map[string]int{"0": 0, "15": 15, "15.0": 15, "29%": 29, "57%": 57, "2.9%": 2, "0.5%": 0, "250%": 100, "1e30": 100} {
		if got := radius(t, s).samples(40, 100); got != want {
			t.Errorf("%s: got %d, want %d", s, got, want)
		}
	}
	if got := fmt.Sprint(Samples(7), radius(t, "2.9%"), Samples(-1)); got != "7 2.9% 0" {
		t.Errorf("printed %s", got)
	}
	for _, s := range []string{"", "-1", "-1%", "0.1", "%", "NaN%", "Inf", "ten", "5 %"} {
		if _, err := ParseRadius(s); err == nil {
			t.Errorf("accepted %q", s)
		}
	}
}

func TestBadInputIsAnError(t *testing.T) {
	x := series(t, []float64{1, 2})
	for _, o := range []Options{
		{Kind: "sakoe"}, {Cost: "l1"}, {Kind: AC2AW, Neighbours: -1}, {Kind: ACAW, Neighbours: 2},
		{Kind: ACFW, MaxRadius: radius(t, "3")}, {Kind: Full, Thresholds: new(DefaultThresholds())},
		{Thresholds: &Thresholds{}}, {Thresholds: &Thresholds{math.NaN(), 1, 1, 1}},
	} {
		if _, err := Build(t.Context(), x, x, o); err == nil {
			t.Errorf("accepted %+v", o)
		}
	}
	four := withFeatures(t, features.Feature{Scale: 1, Descriptor: make([]uint8, 4)})
	for name, y := range map[string]*Series{
		"nil":      nil,
		"zero":     {},
		"channels": series(t, []float64{1}, []float64{2}),
		"bins":     withFeatures(t, features.Feature{Scale: 1, Descriptor: slices.Repeat([]uint8{1}, 8)}),
		"position": withFeatures(t, features.Feature{Position: 100, Scale: 1}),
	} {
		if _, err := Build(t.Context(), four, y, Options{Kind: ACFW}); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestReachHoldsEveryFixedBand(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 6000 {
		n, m := 1+r.IntN(1+trial%90), 1+r.IntN(1+trial%90)
		o := Options{Kind: []Kind{Full, SakoeChiba, Itakura}[trial%3], Radius: radius(t, []string{"0", "2", "15%"}[r.IntN(3)])}
		b := build(t, series(t, make([]float64, n)), series(t, make([]float64, m)), o).Band
		below, above := o.Reach(n, m)
		for i := range n {
			lo, hi := b.Row(i)
			if from, to := max(i-below, 0), min(i+above, m-1); lo < from || hi > to || o.Kind != Itakura && (lo != from || hi != to) {
				t.Fatalf("%+v, %d by %d: row %d is from %d to %d, and its reach from %d to %d", o, n, m, i, lo, hi, from, to)
			}
		}
	}
}
