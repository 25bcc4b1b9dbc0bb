package dtw

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/internal/testutil/reference"
)

// steps is flat over whole runs, where the bound comes closest to the distance.
func steps(r *rand.Rand, n, channels int) *Series {
	s := randomSeries(r, n, channels)
	for _, values := range s.channels {
		for i := n - 2; i >= 0; i-- {
			if (n-1-i)%8 != 0 {
				values[i] = values[i+1]
			}
		}
	}
	return s
}

func TestLowerBoundsHoldAndBite(t *testing.T) {
	var first []float64
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		var all []float64
		var bounded, exact float64
		for trial := range 300 {
			draw := []func(*rand.Rand, int, int) *Series{randomSeries, steps}[trial%2]
			channels, longest, cost := 1+trial%3, 1+r.IntN(120), []Cost{Squared, Abs}[r.IntN(2)]
			x, targets := draw(r, 1+r.IntN(longest), channels), make([]*Series, r.IntN(12))
			for i := range targets {
				targets[i] = draw(r, 1+r.IntN(longest), channels)
			}
			bounds, err := LowerBounds(t.Context(), x, targets, cost)
			if err != nil {
				t.Fatal(err)
			}
			for i, y := range targets {
				want := reference.Distance(x.channels, y.channels, cost == Abs, nil)
				if !(bounds[i] <= want) {
					t.Fatalf("%d by %d: bound %v exceeds distance %v", x.Len(), y.Len(), bounds[i], want)
				}
				bounded, exact = bounded+bounds[i], exact+want
			}
			all = append(all, bounds...)
		}
		if bounded < exact/2 {
			t.Errorf("the bounds come to %v of %v", bounded, exact)
		}
		if kernels == kernel.Sets()[0] {
			first = all
		} else if !slices.Equal(all, first) {
			t.Error("the bounds differ from those of the first kernel")
		}
	})
}
