package match_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/shared"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

func pattern(t testing.TB, values []float64, o match.FindOptions) *match.Pattern {
	t.Helper()
	p, err := match.NewPattern(prepare(t, values), o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func find(t testing.TB, p *match.Pattern, in *match.Series) []match.Occurrence {
	t.Helper()
	found, err := p.Find(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func stream(p *match.Pattern, values []float64) (found []match.Occurrence) {
	detector := p.NewDetector()
	for i := range values {
		if o, ok := detector.Step(values[:i+1]); ok {
			found = append(found, o)
		}
	}
	return append(found, detector.Flush(values)...)
}

func long(t testing.TB, name string) []float64 {
	t.Helper()
	set, err := dataset.Read(shared.Path(t, "data", "long", name), dataset.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return set.Series[0].Channels[0]
}

func TestFindsTheControlChartsFirst(t *testing.T) {
	charts := prepare(t, long(t, "col_sc.txt"))
	for name, offset := range map[string]int{"first_sc.txt": 0, "mid_sc.txt": 10320, "last_sc.txt": 35940} {
		for _, n := range []match.Normalization{match.None, match.Z} {
			found := find(t, pattern(t, long(t, name), match.FindOptions{K: 3, Normalize: n}), charts)
			if want := (match.Occurrence{Start: offset, End: offset + 59}); len(found) != 3 || found[0] != want {
				t.Errorf("%s, %s: got %v, want %v first", name, n, found, want)
			}
		}
	}
}

func hump(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = 10 * math.Sin(math.Pi*float64(i)/float64(n-1))
	}
	return values
}

func TestAFloorKeepsRipplesFromMatching(t *testing.T) {
	ripple := hump(30)
	for i := range ripple {
		ripple[i] /= 1000
	}
	flat := make([]float64, 100)
	history := prepare(t, slices.Concat(flat, ripple, flat, hump(30), flat))
	for floor, want := range map[float64][]int{0: {100, 230}, 0.5: {230}} {
		var starts []int
		for _, o := range find(t, pattern(t, hump(30), match.FindOptions{Normalize: match.Z, MinAmplitude: floor, MaxDistance: new(1.0)}), history) {
			starts = append(starts, o.Start)
		}
		if slices.Sort(starts); !slices.Equal(starts, want) {
			t.Errorf("floor %v: got %v, want %v", floor, starts, want)
		}
	}
}

// A counter near 2^52 with whole steps has exact values, but its squares do not.
func TestNothingDriftsOnALargeCounter(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	values := []float64{1 << 52}
	for range 300_000 {
		values = append(values, values[len(values)-1]+float64(r.IntN(3)*r.IntN(3)*r.IntN(50)))
	}
	want := match.Occurrence{Start: 299_900, End: 299_963}
	p := pattern(t, values[want.Start:want.End+1], match.FindOptions{Normalize: match.Z, MaxDistance: new(1e-9)})
	streamed := stream(p, values)
	if found := find(t, p, prepare(t, values)); !slices.Equal(found, []match.Occurrence{want}) || !slices.Equal(streamed, found) {
		t.Errorf("found %v and streamed %v, want %v", found, streamed, want)
	}
}

func TestBadPatternsAreErrors(t *testing.T) {
	shape := prepare(t, []float64{1, 2})
	for _, o := range []match.FindOptions{
		{Stretch: 0.5}, {Stretch: 17}, {Stretch: math.NaN()}, {MinAmplitude: 1}, {MaxDelay: new(-1)},
		{MinScore: new(0.9)}, {Normalize: match.Z, Cost: "abs", MinScore: new(0.9)}, {Normalize: match.Z, MinScore: new(1.1)},
		{Normalize: match.Z, MinScore: new(math.NaN())}, {Normalize: match.Z, MinScore: new(0.9), MaxDistance: new(1.0)},
		{Radius: band.Samples(1)}, {Normalize: match.Z, MinAmplitude: -1}, {K: -1}, {Cost: "l1"}, {Normalize: "max"},
	} {
		if _, err := match.NewPattern(shape, o); !errors.Is(err, match.ErrInvalidOptions) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	for _, s := range []*match.Series{nil, prepare(t, []float64{3, 3}), prepare(t, []float64{1, 1}, []float64{0.3, 0.30000000000000004})} {
		if _, err := match.NewPattern(s, match.FindOptions{Normalize: match.Z}); !errors.Is(err, match.ErrInvalidSeries) {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkFind looks for a 256-point beat in 650,000 points of ECG, on one core.
// The beat is cut from the start, and looked for in what follows.
func BenchmarkFind(b *testing.B) {
	ecg := long(b, "100_MLII.txt")
	beat, rest := ecg[260:516], ecg[516:]
	in := prepare(b, rest)
	for _, n := range []match.Normalization{match.None, match.Z} {
		for _, k := range []int{1, 5, 100} {
			b.Run(fmt.Sprintf("%s/k=%d", n, k), func(b *testing.B) {
				start := time.Now()
				reference.Spring(beat, rest)
				plain := time.Since(start)
				for b.Loop() {
					find(b, pattern(b, beat, match.FindOptions{K: k, Normalize: n}), in)
				}
				b.ReportMetric(float64(plain)*float64(b.N)/float64(b.Elapsed()), "x-spring")
			})
		}
	}
}
