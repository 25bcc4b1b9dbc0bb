package features

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/testutil/reference"
)

func extract(t *testing.T, s Settings, channels ...[]float64) []Feature {
	t.Helper()
	found, err := Extract(s, channels...)
	if err != nil {
		t.Fatal(err)
	}
	if err := Check(found, len(channels[0]), len(channels)); err != nil {
		t.Fatal(err)
	}
	return found
}

// bump is a Gaussian peak, or a dip if its height is negative.
type bump struct{ at, width, height float64 }

func draw(n int, shift, stretch float64, bumps ...bump) []float64 {
	values := make([]float64, n)
	for i := range values {
		for _, b := range bumps {
			d := ((float64(i)-shift)/stretch - b.at) / b.width
			values[i] += b.height * math.Exp(-d*d/2)
		}
	}
	return values
}

func randomBumps(r *rand.Rand) (bumps []bump) {
	for at := 150.0; at < 500; at += 110 {
		bumps = append(bumps, bump{at + 10*r.Float64(), 3 + 4*r.Float64(), math.Copysign(1+r.Float64(), r.NormFloat64())})
	}
	return bumps
}

func strict() Settings {
	s := Default()
	s.Epsilon, s.Keep = 0, 0
	return s
}

// at returns the strongest feature within reach of a position.
func at(t *testing.T, found []Feature, position, reach float64) (best Feature) {
	t.Helper()
	for _, f := range found {
		if math.Abs(float64(f.Position)-position) <= reach && f.Strength > best.Strength {
			best = f
		}
	}
	if best.Strength == 0 {
		t.Fatalf("no feature within %v of %v", reach, position)
	}
	return best
}

func descriptorDistance(a, b Feature) (sum float64) {
	for i, v := range a.Descriptor {
		sum += math.Pow(float64(v)-float64(b.Descriptor[i]), 2)
	}
	return math.Sqrt(sum) / 255
}

func TestPeaksAndDipsAreFoundAtTheirScale(t *testing.T) {
	for _, b := range []bump{{200, 3, 1}, {301, 8, -2}, {250, 20, 5}} {
		f := at(t, extract(t, strict(), draw(600, 0, 1, b)), b.at, 1)
		// The scale-normalised Laplacian of a Gaussian peaks at sqrt(2) times its
		// width, and a difference of Gaussians stands for the scale between its two.
		if ratio := float64(f.Scale) * math.Pow(2, 0.25) / (math.Sqrt2 * b.width); ratio < 0.8 || ratio > 1.25 {
			t.Errorf("%+v: found at scale %v", b, f.Scale)
		}
		if start, end := f.Scope(600); math.Abs(float64(end-start)-6*float64(f.Scale)) > 1 {
			t.Errorf("%+v: scope %d to %d at scale %v", b, start, end, f.Scale)
		}
		// Just left of a peak the series rises, and just right of it falls.
		rising, falling := f.Descriptor[6], f.Descriptor[7]
		if (rising > falling) != (b.height > 0) || (f.Amplitude > 0) != (b.height > 0) {
			t.Errorf("%+v: amplitude %v, descriptor %v", b, f.Amplitude, f.Descriptor)
		}
	}
}

func TestFeaturesFollowAShiftOrStretch(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		bumps := randomBumps(r)
		shift, stretch := float64(r.IntN(200)-100), []float64{1, 1, math.Sqrt2, 2, 4}[r.IntN(5)]
		s := Default()
		s.Keep = 0
		before := extract(t, s, draw(700, 0, 1, bumps...))
		after := extract(t, s, draw(int(700*stretch), shift, stretch, bumps...))
		for _, b := range bumps {
			f := at(t, before, b.at, 1.5)
			g := at(t, after, b.at*stretch+shift, 1.5*stretch)
			// A bump between two levels may fall on either.
			levels := 2 * math.Abs(math.Log2(float64(g.Scale/f.Scale)/stretch))
			if levels > 1.01 || levels < 0.01 && descriptorDistance(f, g) > 0.15 {
				t.Fatalf("shift %v, stretch %v: %+v became %+v", shift, stretch, f, g)
			}
		}
	}
}

