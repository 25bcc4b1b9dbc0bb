package related_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/related"
	"github.com/sdtw/sdtw/internal/testutil/reference"
)

var defaults = related.Options{MaxLag: related.DefaultLag}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func gaps(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// compare takes a target of the query's length.
func compare(q *related.Query, target []float64) (related.Result, error) {
	return q.Compare(slices.Concat(gaps(q.MaxLag), target, gaps(q.MaxLag)))
}

// rank returns the targets that have a score, best first, and how many of them stand out.
func rank(t *testing.T, query []float64, targets [][]float64, o related.Options) (order []int, standouts int) {
	q, err := related.NewQuery(query, o)
	must(t, err)
	results := make([]related.Result, len(targets))
	for i, target := range targets {
		if results[i], err = compare(q, target); err == nil {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(results[b].Score, results[a].Score) })
	var ranked []related.Result
	for _, i := range order {
		ranked = append(ranked, results[i])
	}
	return order, q.Standouts(ranked)
}

// noisy adds noise of unit size to a curve over 0 to 1.
func noisy(random *rand.Rand, n int, curve func(u float64) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = curve(float64(i)/float64(n)) + random.NormFloat64()
	}
	return values
}

// textbook is the manual's formula, from gonum's correlation.
func textbook(x, y []float64, lag int) float64 {
	pearson := func(x, y []float64) float64 {
		var a, b []float64
		for i := range x {
			if !math.IsNaN(x[i] + y[i]) {
				a, b = append(a, x[i]), append(b, y[i])
			}
		}
		return stat.Correlation(a, b, nil)
	}
	changes := func(x []float64) (steps []float64) {
		for i := range x[1:] {
			steps = append(steps, x[i+1]-x[i])
		}
		return steps
	}
	return math.Tanh((math.Atanh(pearson(x, y)) + math.Atanh(pearson(changes(x), changes(y))) - math.Log(1+math.Sqrt(math.Abs(float64(lag)))/10)) / 2)
}

func TestScoresFollowTheFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 300 {
		n, o := 20+random.IntN(60), related.Options{MaxLag: random.IntN(6), Mirror: trial%2 == 0}
		query, target := reference.Walk(random, n), reference.Walk(random, n+2*o.MaxLag)
		for range trial % 4 {
			query[random.IntN(n)], target[random.IntN(n)] = math.NaN(), math.NaN()
		}
		want := related.Result{Score: -2}
		for lag := -o.MaxLag; lag <= o.MaxLag; lag++ {
			for _, mirrored := range []bool{false, o.Mirror} {
				part := slices.Clone(target[o.MaxLag+lag:][:n])
				for i := range part {
					if mirrored {
						part[i] = -part[i]
					}
				}
				if score := textbook(query, part, lag); score > want.Score {
					want = related.Result{Score: score, Lag: lag, Mirrored: mirrored}
				}
			}
		}
		q, err := related.NewQuery(query, o)
		must(t, err)
		got, err := q.Compare(target)
		must(t, err)
		if !(math.Abs(got.Score-want.Score) < 1e-9) || got.Lag != want.Lag || got.Mirrored != want.Mirrored {
			t.Fatalf("trial %d: got %+v, want %+v", trial, got, want)
		}
	}
}

func TestACopyScoresOneAtAnyLevelAndScale(t *testing.T) {
	whole := reference.Walk(rand.New(rand.NewPCG(2, 2)), 70)
	q, err := related.NewQuery(whole[10:60], related.Options{MaxLag: 5, Mirror: true})
	must(t, err)
	for _, scale := range []float64{1, -3, 1e-300, 1e300} {
		for lag := -5; lag <= 5; lag++ {
			var target []float64
			for _, v := range whole[5-lag:][:60] {
				target = append(target, (v+100)*scale)
			}
			if got, err := q.Compare(target); err != nil || got.Score != 1 || got.Lag != lag || got.Mirrored != (scale < 0) {
				t.Errorf("scale %g, lag %d: %+v, %v", scale, lag, got, err)
			}
		}
	}
}

func TestAnOutlierThatOnlyALagReachesChangesNothing(t *testing.T) {
	values := reference.Walk(rand.New(rand.NewPCG(2, 2)), 50)
	q, err := related.NewQuery(values, related.Options{MaxLag: 1})
	must(t, err)
	if got, err := q.Compare(slices.Concat([]float64{1e18}, values, []float64{-1e300})); err != nil || got.Score != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestSeriesWithoutAScore(t *testing.T) {
	values := reference.Walk(rand.New(rand.NewPCG(3, 3)), 40)
	q, err := related.NewQuery(values, defaults)
	must(t, err)
	for name, c := range map[string]struct {
		values []float64
		want   error
	}{
		"constant":       {slices.Repeat([]float64{7}, 40), related.ErrFlat},
		"rounding alone": {slices.Repeat([]float64{0.3, math.Nextafter(0.3, 1)}, 20), related.ErrFlat},
		"empty":          {gaps(40), related.ErrSparse},
		"five points":    {slices.Concat(values[:5], gaps(35)), related.ErrSparse},
	} {
		if _, err := related.NewQuery(c.values, defaults); !errors.Is(err, c.want) {
			t.Errorf("a query that is %s: %v", name, err)
		}
		if _, err := compare(q, c.values); !errors.Is(err, c.want) {
			t.Errorf("a target that is %s: %v", name, err)
		}
	}
	if _, err := compare(q, slices.Concat(values[:19], gaps(21))); !errors.Is(err, related.ErrSparse) {
		t.Errorf("a target with under half of the points: %v", err)
	}
}

func TestChanceSeldomStandsOutAndACommonCauseDoes(t *testing.T) {
	const trials = 500
	for _, n := range []int{30, 120} {
		var random *rand.Rand
		curve := func(f func(u float64) float64) func() []float64 {
			return func() []float64 { return noisy(random, n, f) }
		}
		noise, wander := curve(func(float64) float64 { return 0 }), func() []float64 { return reference.Walk(random, n) }
		trend, step := curve(func(u float64) float64 { return 30 * u }), curve(func(u float64) float64 { return 10 * math.Round(u) })
		bump := curve(func(u float64) float64 { return 10 * math.Exp(-100*(u-0.5)*(u-0.5)) })
		holed := func() []float64 { return slices.Concat(noise()[:n/2], gaps(3*n), noise()[n/2:]) }
		for name, c := range map[string]struct {
			query, other func() []float64
			planted      bool
		}{
			"noise": {noise, noise, false}, "walks": {wander, wander, false}, "trends": {trend, trend, false},
			"a bump among walks": {bump, wander, false}, "a step among walks": {step, wander, false},
			"noise with one hole": {holed, holed, false},
			"a shared bump":       {bump, noise, true}, "a shared step": {step, noise, true},
		} {
			random = rand.New(rand.NewPCG(4, uint64(n)))
			hits := 0
			for range trials {
				var targets [][]float64
				for range 30 {
					targets = append(targets, c.other())
				}
				if c.planted {
					targets[0] = c.query()
				}
				if order, standouts := rank(t, c.query(), targets, defaults); standouts > 0 && (!c.planted || order[0] == 0) {
					hits++
				}
			}
			t.Logf("%d points, %s: %d of %d", n, name, hits, trials)
			if c.planted && hits < trials*9/10 || !c.planted && hits > trials/10 {
				t.Errorf("%d points, %s: a result stands out in %d of %d trials", n, name, hits, trials)
			}
		}
	}
}
