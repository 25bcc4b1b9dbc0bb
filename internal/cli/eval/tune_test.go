package eval

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// naiveWrong compares each held-out series with every other.
func naiveWrong(set []dataset.Series, held []int, distance func(x, y [][]float64) float64) (wrong int) {
	for _, i := range held {
		least, class := math.Inf(1), ""
		for j, other := range set {
			if d := distance(set[i].Channels, other.Channels); j != i && d < least {
				least, class = d, other.Class
			}
		}
		if class != set[i].Class {
			wrong++
		}
	}
	return wrong
}

func inRadius(radius int) func(x, y [][]float64) float64 {
	return func(x, y [][]float64) float64 {
		longer := len(y[0]) - len(x[0])
		return reference.Distance(x, y, false, func(i, j int) bool { return j-i <= radius+max(longer, 0) && i-j <= radius+max(-longer, 0) })
	}
}

func amerced(penalty float64) func(x, y [][]float64) float64 {
	return func(x, y [][]float64) float64 {
		sums := reference.Matrix(x, y, false, nil) // for its border
		for i := range x[0] {
			for j := range y[0] {
				sums[i+1][j+1] = reference.Cost(x, y, i, j, false) + min(sums[i][j], sums[i][j+1]+penalty, sums[i+1][j]+penalty)
			}
		}
		return sums[len(x[0])][len(y[0])]
	}
}

// Small whole numbers give many ties, which must go to the earlier series.
func TestLeaveOneOutIsThatOfEveryPair(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 20 {
		s := Study{HeldOut: 7 * (trial % 2)}
		for range 2 + random.IntN(25) {
			values := make([]float64, 8+random.IntN(1+trial%3))
			for i := range values {
				values[i] = float64(random.IntN(3))
			}
			s.Train = append(s.Train, dataset.Series{Class: fmt.Sprint(random.IntN(3)), Channels: [][]float64{values}})
		}
		set, err := prepare(s.Train, features.Default())
		if err != nil {
			t.Fatal(err)
		}
		exact := match.Options{Band: band.Full}
		radii := radiusChoices(set, exact)
		var penalties []Choice
		for _, penalty := range []float64{0, 0.125, 0.25, 0.5, 1, 1.5, 3, 50} { // whose sums are exact
			penalties = append(penalties, Choice{options: match.Options{Band: band.Full, Penalty: penalty}})
		}
		if err := s.leaveOneOut(t.Context(), set, exact, radii, penalties); err != nil {
			t.Fatal(err)
		}
		for _, c := range penalties {
			if want := naiveWrong(s.Train, s.heldOut(), amerced(c.options.Penalty)); c.Wrong != want {
				t.Errorf("trial %d: a penalty of %v gets %d wrong, want %d", trial, c.options.Penalty, c.Wrong, want)
			}
		}
		for i, c := range radii {
			if want := naiveWrong(s.Train, s.heldOut(), inRadius(len(radii)-1-i)); c.Wrong != want {
				t.Errorf("trial %d: %s gets %d wrong, want %d", trial, c.Flags, c.Wrong, want)
			}
		}
	}
}

// The windows and rates are the UCR archive's, from its column "DTW (learned_w)". On Worms,
// 7% gets as many wrong as its 9% does, and is narrower.
func TestTuningFindsTheArchivesWindows(t *testing.T) {
	for _, c := range []struct {
		name             string
		archive, percent int
		testError        float64
	}{
		{"FiftyWords", 6, 6, 0.2418}, {"OSULeaf", 7, 7, 0.3884}, {"Worms", 9, 7, 0.4675},
		{"GunPoint", 0, 0, 0.0867}, {"Lightning2", 6, 6, 0.1311}, {"Trace", 3, 3, 0.01},
	} {
		s := Study{Train: reference.UCR(t, c.name+"_TRAIN"), Test: reference.UCR(t, c.name+"_TEST"), Settings: features.Default()}
		tuning, err := s.Tune(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, chosen := range []Choice{tuning.Plain, tuning.Radius, *tuning.Penalty} {
			t.Logf("%s: %s gets %d wrong, and has a test error of %.4f", c.name, chosen.Flags, chosen.Wrong, chosen.TestError)
		}
		length := len(s.Train[0].Channels[0])
		if got := tuning.Radius; got.Remark != fmt.Sprintf("%d%% of %d points", c.percent, length) || math.Abs(got.TestError-c.testError) > 0.00005 {
			t.Errorf("%s: got %+v", c.name, got)
		}
		if c.percent == c.archive {
			continue
		}
		set, err := prepare(s.Train, s.Settings)
		if err != nil {
			t.Fatal(err)
		}
		theirs := []Choice{{options: match.Options{Band: band.SakoeChiba, Radius: band.Samples((c.archive*length + 99) / 100)}}}
		if err := s.leaveOneOut(t.Context(), set, theirs[0].options, theirs); err != nil || theirs[0].Wrong != tuning.Radius.Wrong {
			t.Errorf("%s: the archive's window gets %d wrong (%v), and ours %d", c.name, theirs[0].Wrong, err, tuning.Radius.Wrong)
		}
	}
}