func TestFeaturesIgnoreUnits(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 60 {
		s := []Settings{Default(), Paper()}[i%2]
		values := reference.Walk(r, 20+r.IntN(400))
		want := extract(t, s, values)
		unit := math.Pow(10, float64(r.IntN(290)-200))
		floats.AddConst(1000*r.NormFloat64(), values)
		floats.Scale(unit, values)
		got := extract(t, s, values)
		if !slices.EqualFunc(got, want, func(a, b Feature) bool {
			return a.Position == b.Position && a.Scale == b.Scale && descriptorDistance(a, b) < 0.01 &&
				math.Abs(float64(a.Amplitude-b.Amplitude)) < 1e-5
		}) {
			t.Fatalf("unit %v: got %+v, want %+v", unit, got, want)
		}
	}
}

func TestSettingsShapeTheResult(t *testing.T) {
	values := reference.Walk(rand.New(rand.NewPCG(5, 6)), 1000)
	s := strict()
	few := extract(t, s, values)
	s.Epsilon = 0.3
	all := extract(t, s, values)
	if len(all) <= len(few) {
		t.Errorf("epsilon left %d keypoints of %d", len(all), len(few))
	}

	s.Keep = 10
	strengths := func(found []Feature) (s []float32) {
		for _, f := range found {
			s = append(s, -f.Strength)
		}
		return slices.Sorted(slices.Values(s))
	}
	if got, want := strengths(extract(t, s, values)), strengths(all)[:10]; !slices.Equal(got, want) {
		t.Errorf("kept strengths %v, want %v", got, want)
	}

	for s.Bins = 4; s.Bins <= 128; s.Bins += 2 {
		for _, f := range extract(t, s, values) {
			if length := descriptorDistance(f, Feature{Descriptor: make([]uint8, s.Bins)}); len(f.Descriptor) != s.Bins || math.Abs(length-1) > 0.02 {
				t.Fatalf("%d bins: descriptor %v has length %v", s.Bins, f.Descriptor, length)
			}
		}
	}

	// The paper has floor(log2 N) - 6 octaves.
	for n, want := range map[int]int{1: 1, 150: 1, 255: 1, 256: 2, 275: 2, 1000: 3} {
		if got := len(newScaleSpace(Paper(), values[:n], new(scratch)).octaves); got != want {
			t.Errorf("%d points: %d octaves, want %d", n, got, want)
		}
	}
}

func TestEveryChannelHasItsFeatures(t *testing.T) {
	x, y := draw(400, 0, 1, bump{100, 5, 1}), draw(400, 0, 1, bump{300, 5, 1000})
	both := extract(t, strict(), x, y)
	for c, values := range [][]float64{x, y} {
		want := extract(t, strict(), values)
		for i := range want {
			want[i].Channel = c
		}
		if got := slices.DeleteFunc(slices.Clone(both), func(f Feature) bool { return f.Channel != c }); !reflect.DeepEqual(got, want) {
			t.Errorf("channel %d: got %+v, want %+v", c, got, want)
		}
	}
}

func TestShortAndFlatSeries(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for n := 1; n < 70; n++ {
		s := Settings{MinOctaveLength: 4, Levels: 1 + r.IntN(8), Sigma: 0.5 + 15*r.Float64(), Epsilon: r.Float64(), Bins: 4 + 2*r.IntN(63)}
		extract(t, s, reference.Walk(r, n))
		if found := extract(t, s, slices.Repeat([]float64{0.1}, n)); len(found) > 0 {
			t.Fatalf("a constant has features %+v", found)
		}
	}
}

func TestBlurEqualsTheDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for n := 1; n < 80; n++ {
		values, sigma := reference.Walk(r, n), 0.5+4*r.Float64()
		radius := int(math.Ceil(3 * sigma))
		for i, got := range blur(values, gaussian(sigma), make([]float64, 300), new(scratch)) {
			var sum, weights float64
			for k := -radius; k <= radius; k++ {
				w := math.Exp(-float64(k*k) / (2 * sigma * sigma))
				sum, weights = sum+w*values[min(max(i+k, 0), n-1)], weights+w
			}
			if math.Abs(got-sum/weights) > 1e-11 {
				t.Fatalf("point %d of %d: got %v, want %v", i, n, got, sum/weights)
			}
		}
	}
}

