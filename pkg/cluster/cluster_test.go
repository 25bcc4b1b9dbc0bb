package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/cluster"
)

type metric func(i, j int) float64

func (m metric) distances(_ context.Context, from int, to []int) (found []float64, _ error) {
	for _, t := range to {
		found = append(found, m(from, t))
	}
	return found, nil
}

func (m metric) cost(n int, medoids []int) (cost float64) {
	for i := range n {
		nearest := math.Inf(1)
		for _, medoid := range medoids {
			nearest = min(nearest, m(i, medoid))
		}
		cost += nearest
	}
	return cost
}

func onLine(places ...float64) metric {
	return func(i, j int) float64 { return math.Abs(places[i] - places[j]) }
}

func underDTW(series [][]float64) metric {
	d := make([][]float64, len(series))
	for i, x := range series {
		for _, y := range series {
			d[i] = append(d[i], reference.TwoRow(x, y))
		}
	}
	return func(i, j int) float64 { return d[i][j] }
}

func medoids(t *testing.T, n int, m metric, o cluster.Options) cluster.Result {
	t.Helper()
	r, err := cluster.Medoids(t.Context(), n, m.distances, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func outliers(r cluster.Result) (odd []int) {
	for i, m := range r.Members {
		if m.Outlier {
			odd = append(odd, i)
		}
	}
	return odd
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*max(1, math.Abs(b)) }

// randomMetric is DTW of walks, whole numbers with many ties and copies, or a line with one far point.
func randomMetric(random *rand.Rand, n int) metric {
	kind, places, walks := random.IntN(3), make([]float64, n), make([][]float64, n)
	for i := range n {
		places[i], walks[i] = float64(random.IntN(8)), reference.Walk(random, 3+random.IntN(10))
		if kind == 2 {
			places[i] = random.Float64()
		}
	}
	switch kind {
	case 0:
		return underDTW(walks)
	case 2:
		places[0] = 1e90
	}
	return onLine(places...)
}

func TestNoSwapImprovesAClustering(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 300 {
		n := 1 + random.IntN(40)
		m, o := randomMetric(random, n), cluster.Options{K: random.IntN(min(n, 8) + 1), Seed: uint64(trial)}
		r := medoids(t, n, m, o)
		if !near(r.Cost, m.cost(n, r.Medoids)) || len(r.Medoids) < o.K && r.Cost > 0 || o.K > 0 && len(r.Medoids) > o.K {
			t.Fatalf("trial %d: %+v", trial, r)
		}
		for i, member := range r.Members {
			if member.Distance != m(i, r.Medoids[member.Group]) {
				t.Fatalf("trial %d: series %d is %+v", trial, i, member)
			}
		}
		for g := range r.Medoids {
			for i := range n {
				swapped := slices.Clone(r.Medoids)
				swapped[g] = i
				if cost := m.cost(n, swapped); cost < r.Cost*(1-1e-11) {
					t.Fatalf("trial %d: %v costs %v, but %v costs %v", trial, r.Medoids, r.Cost, swapped, cost)
				}
			}
		}
		o.Workers = 4
		if again := medoids(t, n, m, o); fmt.Sprint(again) != fmt.Sprint(r) {
			t.Fatalf("trial %d: %v with one worker, %v with four", trial, r, again)
		}
	}
}

func TestSilhouettesAreTheTextbooks(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		const n = 20
		m := randomMetric(random, n)
		r := medoids(t, n, m, cluster.Options{K: 2 + random.IntN(5)})
		var sum float64
		for i, member := range r.Members {
			a, b := math.NaN(), math.Inf(1)
			for g := range r.Medoids {
				var total, count float64
				for j, other := range r.Members {
					if other.Group == g && j != i {
						total, count = total+m(i, j), count+1
					}
				}
				if g == member.Group {
					a = total / count
				} else {
					b = min(b, total/count)
				}
			}
			want := (b - a) / max(a, b)
			if math.IsNaN(want) {
				want = 0
			}
			if !near(member.Silhouette, want) {
				t.Fatalf("series %d has %v, want %v", i, member.Silhouette, want)
			}
			sum += want
		}
		if !near(r.Silhouette, sum/n) {
			t.Fatalf("the mean is %v, want %v", r.Silhouette, sum/n)
		}
	}
}

// hosts has so many noisy waves of each frequency, and the last of them scaled.
func hosts(random *rand.Rand, lastScale float64, sizes ...int) (series [][]float64) {
	for kind, size := range sizes {
		for range size {
			values := make([]float64, 60)
			for i := range values {
				values[i] = math.Sin(float64((kind+1)*i)/10) + 0.05*random.NormFloat64()
			}
			series = append(series, values)
		}
	}
	for i := range series[len(series)-1] {
		series[len(series)-1][i] *= lastScale
	}
	return series
}

func TestChoosesTheGroupsAndTheOddOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for name, c := range map[string]struct {
		series [][]float64
		k      int
		odd    []int
	}{
		"three groups":                {hosts(random, 1, 6, 5, 4), 3, nil},
		"two pairs and one":           {hosts(random, 1, 2, 2, 1), 3, []int{4}},
		"one of three":                {hosts(random, 1, 2, 1), 2, []int{2}},
		"one of ten":                  {hosts(random, 1, 9, 1), 2, []int{9}},
		"two that differ":             {hosts(random, 3, 10, 1, 1), 3, []int{10, 11}},
		"a far one hides no groups":   {hosts(random, 1e6, 6, 6, 1), 3, []int{12}},
		"a far one hides no near one": {hosts(random, 1e6, 9, 1, 1), 3, []int{9, 10}},
	} {
		m, n := underDTW(c.series), len(c.series)
		if r := medoids(t, n, m, cluster.Options{}); len(r.Medoids) != c.k || !slices.Equal(outliers(r), c.odd) {
			t.Errorf("%s: %d groups and the outliers %v", name, len(r.Medoids), outliers(r))
		}
	}
	alike := hosts(random, 1, 20)
	if r := medoids(t, 20, underDTW(alike), cluster.Options{}); !r.Weak() || outliers(r) != nil {
		t.Errorf("noise has a silhouette of %v and the outliers %v", r.Silhouette, outliers(r))
	}
	for k := 1; k <= 4; k++ {
		if r := medoids(t, 10, underDTW(hosts(random, 1, 9, 1)), cluster.Options{K: k}); !slices.Equal(outliers(r), []int{9}) {
			t.Errorf("with k %d the outliers are %v", k, outliers(r))
		}
	}
}

