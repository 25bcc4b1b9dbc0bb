package match_test

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/shared"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// drawVariant mixes the options of a distance, for values of about that scale.
func drawVariant(r *rand.Rand, channels int, scale float64) match.Options {
	o := match.Options{
		Cost: []dtw.Cost{dtw.Squared, dtw.Abs}[r.IntN(2)], Normalize: []match.Normalization{match.None, match.Z}[r.IntN(2)],
		OpenBegin: r.IntN(4) == 0, OpenEnd: r.IntN(4) == 0, Penalty: []float64{0, 0.01, 0.5, 50}[r.IntN(4)],
	}
	o.PerPoint = !o.OpenBegin && !o.OpenEnd && r.IntN(2) == 0
	if o.Normalize != match.Z {
		o.Penalty *= map[dtw.Cost]float64{dtw.Abs: scale, dtw.Squared: scale * scale}[o.Cost]
	}
	if r.IntN(2) == 0 {
		weights := match.Weights{0.1 + r.Float64()}
		for range channels - 1 {
			weights = append(weights, []float64{0, 1e-4, 3, 1e5}[r.IntN(4)])
		}
		o.Weights = &weights
	}
	return o
}

func rulesOf(o match.Options) reference.Rules {
	rules := reference.Rules{Abs: o.Cost == dtw.Abs, Penalty: o.Penalty, OpenBegin: o.OpenBegin, OpenEnd: o.OpenEnd, PerPoint: o.PerPoint}
	if o.Weights != nil {
		rules.Weights = *o.Weights
	}
	return rules
}

func normalized(channels [][]float64, n match.Normalization) [][]float64 {
	if n != match.Z {
		return channels
	}
	return eachChannel(channels, func(values []float64) []float64 {
		z, _, _ := features.Normalize(values)
		return z
	})
}

// near allows for weights being applied to the values, and by the naive loop to the costs.
func near(a, b float64) bool { return scalar.EqualWithinAbsOrRel(a, b, 1e-9, 1e-9) }

func TestVariantsEqualNaiveInEveryBand(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for trial := range 250 {
		shortest, spread, channels := 1, []int{4, 40, 150}[trial%3], 1+r.IntN(3)
		if trial%25 == 0 {
			shortest, channels = 1000, 1+r.IntN(2)
		}
		x, y := walks(t, r, shortest+r.IntN(spread), channels), walks(t, r, shortest+r.IntN(spread), channels)
		o := drawVariant(r, channels, 1)
		xs, ys, rules := normalized(x.Channels(), o.Normalize), normalized(y.Channels(), o.Normalize), rulesOf(o)
		exact, _ := rules.Align(xs, ys)
		for k, kind := range append(slices.Clone(kinds), band.Salient) {
			if o.Band, o.Path, o.Tolerance = kind, true, ""; k == len(kinds) {
				o.Tolerance = band.NoTolerance
			}
			if kind == band.Itakura && (o.OpenBegin || o.OpenEnd) || shortest > 1 && 2 < k && k < len(kinds) {
				continue
			}
			built, _, err := match.Explain(t.Context(), x, y, o)
			if err != nil {
				t.Fatal(err)
			}
			ranges := make([][2]int, x.Len())
			for i := range ranges {
				ranges[i][0], ranges[i][1] = built.Band.Row(i)
			}
			rules.Inside = func(i, j int) bool { return ranges[i][0] <= j && j <= ranges[i][1] }
			want, path := rules.Align(xs, ys)
			m := compare(t, x, y, o)
			// Absolute costs tie often, and weights round such ties apart.
			if !near(m.Distance, want) || (o.Weights == nil || o.Cost != dtw.Abs) && !slices.Equal(m.Path, path) {
				t.Fatalf("trial %d, %+v: got %v by %v, want %v by %v", trial, o, m.Distance, m.Path, want, path)
			}
			if m.LowerBound > exact*(1+1e-9) || m.Exact && !near(m.Distance, exact) || k == 0 && m.Distance > exact*1.01 {
				t.Fatalf("trial %d, %+v: got %v over %v, but exact DTW is %v", trial, o, m.Distance, m.LowerBound, exact)
			}
			checkStretchAndScore(t, o, x, m)
		}
	}
}

func checkStretchAndScore(t *testing.T, o match.Options, x *match.Series, m match.Match) {
	t.Helper()
	start, end := m.Path[0][1], m.Path[len(m.Path)-1][1]
	if (o.OpenBegin || o.OpenEnd) && (m.Start != start || m.End != end) {
		t.Fatalf("%+v: the match is from %d to %d, and its path from %d to %d", o, m.Start, m.End, start, end)
	}
	weight, points := float64(len(x.Channels())), float64(x.Len()+end+1-start)
	if o.Weights != nil {
		weight = floats.Sum(*o.Weights)
	}
	if o.PerPoint {
		points = 1
	}
	if m.Score != nil && !near(*m.Score, 1-m.Distance*m.Distance/weight/points) {
		t.Fatalf("%+v: distance %v has score %v", o, m.Distance, *m.Score)
	}
}

