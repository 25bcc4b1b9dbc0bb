package band

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/features"
)

// withFeatures is a series of 100 points, deviation 1, with the given features.
func withFeatures(t *testing.T, found ...features.Feature) *Series {
	return NewSeries(values(t, slices.Repeat([]float64{-1, 1}, 50)), func() []features.Feature { return found })
}

func TestThresholdsBoundEachInvariance(t *testing.T) {
	x := withFeatures(t, features.Feature{Position: 20, Scale: 2, Descriptor: []uint8{255, 0, 0, 0}})
	y := withFeatures(t,
		features.Feature{Position: 10, Scale: 2, Amplitude: 2, Descriptor: []uint8{255, 0, 0, 0}},
		features.Feature{Position: 15, Scale: 8, Descriptor: []uint8{255, 10, 0, 0}},
		features.Feature{Position: 20, Scale: 2, Descriptor: []uint8{255, 40, 0, 0}},
		features.Feature{Position: 90, Scale: 2, Descriptor: []uint8{255, 20, 0, 0}})
	unbounded := math.Inf(1)
	for thresholds, want := range map[Thresholds][]int{
		{unbounded, unbounded, unbounded, 1}: {10},
		{1.9, 4, 1, 1}:                       {15},
		{1.9, 3.9, 1, 1}:                     {90},
		{1.9, 3.9, 0.7, 1}:                   {20},
		{0, 1, 0, 100}:                       {20},
		{0, 1, 1, 2}:                         {90},
		{0, 1, 1, 2.1}:                       nil,
	} {
		pairs, err := dominantPairs(t.Context(), x, y, Options{Kind: ACFW, Thresholds: &thresholds})
		var got []int
		for _, p := range pairs {
			got = append(got, int(p.y.position))
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%+v: matched %v, %v, want %v", thresholds, got, err, want)
		}
	}
}

func TestPackedDistanceIsEuclidean(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	s := features.Paper()
	for s.Bins = 4; s.Bins <= 128; s.Bins += 2 {
		found, err := features.Extract(s, reference.Walk(r, 60))
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range found {
			g, want := found[r.IntN(len(found))], 0
			for i, v := range f.Descriptor {
				want += (int(v) - int(g.Descriptor[i])) * (int(v) - int(g.Descriptor[i]))
			}
			a, b := make([]uint64, wordsFor(s.Bins)), make([]uint64, wordsFor(s.Bins))
			squares := pack(a, f.Descriptor) + pack(b, g.Descriptor)
			if got := int(squares) - 2*probe(nil).load(b).dot(a); got != want {
				t.Fatalf("%v to %v: got %d, want %d", f.Descriptor, g.Descriptor, got, want)
			}
		}
	}
}

func scoped(xStart, xEnd, yStart, yEnd int32, score float64) pair {
	return pair{
		x:     &feature{position: (xStart + xEnd) / 2, start: xStart, end: xEnd, strength: float32(score)},
		y:     &feature{position: (yStart + yEnd) / 2, start: yStart, end: yEnd, strength: float32(score)},
		score: score,
	}
}

func TestScoreIsTheFMeasure(t *testing.T) {
	pairs := []pair{scoped(0, 20, 0, 20, 0), scoped(30, 40, 34, 44, 0), scoped(50, 60, 50, 60, 0)}
	pairs[0].distance, pairs[2].gap = 3*sameDescriptor, 1
	score(pairs)
	// Alignments are 20, 2 and 10; similarities are as 1/4, 1 and 1/2.
	for i, want := range []float64{2 * 0.25 / 1.25, 2 * 0.1 / 1.1, 0.5} {
		if math.Abs(pairs[i].score-want) > 1e-12 {
			t.Errorf("pair %d: got %v, want %v", i, pairs[i].score, want)
		}
	}
}

func TestPruneKeepsTheBetterOfCrossingPairs(t *testing.T) {
	got := prune([]pair{
		scoped(50, 60, 5, 15, 0.8),  // before the best in y, after it in x
		scoped(10, 30, 20, 40, 1),   // the best
		scoped(20, 35, 25, 38, 0.7), // its end crosses
		scoped(30, 70, 45, 80, 0.6), // starts at an equal time in x
		scoped(15, 25, 22, 24, 0.5), // nested
	}, 100, 90)
	want := []boundary{{0, 0}, {10, 20}, {15, 22}, {25, 24}, {30, 40}, {30, 45}, {70, 80}, {99, 89}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestChainIsTheHeaviest(t *testing.T) {
	got := chain([]pair{scoped(10, 10, 80, 80, 3), scoped(20, 20, 20, 20, 2), scoped(40, 40, 50, 50, 2), scoped(60, 60, 45, 45, 1)}, 100, 100)
	if want := []boundary{{0, 0}, {20, 20}, {40, 50}, {99, 99}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCoresAndWidths(t *testing.T) {
	// The intervals of y are 20, 10, 30 and 40 long; the second is empty in x.
	boundaries := []boundary{{0, 0}, {40, 20}, {40, 30}, {50, 60}, {100, 100}}
	for _, c := range []struct {
		o           Options
		row, lo, hi int
	}{
		{Options{Kind: ACFW, Radius: radius(t, "2")}, 20, 8, 12},
		{Options{Kind: ACFW, Radius: radius(t, "0")}, 40, 20, 32}, // bridged to row 41
		{Options{Kind: ACFW}, 75, 70, 90},
		{Options{Kind: ACAW}, 30, 5, 25},
		{Options{Kind: ACAW}, 44, 27, 57},
		{Options{Kind: ACAW, MaxRadius: radius(t, "4")}, 44, 38, 46},
		{Options{Kind: ACAW, Radius: radius(t, "18")}, 44, 24, 60},
		{Options{Kind: AC2AW}, 44, 28, 56},                // (10+30+40)/3
		{Options{Kind: AC2AW, Neighbours: 9}, 44, 29, 55}, // 100/4
		{Options{Kind: FCAW}, 50, 35, 65},
	} {
		if lo, hi := shape(boundaries, c.o).Row(c.row); lo != c.lo || hi != c.hi {
			t.Errorf("%+v, row %d: got %d to %d, want %d to %d", c.o, c.row, lo, hi, c.lo, c.hi)
		}
	}
}