func TestRoundEqualsTheLibrarys(t *testing.T) {
	for halves := range 1000 {
		half := float64(halves) / 2
		for _, x := range []float64{math.Nextafter(half, 0), half, math.Nextafter(half, 1000)} {
			if got := round(x); got != int(math.Round(x)) {
				t.Errorf("%v rounds to %d", x, got)
			}
		}
	}
}

func TestNormalize(t *testing.T) {
	values := reference.Walk(rand.New(rand.NewPCG(11, 12)), 100)
	z, mean, deviation := Normalize(values)
	wantMean, wantDeviation := stat.PopMeanStdDev(values, nil)
	if !floats.EqualApprox([]float64{mean, deviation, z[7]}, []float64{wantMean, wantDeviation, stat.StdScore(values[7], wantMean, wantDeviation)}, 1e-12) {
		t.Errorf("got mean %v, deviation %v and score %v", mean, deviation, z[7])
	}
	for _, pair := range [][]float64{{1e15, 1e15 + 0.375}, {1e-200, 3e-200}, {0, 15e-324}, {-1e100, 1e100}} {
		if z, _, _ := Normalize(pair); !slices.Equal(z, []float64{-1, 1}) {
			t.Errorf("%v became %v", pair, z)
		}
	}
	// Two units of the last place are rounding.
	for _, pair := range [][]float64{{0.3, 0.30000000000000004}, {-1e15, -1e15 - 0.25}, {0, 5e-324}} {
		if z, _, deviation := Normalize(pair); !slices.Equal(z, []float64{0, 0}) || deviation != 0 {
			t.Errorf("%v became %v", pair, z)
		}
	}
	if z, _, _ := Normalize(slices.Repeat([]float64{0.1}, 7)); !slices.Equal(z, make([]float64, 7)) {
		t.Errorf("a constant became %v", z)
	}
}

func TestBadInputIsAnError(t *testing.T) {
	for _, channels := range [][][]float64{nil, {{}}, {{1}, {1, 2}}, {{1, math.NaN()}}, {{math.Inf(1), 0}}} {
		if _, err := Extract(Default(), channels...); err == nil {
			t.Errorf("accepted %v", channels)
		}
	}
	for _, spoil := range []func(*Settings){
		func(s *Settings) { s.Octaves = -1 }, func(s *Settings) { s.MinOctaveLength = 0 },
		func(s *Settings) { s.Levels = 0 }, func(s *Settings) { s.Sigma = math.NaN() },
		func(s *Settings) { s.Epsilon = 1 }, func(s *Settings) { s.Bins = 7 },
		func(s *Settings) { s.Bins = 130 }, func(s *Settings) { s.Keep = -1 },
	} {
		s := Default()
		spoil(&s)
		if _, err := Extract(s, []float64{1}); err == nil {
			t.Errorf("accepted %+v", s)
		}
	}
	for _, f := range []Feature{
		{Position: 9, Scale: 1}, {Position: -1, Scale: 1}, {Channel: 1, Scale: 1}, {},
		{Scale: 1, Amplitude: float32(math.NaN())}, {Scale: 1, Descriptor: []uint8{255, 255}},
	} {
		if Check([]Feature{f}, 9, 1) == nil {
			t.Errorf("accepted %+v", f)
		}
	}
}

// BenchmarkExtract reports the time for each point, which should not grow.
func BenchmarkExtract(b *testing.B) {
	for _, size := range []struct {
		name string
		n    int
	}{{"1000", 1e3}, {"10000", 1e4}, {"100000", 1e5}, {"1000000", 1e6}} {
		values := reference.Walk(rand.New(rand.NewPCG(1, 1)), size.n)
		b.Run(size.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Extract(Default(), values); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*size.n), "ns/point")
		})
	}
}
