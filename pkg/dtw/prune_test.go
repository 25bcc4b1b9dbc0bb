package dtw

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func scale(s *Series, factor float64) {
	for _, values := range s.channels {
		for i := range values {
			values[i] = max(min(values[i]*factor, MaxMagnitude), -MaxMagnitude)
		}
	}
}

// stretched repeats each point, which makes the bounds on the cost still to come tight.
func stretched(s *Series, times, length int) *Series {
	longer := &Series{}
	for _, values := range s.channels {
		repeated := make([]float64, length)
		for i := range repeated {
			repeated[i] = values[(length-1-i)/times]
		}
		longer.channels = append(longer.channels, repeated)
	}
	return longer
}

func TestPruneIsExactAndTheSameOnEveryKernel(t *testing.T) {
	defer func(step int) { reportStep = step }(reportStep)
	reportStep = 16
	var first []string
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		var records []string
		for trial := range 240 {
			most, channels := []int{12, 250, 500}[trial%3], max(1, r.IntN(6)-2)
			n, m := 1+r.IntN(most), 1+r.IntN(most)
			if trial%120 == 0 {
				n, m, channels, most = 520+r.IntN(100), 16500+r.IntN(900), 1, 500 // longer runs
			}
			if trial == 0 {
				n, m = m, n
			}
			x, y := randomSeries(r, n, channels), randomSeries(r, m, channels)
			if r.IntN(3) == 0 {
				x, y = stretched(x, minRun, n), stretched(y, minRun, m)
			}
			factor := []float64{1, 1, 0.1, 1e-320, 1e-161, 1e-155, 1e99}[r.IntN(7)]
			if most > 250 && factor < 0.1 {
				factor = 1e-100 // subnormal numbers are slow
			}
			scale(x, factor)
			scale(y, factor)
			o := randomOptions(r)
			want, _ := naive(x, y, Full(n, m), o)
			_, wantPath, _ := Path(t.Context(), x, y, Full(n, m), o)

			for _, limit := range []float64{want, math.Nextafter(want, 0), want * 0.9, want * 1.05, math.Inf(1)} {
				var record string
				for _, o.Workers = range []int{1, 3} {
					o.MaxDistance = &limit
					got, left, cells, err := Prune(t.Context(), x, y, o)
					if err != nil || want <= limit && got != want || want > limit && !math.IsInf(got, 1) {
						t.Fatalf("trial %d, %d by %d under %v: got %v (%v), want %v", trial, n, m, limit, got, err, want)
					}
					if want <= limit {
						if _, path, err := Path(t.Context(), x, y, left, o); err != nil || !slices.Equal(path, wantPath) {
							t.Fatalf("trial %d: the band that is left has another path (%v)", trial, err)
						}
					}
					own := fmt.Sprint(trial, limit, cells, left.ranges)
					if record != "" && own != record {
						t.Fatalf("three workers leave %s, and one %s", own, record)
					}
					record = own
				}
				records = append(records, record)
			}
		}
		if first == nil {
			first = records
		}
		for i := range records {
			if records[i] != first[i] {
				t.Fatalf("it leaves %s, and the first kernel %s", records[i], first[i])
			}
		}
	})
}

// Two levels are as far apart everywhere, so the cost so far rules out nothing, and that to come nearly all.
func TestPruneUsesTheCostStillToCome(t *testing.T) {
	const n = 2000
	x, y := &Series{channels: [][]float64{make([]float64, n)}}, &Series{channels: [][]float64{slices.Repeat([]float64{1}, n)}}
	got, _, cells, err := Prune(t.Context(), x, y, Options{Cost: Abs, MaxDistance: new(float64(n))})
	if err != nil || got != n || cells > n*n/10 {
		t.Errorf("got %v in %d cells (%v)", got, cells, err)
	}
}

func TestPruneRefuses(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	x := randomSeries(r, 200, 1)
	for name, y := range map[string]*Series{"nil": nil, "empty": {}, "channels": randomSeries(r, 200, 2)} {
		if _, _, _, err := Prune(t.Context(), x, y, Options{}); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, _, err := Prune(ctx, x, x, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}
