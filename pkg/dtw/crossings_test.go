package dtw

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/reference"
)

func backwards(s *Series) (channels [][]float64) {
	for _, values := range s.channels {
		values = slices.Clone(values)
		slices.Reverse(values)
		channels = append(channels, values)
	}
	return channels
}

func TestCrossingsEqualNaive(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for range 400 {
			n, m, step := 1+r.IntN(130), 1+r.IntN(130), 1+r.IntN(1+r.IntN(70))
			c := newCase(r, n, m)
			in, abs := inside(c.band), c.o.Cost == Abs
			to := reference.Matrix(c.x.channels, c.y.channels, abs, in)
			from := reference.Matrix(backwards(c.x), backwards(c.y), abs, func(i, j int) bool { return in(n-1-i, m-1-j) })
			next := n - step
			err := Crossings(t.Context(), c.x, c.y, c.band, c.o.Cost, step, func(crossing Crossing) {
				i, first, sums := crossing.Row, crossing.First, crossing.Sums
				if sums[crossing.Best] != slices.Min(sums) {
					t.Fatalf("%d is not the least of %v", crossing.Best, sums)
				}
				if lo, hi := c.band.Row(i - 1); i != next || first != lo || len(sums) != hi-lo+1 {
					t.Fatalf("got %d sums from column %d of row %d, want %d to %d of row %d", len(sums), first, i, lo, hi, next)
				}
				for k, got := range sums {
					j := first + k
					if want := to[i][j+1] + math.Min(from[n-i][m-j], from[n-i][m-j-1]); got != want {
						t.Fatalf("%d by %d, crossing (%d, %d): got %v, want %v", n, m, i, j, got, want)
					}
				}
				next -= step
			})
			if err != nil || next > 0 {
				t.Fatalf("stopped before row %d: %v", next, err)
			}
		}
	})
}