func TestCopies(t *testing.T) {
	for _, c := range []struct {
		places    []float64
		k, groups int
		odd       []int
	}{
		{[]float64{5, 5, 5, 5}, 0, 1, nil}, {[]float64{5, 5, 5, 5}, 3, 1, nil}, {[]float64{5, 7, 5, 7}, 4, 2, nil},
		{[]float64{5, 5, 9, 5}, 0, 2, []int{2}}, {[]float64{5, 5, 9, 5}, 1, 1, []int{2}},
		{[]float64{1, 2, 90}, 3, 3, nil}, {[]float64{1, 90}, 0, 1, nil}, {[]float64{1}, 0, 1, nil},
	} {
		r := medoids(t, len(c.places), onLine(c.places...), cluster.Options{K: c.k})
		if len(r.Medoids) != c.groups || !slices.Equal(outliers(r), c.odd) {
			t.Errorf("%v with k %d: %+v", c.places, c.k, r)
		}
	}
}

func TestALargeSetIsSampled(t *testing.T) {
	const n, sample = 2500, 60
	random := rand.New(rand.NewPCG(4, 4))
	places, classes := make([]float64, n), make([]string, n)
	for i := range places {
		places[i], classes[i] = float64(100*(i%3))+random.Float64(), fmt.Sprint(i%3)
	}
	places[n-1] -= 40
	var measured atomic.Int64
	counted := func(i, j int) float64 {
		measured.Add(1)
		return onLine(places...)(i, j)
	}
	r := medoids(t, n, counted, cluster.Options{Sample: sample, Workers: 2})
	agreement, err := r.AdjustedRand(classes)
	if err != nil || agreement != 1 || r.Sampled != sample || !slices.Equal(outliers(r), []int{n - 1}) || !near(r.Cost, onLine(places...).cost(n, r.Medoids)) {
		t.Errorf("medoids %v, agreement %v (%v), outliers %v", r.Medoids, agreement, err, outliers(r))
	}
	if want := int64(sample*(sample-1)/2 + 3*(n-sample)); measured.Load() != want {
		t.Errorf("measured %d pairs, want %d", measured.Load(), want)
	}
	if other := medoids(t, n, onLine(places...), cluster.Options{Sample: sample, Seed: 1}); reflect.DeepEqual(other.Medoids, r.Medoids) {
		t.Error("the seed changes nothing")
	}
}

// The values are worked out by hand from the tables of pairs.
func TestAdjustedRand(t *testing.T) {
	for _, c := range []struct {
		groups, classes string
		want            float64
	}{
		{"0011", "bbaa", 1}, {"0012", "aabb", 4.0 / 7}, {"0011", "abab", -0.5}, {"0000", "abcd", 0},
		{"001122", "aaabbb", 8.0 / 33}, {"000", "aaa", 1}, {"012", "abc", 1}, {"0", "a", 1},
	} {
		var r cluster.Result
		var classes []string
		for i, g := range c.groups {
			r.Members, classes = append(r.Members, cluster.Member{Group: int(g - '0')}), append(classes, c.classes[i:i+1])
		}
		if got, err := r.AdjustedRand(classes); err != nil || !near(got, c.want) {
			t.Errorf("%s against %s: got %v (%v), want %v", c.groups, c.classes, got, err, c.want)
		}
		if _, err := r.AdjustedRand(nil); !errors.Is(err, cluster.ErrInvalid) {
			t.Errorf("without classes: %v", err)
		}
	}
}

func TestMedoidsRefuses(t *testing.T) {
	good := onLine(1, 2, 3, 4, 5).distances
	for _, o := range []cluster.Options{{K: -1}, {K: 6}, {K: 2, MaxK: 3}, {MaxK: 1}, {Sample: 2}, {K: 4, Sample: 3}} {
		if _, err := cluster.Medoids(t.Context(), 5, good, o); !errors.Is(err, cluster.ErrInvalid) {
			t.Errorf("%+v: %v", o, err)
		}
	}
	for _, bad := range [][]float64{nil, {1, 1}, {-1}, {math.NaN()}, {math.Inf(1)}} {
		given := func(context.Context, int, []int) ([]float64, error) { return bad, nil }
		if _, err := cluster.Medoids(t.Context(), 2, given, cluster.Options{}); !errors.Is(err, cluster.ErrInvalid) {
			t.Errorf("%v: %v", bad, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := cluster.Medoids(ctx, 5, good, cluster.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
