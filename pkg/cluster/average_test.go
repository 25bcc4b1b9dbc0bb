package cluster_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/cluster"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// naive aligns by the textbook's recursion, and records the inertia of each average that it is given.
type naive struct {
	series   [][][]float64
	abs      bool
	penalty  float64
	weights  []float64
	inertias []float64
}

func (n *naive) align(_ context.Context, average [][]float64) (all []cluster.Alignment, _ error) {
	var inertia float64
	for _, s := range n.series {
		sums, from := map[[2]int]float64{{-1, -1}: 0}, map[[2]int][2]int{}
		for i := range average[0] {
			for j := range s[0] {
				cell, best := [2]int{i, j}, math.Inf(1)
				for k, before := range [][2]int{{i - 1, j - 1}, {i - 1, j}, {i, j - 1}} {
					if sum, ok := sums[before]; ok && sum+float64(min(k, 1))*n.penalty < best {
						best, from[cell] = sum+float64(min(k, 1))*n.penalty, before
					}
				}
				for c := range s {
					best += n.weights[c] * reference.Cost(average[c:c+1], s[c:c+1], i, j, n.abs)
				}
				sums[cell] = best
			}
		}
		last := [2]int{len(average[0]) - 1, len(s[0]) - 1}
		a := cluster.Alignment{Distance: sums[last]}
		for cell := last; cell[0] >= 0; cell = from[cell] {
			a.Path = append(a.Path, cell)
		}
		slices.Reverse(a.Path)
		inertia += a.Distance
		if !n.abs {
			a.Distance = math.Sqrt(a.Distance)
		}
		all = append(all, a)
	}
	n.inertias = append(n.inertias, inertia)
	return all, nil
}

// Rounds that Average would drop are recorded too, so its guard cannot hide one that is worse.
func TestNoRoundRaisesTheInertia(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	improved := 0
	for trial := range 120 {
		cost := []dtw.Cost{dtw.Squared, dtw.Abs}[trial%2]
		n := naive{abs: cost == dtw.Abs, penalty: float64(random.IntN(3)) / 2, weights: []float64{1, 0.1, 7}[:1+random.IntN(3)]}
		for range 2 + random.IntN(6) {
			var channels [][]float64
			length := 1 + random.IntN(15)
			for range n.weights {
				channels = append(channels, reference.Walk(random, length))
			}
			n.series = append(n.series, channels)
		}
		b, err := cluster.Average(t.Context(), n.series, n.series[0], n.align, cluster.AverageOptions{Cost: cost})
		if err != nil {
			t.Fatal(err)
		}
		for round := 1; round < len(n.inertias); round++ {
			if n.inertias[round] > n.inertias[round-1]*(1+1e-12) {
				t.Fatalf("trial %d: the inertias are %v", trial, n.inertias)
			}
		}
		if b.Inertia < n.inertias[0]*0.99 {
			improved++
		}
		_, _ = n.align(t.Context(), b.Channels)
		if !b.Converged || !near(b.Inertia, n.inertias[len(n.inertias)-1]) || len(b.Channels[0]) != len(n.series[0][0]) {
			t.Fatalf("trial %d: %+v, after %v", trial, b, n.inertias)
		}
	}
	if improved < 100 {
		t.Errorf("only %d of 120 averages improve on their start", improved)
	}
}

func TestAverageIsTheMeanOrTheMedian(t *testing.T) {
	series := [][][]float64{{{0, 10, 0, 0}}, {{0, 0, 11, 0}}, {{0, 0, 0, 18, 0}}}
	for cost, peak := range map[dtw.Cost]float64{dtw.Squared: 13, dtw.Abs: 11} {
		n := naive{series: series, abs: cost == dtw.Abs, weights: []float64{1}}
		b, err := cluster.Average(t.Context(), series, series[0], n.align, cluster.AverageOptions{Cost: cost, Rounds: 1})
		if err != nil || !reflect.DeepEqual(b.Channels, [][]float64{{0, peak, 0, 0}}) || b.Rounds != 1 || b.Converged {
			t.Errorf("%s: got %+v (%v)", cost, b, err)
		}
	}
}

func TestAWorseRoundIsDropped(t *testing.T) {
	distance := 0.0
	worsening := func(context.Context, [][]float64) ([]cluster.Alignment, error) {
		distance++
		return []cluster.Alignment{{Distance: distance, Path: [][2]int{{0, 0}}}}, nil
	}
	b, err := cluster.Average(t.Context(), [][][]float64{{{1}}}, [][]float64{{2}}, worsening, cluster.AverageOptions{})
	if err != nil || b.Channels[0][0] != 2 || b.Inertia != 1 || b.Rounds != 0 {
		t.Errorf("got %+v (%v)", b, err)
	}
}

func TestAverageRefuses(t *testing.T) {
	two := [][]float64{{1, 2}}
	path := func(steps ...[2]int) []cluster.Alignment { return []cluster.Alignment{{Path: steps}} }
	good := path([2]int{0, 0}, [2]int{1, 1})
	for name, c := range map[string]struct {
		series     [][][]float64
		alignments []cluster.Alignment
		o          cluster.AverageOptions
	}{
		"no series":       {},
		"a gap":           {series: [][][]float64{{{1, math.NaN()}}}, alignments: good},
		"other channels":  {series: [][][]float64{{{1, 2}, {1, 2}}}, alignments: good},
		"an unknown cost": {[][][]float64{two}, good, cluster.AverageOptions{Cost: "cubed"}},
		"no alignment":    {series: [][][]float64{two}},
		"no path":         {series: [][][]float64{two}, alignments: path()},
		"a late path":     {series: [][][]float64{two}, alignments: path([2]int{1, 1})},
		"a long path":     {series: [][][]float64{two}, alignments: path([2]int{0, 0}, [2]int{1, 2})},
	} {
		given := func(context.Context, [][]float64) ([]cluster.Alignment, error) { return c.alignments, nil }
		if _, err := cluster.Average(t.Context(), c.series, two, given, c.o); !errors.Is(err, cluster.ErrInvalid) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
