package match_test

import (
	"cmp"
	"errors"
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

// shapes draw series of magnitude about 1. Coarse copies mislead on all but the first two.
var shapes = []func(r *rand.Rand, i int, previous float64) float64{
	func(r *rand.Rand, _ int, v float64) float64 { return v + r.NormFloat64()/30 },
	func(r *rand.Rand, i int, v float64) float64 {
		return 0.99*v + (math.Sin(float64(i)/70)+r.NormFloat64())/100
	},
	func(r *rand.Rand, _ int, v float64) float64 { // on and off
		if r.IntN(200) == 0 {
			return 1 - v
		}
		return v
	},
	func(r *rand.Rand, i int, _ float64) float64 { // rare spikes
		return math.Sin(float64(i)/100) + float64(r.IntN(400)/399)
	},
	func(r *rand.Rand, _ int, _ float64) float64 { return r.NormFloat64() },
}

func draw(r *rand.Rand, shape, n, channels int, scale float64) [][]float64 {
	series := make([][]float64, channels)
	for c := range series {
		var v float64
		for i := range n {
			v = shapes[shape](r, i, v)
			series[c] = append(series[c], max(min(v*scale, dtw.MaxMagnitude), -dtw.MaxMagnitude))
		}
	}
	return series
}

func eachChannel(channels [][]float64, change func([]float64) []float64) (changed [][]float64) {
	for _, values := range channels {
		changed = append(changed, change(values))
	}
	return changed
}

// naive is exact DTW under the options, by the textbook loop.
func naive(x, y [][]float64, o match.Options) float64 {
	if o.Mirror {
		o.Mirror = false
		return min(naive(x, y, o), naive(eachChannel(x, upsideDown), y, o))
	}
	if o.Normalize == match.Z {
		z := func(values []float64) []float64 {
			scores, _, _ := features.Normalize(values)
			return scores
		}
		x, y = eachChannel(x, z), eachChannel(y, z)
	}
	return reference.Distance(x, y, o.Cost == dtw.Abs, nil)
}

var tolerances = []struct {
	name  band.Tolerance
	share float64
}{{"", 0.01}, {"0%", 0}, {"0.1%", 0.001}, {"", 0.01}, {"25%", 0.25}}

func salientOptions(r *rand.Rand, tolerance band.Tolerance) match.Options {
	o := match.Options{
		Band: band.Salient, Tolerance: tolerance, Cost: []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)],
		Normalize: []match.Normalization{match.None, match.None, match.Z}[r.IntN(3)], Mirror: r.IntN(4) == 0, Path: r.IntN(2) == 0,
	}
	switch r.IntN(8) {
	case 0:
		o.Radius = band.Samples(r.IntN(50))
	case 1:
		o.Thresholds = new(band.DefaultThresholds())
	}
	return o
}

func TestDistanceIsWithinItsTolerance(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(21, 22))
	outcomes := map[string]int{}
	for trial := range 150 {
		n, m, channels := 1000+r.IntN(100), 1000+r.IntN(100), 1+r.IntN(5)/4
		if trial%10 == 0 {
			n, m = 200+r.IntN(300), 5000
		}
		shape, scale := r.IntN(len(shapes)), []float64{1, 1, 1e-318, 1e-160, 1e-100, 1e-8, 1e50, 1e100}[r.IntN(8)]
		xs, ys := draw(r, shape, n, channels, scale), draw(r, shape, m, channels, scale)
		x, y, tolerance := prepare(t, xs...), prepare(t, ys...), tolerances[trial%len(tolerances)]
		o := salientOptions(r, tolerance.name)

		got, exact := compare(t, x, y, o), naive(xs, ys, o)
		if got.LowerBound > exact || exact > got.Distance || got.Distance > (1+tolerance.share)*got.LowerBound || got.Exact != (got.LowerBound == got.Distance) {
			t.Fatalf("trial %d, %+v: got %v to %v (exact: %v), and exact DTW is %v", trial, o, got.LowerBound, got.Distance, got.Exact, exact)
		}
		if o.Path && !got.Mirrored && o.Normalize != match.Z {
			checkPath(t, x, y, o.Cost, got)
		}
		if back := compare(t, y, x, o); !o.Mirror && (back.Distance != got.Distance || back.LowerBound != got.LowerBound || back.Cells != got.Cells) {
			t.Fatalf("trial %d, %+v: the order of the pair matters", trial, o)
		}
		full := match.Options{Band: band.Full, Cost: o.Cost, Normalize: o.Normalize, Mirror: o.Mirror}
		if m := compare(t, x, y, full); m.Distance != exact || m.LowerBound != exact || !m.Exact || m.Band != band.Full || m.Cells != int64(x.Len()*y.Len()) {
			t.Fatalf("trial %d: band full gives %+v, want %v", trial, m, exact)
		}
		switch {
		case got.Band == band.Full:
			outcomes["gave way"]++
		case got.Exact:
			outcomes["found the exact path"]++
		case got.Distance > exact:
			outcomes["proved a dearer path"]++
		}
	}
	if len(outcomes) != 3 {
		t.Errorf("the trials miss an outcome: %v", outcomes)
	}
}