// Bounds on summaries rule targets out, so each must stay valid under every option.
func TestSearchWithVariantsEqualsComparingAll(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for trial := range 500 {
		n, channels := 1+r.IntN([]int{12, 80, 300}[trial%3]), 1+r.IntN(5)/3*r.IntN(3)
		scale, level := []float64{1, 1, 1e-6, 1e40, 1e-158}[r.IntN(5)], []float64{0, 0, 1e3, 1e14}[r.IntN(4)]
		spread, family := r.IntN(2)*r.IntN(n+1), r.IntN(len(shapes))
		one := func(n int) *match.Series {
			values := draw(r, family, n, channels, scale*float64(1+r.IntN(3)))
			for _, channel := range values {
				floats.AddConst(level*scale, channel)
			}
			return prepare(t, values...)
		}
		query, targets := one(n), make([]*match.Series, 1+r.IntN(70))
		var collection match.Collection
		for i := range targets {
			targets[i] = one(n - spread/2 + r.IntN(2*spread+1))
			if err := collection.Put(fmt.Sprintf("%03d", i), targets[i]); err != nil {
				t.Fatal(err)
			}
		}
		o := drawVariant(r, channels, scale)
		o.Band, o.Mirror, o.Path = []band.Kind{band.Full, band.SakoeChiba, band.SakoeChiba, band.ACAW}[r.IntN(4)], r.IntN(6) == 0, r.IntN(6) == 0
		want := search(t, query, targets, o)

		amplitude := func(m match.Match) (most float64) {
			for _, values := range targets[m.Index].Channels() {
				most = max(most, slices.Max(values)-slices.Min(values))
			}
			return most
		}
		switch pivot := want[r.IntN(len(want))]; r.IntN(4) {
		case 0:
			o.MinAmplitude = amplitude(pivot)
		case 1:
			o.MaxDistance = &pivot.Distance
		case 2:
			if pivot.Score != nil && *pivot.Score >= -1 {
				o.MinScore = pivot.Score
			}
		}
		want = slices.DeleteFunc(want, func(m match.Match) bool {
			return amplitude(m) < o.MinAmplitude || o.MaxDistance != nil && m.Distance > *o.MaxDistance || o.MinScore != nil && *m.Score < *o.MinScore
		})
		if o.K = r.IntN(4); o.K > 0 {
			slices.SortStableFunc(want, func(a, b match.Match) int { return cmp.Compare(a.Distance, b.Distance) })
			want = want[:min(o.K, len(want))]
		}
		hits, err := collection.Search(t.Context(), query, match.Scope{}, o)
		var collected []match.Match
		for _, hit := range hits {
			hit.Index, _ = strconv.Atoi(hit.ID)
			collected = append(collected, hit.Match)
		}
		if got := search(t, query, targets, o); err != nil || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(collected, want) {
			t.Fatalf("trial %d, %+v:\ngot %+v\nand %+v (%v)\nwant %+v", trial, o, got, collected, err, want)
		}
	}
}

// The farther way up may match more of the target, and so have the better score.
func TestMinScoreJudgesTheNearerWayUpOfAnOpenMatch(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 8))
	for trial := range 200 {
		query, targets := walks(t, r, 4, 1), make([]*match.Series, 20)
		for i := range targets {
			targets[i] = walks(t, r, 9, 1)
		}
		o := match.Options{Normalize: match.Z, Mirror: true, OpenBegin: true, OpenEnd: true, Band: []band.Kind{band.Full, band.SakoeChiba}[trial%2]}
		want := search(t, query, targets, o)
		o.MinScore = new(max(*want[0].Score, -1))
		want = slices.DeleteFunc(want, func(m match.Match) bool { return *m.Score < *o.MinScore })
		if o.K = r.IntN(4); o.K > 0 {
			slices.SortStableFunc(want, func(a, b match.Match) int { return cmp.Compare(a.Distance, b.Distance) })
			want = want[:min(o.K, len(want))]
		}
		if got := search(t, query, targets, o); !reflect.DeepEqual(got, want) {
			t.Fatalf("trial %d, %+v:\ngot %+v\nwant %+v", trial, o, got, want)
		}
	}
}

