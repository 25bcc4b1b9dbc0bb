package match_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/match"
)

func TestScoreWithoutWarpingIsPearsonsCorrelation(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	a, b, c, d := reference.Walk(r, 50), reference.Walk(r, 50), reference.Walk(r, 50), reference.Walk(r, 50)
	o := match.Options{Normalize: match.Z, Band: band.SakoeChiba, Radius: band.Samples(0)}
	got := search(t, prepare(t, a, b), []*match.Series{prepare(t, c, d)}, o)[0].Score
	if want := (stat.Correlation(a, c, nil) + stat.Correlation(b, d, nil)) / 2; math.Abs(*got-want) > 1e-12 {
		t.Errorf("the score is %v, and the channels' mean correlation %v", *got, want)
	}
}

func TestScoreNeedsZAndSquaredCost(t *testing.T) {
	x := prepare(t, []float64{1, 2, 4})
	for _, o := range []match.Options{{}, {Normalize: match.Z, Cost: dtw.Abs}} {
		if m := search(t, x, []*match.Series{x}, o)[0]; m.Score != nil {
			t.Errorf("%+v gives the score %v", o, *m.Score)
		}
	}
	for _, o := range []match.Options{
		{MinScore: new(0.5)}, {MinScore: new(0.5), Normalize: match.Z, Cost: dtw.Abs},
		{MinScore: new(1.5), Normalize: match.Z}, {MinScore: new(math.NaN()), Normalize: match.Z},
	} {
		if err := o.Validate(); !errors.Is(err, match.ErrInvalidOptions) || !strings.Contains(err.Error(), "min_score") {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

// With mixed lengths a nearer target may score lower. Each threshold is a score itself, or the next number up.
func TestMinScoreEqualsFilteringEveryMatch(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	query := prepare(t, reference.Walk(r, 40))
	targets := []*match.Series{query}
	for range 30 {
		targets = append(targets, prepare(t, reference.Walk(r, 2+r.IntN(200))))
	}
	for _, mirror := range []bool{false, true} {
		o := match.Options{Normalize: match.Z, Band: band.Full, Mirror: mirror}
		all := search(t, query, targets, o)
		for _, edge := range all {
			for _, least := range []float64{*edge.Score, math.Nextafter(*edge.Score, 1)} {
				o.MinScore, o.K, o.MaxDistance = &least, r.IntN(2)*3, new(all[r.IntN(len(all))].Distance)
				if r.IntN(2) == 0 {
					o.MaxDistance = nil
				}
				want := slices.DeleteFunc(slices.Clone(all), func(m match.Match) bool {
					return *m.Score < least || o.MaxDistance != nil && m.Distance > *o.MaxDistance
				})
				if o.K > 0 {
					slices.SortStableFunc(want, func(a, b match.Match) int { return cmp.Compare(a.Distance, b.Distance) })
					want = want[:min(o.K, len(want))]
				}
				if got := search(t, query, targets, o); !reflect.DeepEqual(got, want) {
					t.Fatalf("min_score %v, k %d, mirror %v: got %+v, want %+v", least, o.K, mirror, got, want)
				}
			}
		}
	}
}