func TestAMatchDoesNotDependOnTheSearch(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(23, 24))
	for trial := range 60 {
		shape, length := r.IntN(len(shapes)), []int{1000, 1000, 2000}[trial%3]
		o := salientOptions(r, []band.Tolerance{"", "0%", "25%", band.NoTolerance}[r.IntN(4)])
		if trial%5 == 0 {
			o.Band, o.Tolerance, o.Thresholds = band.Full, "", nil
		}
		query, targets, all := prepare(t, draw(r, shape, length, 1, 1)...), make([]*match.Series, 6), make([]match.Match, 6)
		for i := range targets {
			targets[i] = prepare(t, draw(r, shape, length+r.IntN(99), 1, 1)...)
			all[i] = compare(t, query, targets[i], o)
			all[i].Index = i
		}
		edge := all[r.IntN(len(all))]
		for _, limit := range []float64{edge.Distance, math.Nextafter(edge.Distance, 0), edge.LowerBound, 3 * edge.Distance, math.Inf(1)} {
			o.MaxDistance, o.K, o.Workers = &limit, r.IntN(2)*r.IntN(4), r.IntN(4)
			want := slices.DeleteFunc(slices.Clone(all), func(m match.Match) bool { return m.Distance > limit })
			if o.K > 0 {
				slices.SortStableFunc(want, func(a, b match.Match) int { return cmp.Compare(a.Distance, b.Distance) })
				want = want[:min(o.K, len(want))]
			}
			if got := search(t, query, targets, o); len(got)+len(want) > 0 && !reflect.DeepEqual(got, want) {
				t.Fatalf("trial %d, %+v under %v: the search differs from comparing each pair", trial, o, limit)
			}
		}
	}
}

// The nearer way up may be exact while the other, which a search rules out, could be nearer still.
func TestMirrorBoundsBothWaysUp(t *testing.T) {
	r, lowered := rand.New(rand.NewPCG(27, 28)), 0
	for range 200 {
		xs, y := reference.Walk(r, 1000), walks(t, r, 1000, 1)
		x, o := prepare(t, xs), match.Options{Band: band.Salient, Tolerance: "100%"}
		upright, turned := compare(t, x, y, o), compare(t, prepare(t, upsideDown(xs)), y, o)
		if (upright.Distance < turned.Distance) != (upright.LowerBound < turned.LowerBound) {
			lowered++
		}
		o.Mirror, o.MaxDistance = true, new(min(upright.Distance, turned.Distance))
		got, want := search(t, x, []*match.Series{y}, o), min(upright.LowerBound, turned.LowerBound)
		if len(got) != 1 || got[0].LowerBound != want || got[0].Exact != (want == got[0].Distance) {
			t.Fatalf("got %+v, want the lower bound %v", got, want)
		}
	}
	if lowered == 0 {
		t.Error("the nearer way up always had the lower bound too")
	}
}

func TestToleranceOnAGridTooLargeForTheDefault(t *testing.T) {
	r := rand.New(rand.NewPCG(25, 26))
	x, y := walks(t, r, 17_000, 1), walks(t, r, 17_000, 1)
	plain, none := compare(t, x, y, match.Options{}), compare(t, x, y, match.Options{Tolerance: band.NoTolerance})
	if !reflect.DeepEqual(plain, none) || plain.LowerBound != 0 {
		t.Errorf("the default gives %+v, and no tolerance %+v", plain, none)
	}
	got, exact := compare(t, x, y, match.Options{Tolerance: "1%"}), reference.TwoRow(x.Channels()[0], y.Channels()[0])
	if got.Band != band.Salient || got.LowerBound > exact || exact > got.Distance || got.Distance > 1.01*got.LowerBound {
		t.Errorf("got %+v, and exact DTW is %v", got, exact)
	}
}

func TestToleranceIsRefusedOutsideSalient(t *testing.T) {
	for _, o := range []match.Options{{Band: band.Full, Tolerance: "1%"}, {K: 1, Tolerance: "1%"}, {Band: band.ACAW, Tolerance: band.NoTolerance}, {Tolerance: "1"}} {
		if err := o.Validate(); !errors.Is(err, match.ErrInvalidOptions) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

// On/off series have many paths of no cost, and pruning must not change which one is given.
func TestPrunedPathOfNoCostIsThatOfTheWholeGrid(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	onAndOff := func() (values []float64) {
		for k := range 6 {
			values = append(values, slices.Repeat([]float64{float64(k % 2)}, 350+r.IntN(300))...)
		}
		return values
	}
	for range 4 {
		a, b := onAndOff(), onAndOff()
		x, errX := dtw.NewSeries(a)
		y, errY := dtw.NewSeries(b)
		_, want, err := dtw.Path(t.Context(), x, y, dtw.Full(len(a), len(b)), dtw.Options{})
		must(t, errors.Join(errX, errY, err))
		if got := compare(t, prepare(t, a), prepare(t, b), match.Options{Band: band.Full, Path: true}); !slices.Equal(got.Path, want) {
			t.Errorf("the paths differ, with %d steps and %d", len(got.Path), len(want))
		}
	}
}