func TestMeaninglessVariantsAreRefusedByName(t *testing.T) {
	x := prepare(t, []float64{1, 2, 1e99}, []float64{1, 2, 3})
	for name, o := range map[string]match.Options{
		"penalty is -1":        {Penalty: -1},
		"penalty is NaN":       {Penalty: math.NaN()},
		"penalty is +Inf":      {Penalty: math.Inf(1)},
		"per_point":            {PerPoint: true, OpenEnd: true},
		"itakura":              {Band: band.Itakura, OpenBegin: true},
		"thresholds":           {OpenEnd: true, Thresholds: new(band.DefaultThresholds())},
		"min_amplitude":        {MinAmplitude: -1},
		"min_amplitude is +":   {MinAmplitude: math.Inf(1)},
		"weights has -1":       {Weights: &match.Weights{1, -1}},
		"weights has 1 number": {Weights: &match.Weights{1}},
		"weights needs":        {Weights: &match.Weights{0, 0}},
		"weights are too":      {Weights: &match.Weights{1e4, 1}},
	} {
		if _, err := match.Search(t.Context(), x, []*match.Series{x}, o); !errors.Is(err, match.ErrInvalidOptions) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestBalanceInvertsTheSpreadOfTheWholeSet(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var balance match.Balance
	var pressures []float64
	for n := 5; n < 50; n += 9 {
		pressure := reference.Walk(r, n)
		floats.AddConst(1e5+float64(n), pressure)
		pressures = append(pressures, pressure...)
		if err := balance.Add(prepare(t, pressure, slices.Repeat([]float64{0.1}, n))); err != nil {
			t.Fatal(err)
		}
	}
	variance := stat.PopVariance(pressures, nil)
	if squared, abs := *balance.Weights(dtw.Squared), *balance.Weights(dtw.Abs); !near(squared[0], 1/variance) || !near(abs[0], 1/math.Sqrt(variance)) || squared[1] != 1 {
		t.Errorf("got %v and %v, for a variance of %v and a constant", squared, abs, variance)
	}
	if err := balance.Add(prepare(t, []float64{1})); !errors.Is(err, match.ErrInvalidSeries) {
		t.Errorf("another number of channels gave %v", err)
	}
}

func TestFindInSeveralChannelsEqualsNaive(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 12))
	for trial := range 150 {
		m, n, channels := 3+r.IntN(20), 30+r.IntN(100), 1+r.IntN(3)
		shape, in := walks(t, r, m, channels), draw(r, 0, n, channels, 30)
		// A channel that rests, but for rounding, still counts beside those that move.
		for i := range r.IntN(2) * (channels / 2) * n {
			in[1][i] = []float64{0.3, 0.30000000000000004}[r.IntN(2)]
		}
		o := drawVariant(r, channels, 1)
		o.Cost, o.OpenBegin, o.OpenEnd, o.PerPoint = dtw.Squared, false, false, false
		rules, shortest, longest := rulesOf(o), (m+1)/2, 2*m
		if o.Normalize == match.Z {
			shortest, longest, rules.Inside = m, m, func(i, j int) bool { return max(i-j, j-i) <= m/10 }
		}
		var all, want []match.Occurrence
		for start := range n {
			for end := start + shortest; end <= min(start+longest, n); end++ {
				stretch := eachChannel(in, func(values []float64) []float64 { return values[start:end] })
				d, _ := rules.Align(normalized(shape.Channels(), o.Normalize), normalized(stretch, o.Normalize))
				all = append(all, match.Occurrence{Start: start, End: end - 1, Distance: d})
			}
		}
		slices.SortFunc(all, func(a, b match.Occurrence) int { return cmp.Compare(a.Distance, b.Distance) })
		for _, one := range all {
			if len(want) < 2 && !slices.ContainsFunc(want, func(w match.Occurrence) bool { return w.Start <= one.End && one.Start <= w.End }) {
				want = append(want, one)
			}
		}
		same := func(a, b match.Occurrence) bool {
			return a.Start == b.Start && a.End == b.End && near(a.Distance, b.Distance)
		}
		find := match.FindOptions{Normalize: o.Normalize, Penalty: o.Penalty, Weights: o.Weights, K: 2}
		pattern, err := match.NewPattern(shape, find)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := pattern.Find(t.Context(), prepare(t, in...)); err != nil || !slices.EqualFunc(got, want, same) {
			t.Fatalf("trial %d, %+v: got %v (%v), want %v", trial, find, got, err, want)
		}

		find.MaxDistance = new(want[0].Distance * (1 + 1e-10))
		pattern, _ = match.NewPattern(shape, find)
		detector := pattern.NewDetector()
		var samples []float64
		var got []match.Occurrence
		for i := range n {
			for _, values := range in {
				samples = append(samples, values[i])
			}
			if one, found := detector.Step(samples[max(len(samples)-channels*pattern.Reach(), 0):]); found {
				got = append(got, one)
			}
		}
		if got = append(got, detector.Flush(samples)...); !slices.EqualFunc(got, want[:1], same) {
			t.Fatalf("trial %d, %+v: the stream gave %v, want %v", trial, find, got, want[0])
		}
	}
}

func TestPenaltiesGiveThePublishedCounts(t *testing.T) {
	file, err := os.Open(shared.Path(t, "data", "ucr", "ADTW.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatal(rows, err)
	}
	for _, row := range rows[1:] {
		penalty, _ := strconv.ParseFloat(row[1], 64)
		train, correct := reference.UCR(t, row[0]+"_TRAIN"), 0
		var targets []*match.Series
		for _, s := range train {
			targets = append(targets, prepare(t, s.Channels...))
		}
		for _, s := range reference.UCR(t, row[0]+"_TEST") {
			if nearest := search(t, prepare(t, s.Channels...), targets, match.Options{K: 1, Penalty: penalty}); train[nearest[0].Index].Class == s.Class {
				correct++
			}
		}
		if strconv.Itoa(correct) != row[2] {
			t.Errorf("%s: %d are right, and %s in the published results", row[0], correct, row[2])
		}
	}
}
