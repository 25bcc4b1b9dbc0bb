package match_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// The shapes only rise, so they have no spike that resampling would treat apart.
func TestStretchWithZEqualsBruteForce(t *testing.T) {
	const m, radius = 24, 2
	lengths := []int{12, 13, 14, 16, 17, 19, 20, 22, 24, 26, 29, 31, 34, 37, 40, 44, 48}
	r := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		shape, values := reference.Walk(r, m), reference.Walk(r, 400)
		slices.Sort(shape)
		var all, want []match.Occurrence
		for _, n := range lengths {
			for start := 0; start+n <= len(values); start++ {
				all = append(all, match.Occurrence{Start: start, End: start + n - 1, Distance: reference.Scaled(shape, values[start:start+n], radius)})
			}
		}
		slices.SortFunc(all, func(a, b match.Occurrence) int { return cmp.Compare(a.Distance, b.Distance) })
		for _, o := range all {
			if !slices.ContainsFunc(want, func(w match.Occurrence) bool { return w.Start <= o.End && o.Start <= w.End }) {
				want = append(want, o)
			}
		}
		got := find(t, pattern(t, shape, match.FindOptions{Normalize: match.Z, Stretch: 2, Radius: band.Samples(radius)}), prepare(t, values))
		if !slices.EqualFunc(got, want, func(a, b match.Occurrence) bool {
			return a.Start == b.Start && a.End == b.End && math.Abs(a.Distance-b.Distance) < 1e-9
		}) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestAFasterPatternKeepsASpikeOfOnePoint(t *testing.T) {
	for at := 4; at < 36; at++ {
		shape, faster := make([]float64, 40), make([]float64, 20)
		shape[at], faster[at/2] = 1, 1
		p := pattern(t, shape, match.FindOptions{Normalize: match.Z, Stretch: 2, MinScore: new(0.9)})
		if found := find(t, p, prepare(t, faster)); len(found) != 1 {
			t.Errorf("spike at %d: found %v", at, found)
		}
	}
}

func TestScoreWithoutWarpingIsPearsonsAndIsAnExactThreshold(t *testing.T) {
	values := reference.Walk(rand.New(rand.NewPCG(3, 4)), 900)
	shape, in := values[:30], prepare(t, values[30:])
	o := match.FindOptions{Normalize: match.Z, Radius: band.Samples(0)}
	p := pattern(t, shape, o)
	for i, found := range find(t, p, in) {
		score, ok := p.Score(found)
		if want := stat.Correlation(shape, values[30+found.Start:31+found.End], nil); !ok || math.Abs(score-want) > 1e-12 {
			t.Fatalf("%v scores %v, want %v", found, score, want)
		}
		for minScore, want := range map[float64]int{score: i + 1, math.Nextafter(score, 2): i} {
			if o.MinScore = &minScore; len(find(t, pattern(t, shape, o), in)) != want {
				t.Fatalf("min_score %v does not keep %d matches", minScore, want)
			}
		}
	}
}

// BenchmarkFindStretch reports how many times as long the 5 best take with Z and
// a stretch of 2 as with none, on one core.
func BenchmarkFindStretch(b *testing.B) {
	ecg, walk := long(b, "100_MLII.txt"), reference.Walk(rand.New(rand.NewPCG(1, 1)), 500_000)
	type trial struct {
		name      string
		shape, in []float64
	}
	trials := []trial{{"ecg", ecg[260:516], ecg[516:]}, {"walk", walk[:128], walk[128:]}}
	for _, name := range []string{"burst", "outage", "surge"} {
		planted := reference.ReadPlanted(b, name)
		var hosts, clean []float64
		for i := range planted.Hosts {
			hosts, clean = append(hosts, planted.Hosts[i].Channels[0]...), append(clean, planted.Clean[i].Channels[0]...)
		}
		trials = append(trials, trial{name + "-planted", planted.Shape, hosts}, trial{name + "-clean", planted.Shape, clean})
	}
	for _, c := range trials {
		b.Run(c.name, func(b *testing.B) {
			in, took := prepare(b, c.in), [2]time.Duration{}
			for b.Loop() {
				for i := range took {
					start := time.Now()
					find(b, pattern(b, c.shape, match.FindOptions{K: 5, Normalize: match.Z, Stretch: float64(i + 1)}), in)
					took[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(took[1])/float64(took[0]), "x-unstretched")
		})
	}
}
