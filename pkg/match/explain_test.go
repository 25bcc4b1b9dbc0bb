package match_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

// crossedPair has two peaks in the same order in both series, and a dip that
// comes before them in one and after them in the other.
func crossedPair(t *testing.T) (x, y *match.Series) {
	build := func(n int, first, second, dip float64) *match.Series {
		values := make([]float64, n)
		for i := range values {
			bump := func(at, width float64) float64 { return math.Exp(-math.Pow((float64(i)-at)/width, 2)) }
			values[i] = 3*bump(first, 30) + 2*bump(second, 70) - 3*bump(dip, 20)
		}
		s, err := match.Prepare(values)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	return build(1300, 400, 750, 100), build(1200, 300, 700, 1100)
}

func explain(t *testing.T, x, y *match.Series, o match.Options) (band.Result, []band.Pair) {
	t.Helper()
	built, pairs, err := match.Explain(t.Context(), x, y, o)
	if err != nil {
		t.Fatal(err)
	}
	return built, pairs
}

func TestExplainGivesTheBandOfCompare(t *testing.T) {
	x, y := crossedPair(t)
	for _, kind := range []band.Kind{"", band.Full, band.Itakura, band.ACFW, band.ACAW} {
		o := match.Options{Band: kind, Path: true, Normalize: match.Z}
		built, pairs := explain(t, x, y, o)
		m, err := match.Compare(t.Context(), x, y, o)
		if err != nil || built.Kind != m.Band || built.Cells != m.Cells {
			t.Fatalf("%q: explained %s with %d cells, compared %s with %d (%v)", kind, built.Kind, built.Cells, m.Band, m.Cells, err)
		}
		for _, step := range m.Path {
			if lo, hi := built.Band.Row(step[0]); step[1] < lo || step[1] > hi {
				t.Fatalf("%q: the path leaves the band at %v", kind, step)
			}
		}
		if kind.UsesFeatures() != (len(pairs) > 0) {
			t.Errorf("%q has %d pairs", kind, len(pairs))
		}
	}
}

func TestExplainPrunesWhatCrosses(t *testing.T) {
	x, y := crossedPair(t)
	for _, o := range []match.Options{{}, {Band: band.ACAW}, {Band: band.ACAW, Symmetric: true}} {
		_, pairs := explain(t, x, y, o)
		has := func(inX, inY int, kept bool) bool {
			return slices.ContainsFunc(pairs, func(p band.Pair) bool {
				return max(p.X.Position-inX, inX-p.X.Position, p.Y.Position-inY, inY-p.Y.Position) < 20 && p.Kept == kept
			})
		}
		// The two cross, so one must give way.
		if peak, dip := has(400, 300, true), has(100, 1100, true); peak == dip || !has(400, 300, peak) || !has(100, 1100, dip) {
			t.Errorf("%+v: want either the first peak or the dip kept, and the other pruned, got %+v", o, pairs)
		}
	}
}

func TestExplainIsSymmetricWhereTheBandIs(t *testing.T) {
	x, y := crossedPair(t)
	for _, o := range []match.Options{{}, {Band: band.ACFW, Symmetric: true}} {
		_, forth := explain(t, x, y, o)
		_, back := explain(t, y, x, o)
		for _, p := range back {
			if p.X, p.Y = p.Y, p.X; !slices.Contains(forth, p) || len(forth) != len(back) {
				t.Fatalf("%+v: %+v is found only from y", o, p)
			}
		}
	}
}

func TestExplainRefuses(t *testing.T) {
	x, y := crossedPair(t)
	for _, o := range []match.Options{{K: 1}, {MaxDistance: new(1.0)}, {Mirror: true}, {Band: "wide"}} {
		if _, _, err := match.Explain(t.Context(), x, y, o); !errors.Is(err, match.ErrInvalidOptions) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	if _, _, err := match.Explain(t.Context(), x, nil, match.Options{}); !errors.Is(err, match.ErrInvalidSeries) {
		t.Errorf("no series: got %v", err)
	}
}
