package eval

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

func near(a, b float64) bool { return math.Abs(a-b) < 1e-12 }

func run(t *testing.T, s Study, trials ...Trial) (results []Result) {
	t.Helper()
	s.Settings = features.Default()
	err := s.Run(t.Context(), append([]Trial{{Band: band.Full}}, trials...), func(r Result) error {
		results = append(results, r)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestMeasuresOnAWorkedExample(t *testing.T) {
	// Four points on a line, at 0, 1, 3 and 7. The band finds 4 for the first pair.
	exact := Distances{{0, 1, 3, 7}, {1, 0, 2, 6}, {3, 2, 0, 4}, {7, 6, 4, 0}}
	d := Distances{{0, 4, 3, 7}, {4, 0, 2, 6}, {3, 2, 0, 4}, {7, 6, 4, 0}}
	classes := []string{"a", "a", "b", "b"}
	for name, c := range map[string]struct{ got, want float64 }{
		"abs error":     {d.Error(exact, dtw.Abs, nil), 3.0 / 6},
		"squared error": {d.Error(exact, dtw.Squared, nil), 15.0 / 6},
		"within class":  {d.Error(exact, dtw.Abs, func(i, j int) bool { return classes[i] == classes[j] }), 3.0 / 2},
		"top 1":         {d.Retrieval(exact, 1), 0.5},
		"top 2":         {d.Retrieval(exact, 2), 1},
		"equal series":  {NewDistances(4).Error(NewDistances(4), dtw.Abs, nil), 0},
		"1-NN":          {d.Classification(exact, classes, 1), 0.5},
		"tied vote":     {Distances{{0, 1, 2, 3}, {1, 0, 2, 6}, {3, 9, 0, 4}, {7, 6, 4, 0}}.Classification(exact, classes, 2), 3.5 / 4},
	} {
		if !near(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
	if excess, i, j := d.Worst(exact); excess != 3 || i != 0 || j != 1 {
		t.Errorf("the worst pair is %d and %d, %v over", i, j, excess)
	}
	if excess, _, _ := NewDistances(4).Worst(NewDistances(4)); excess != 0 {
		t.Errorf("equal series are %v over", excess)
	}
	if got := d.Error(NewDistances(4), dtw.Abs, nil); !math.IsInf(got, 1) {
		t.Errorf("missing an exact match has error %v", got)
	}
	if got := d.Retrieval(exact, 3); !math.IsNaN(got) {
		t.Errorf("the top 3 of 3 have accuracy %v", got)
	}
}

func TestEveryTrialOnUnlabelledSeries(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var steps int
	s := Study{Progress: func() { steps++ }}
	for i := range 8 {
		s.Series = append(s.Series, dataset.Series{ID: strconv.Itoa(i), Channels: [][]float64{reference.Walk(r, 100)}})
	}
	var excess float64
	for i, x := range s.Series {
		for _, y := range s.Series[:i] {
			narrow := reference.Distance(x.Channels, y.Channels, false, func(i, j int) bool { return max(i-j, j-i) <= 3 })
			excess += math.Pow(narrow/reference.Distance(x.Channels, y.Channels, false, nil), 2) - 1
		}
	}

	results := run(t, s, Trials(true)[1:]...)
	if len(results) != 36 || steps != 36*s.Steps() {
		t.Fatalf("%d results in %d steps", len(results), steps)
	}
	for _, got := range results {
		if !(got.Error >= 0) || !math.IsNaN(got.ClassError+got.KNN5+got.TestError) || !near(got.Matching+got.Filling+got.TimeGain, 1) {
			t.Errorf("got %+v", got)
		}
		if got.Trial == (Trial{Band: band.SakoeChiba, Radius: "3%"}) && (!near(got.Error, excess/28) || !near(got.Cells, 0.0688)) {
			t.Errorf("got %+v, want error %v", got, excess/28)
		}
	}

	s.Train, s.Test = s.Series, s.Series
	if s.Check() == nil {
		t.Error("accepted a test set without classes")
	}
}

func TestRecommend(t *testing.T) {
	good := Result{Trial: Trial{Band: band.Salient, Tolerance: "2%"}, Top5: 0.97, Error: 0.01, Worst: 0.02, Cells: 0.2, Work: 0.5, TimeGain: 0.4}
	for name, spoil := range map[string]func(*Result){
		"misses neighbours":   func(r *Result) { r.Top5 = 0.9 },
		"large error":         func(r *Result) { r.Error = 0.3 },
		"one pair far off":    func(r *Result) { r.Worst = 0.77 },
		"fills every cell":    func(r *Result) { r.Cells = 1 },
		"saves little work":   func(r *Result) { r.Work = 0.9 },
		"slower in the table": func(r *Result) { r.TimeGain = -0.1 },
	} {
		unfit := good
		spoil(&unfit)
		if got, _ := Recommend([]Result{unfit}); got.Band != band.Full {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	other := good
	other.Trial, other.Work = Trial{Band: band.Itakura}, 0.7
	for _, other.TimeGain = range []float64{0.1, 0.9} {
		if got, _ := Recommend([]Result{other, good}); got.Flags() != "--band salient --tolerance 2%" {
			t.Errorf("beside a time gain of %v: got %+v", other.TimeGain, got)
		}
	}
}

// Exact DTW prunes such pairs, though its cells do not show that.
func TestExactDTWIsTheUnitOfWork(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	walk := reference.Walk(r, 2000)
	var study Study
	for i := range 3 {
		study.Series = append(study.Series, dataset.Series{ID: strconv.Itoa(i), Channels: [][]float64{reference.Warp(r, walk, 0.1)}})
	}
	if got := run(t, study)[0].Work; got != 1 {
		t.Errorf("the work of the full grid is %v", got)
	}
}
