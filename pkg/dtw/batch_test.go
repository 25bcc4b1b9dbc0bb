package dtw

import (
	"math"
	"math/rand/v2"
	"testing"
)

func stripe(n, m, below, above int) Band {
	return NewBand(n, m, func(i int) (int, int) { return i - below - max(n-m, 0), i + above + max(m-n, 0) })
}

func TestBandDistancesEqualNaive(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for trial := range 3000 {
			n, reach := 1+r.IntN(1+trial%70), 1+r.IntN(1+trial%40)
			if trial%20 == 0 { // so wide that the kernel skips columns
				n, reach = 70+r.IntN(80), 40+r.IntN(110)
			}
			m, channels := max(n+r.IntN(2)*(r.IntN(2*reach)-reach), 1), max(1, r.IntN(6)-2)
			b, o := stripe(n, m, r.IntN(reach), r.IntN(reach)), randomOptions(r)
			if !b.stripe {
				t.Fatalf("a band of %d by %d along the diagonal is not taken for one", n, m)
			}
			switch r.IntN(8) {
			case 0:
				b = randomBand(r, n, m)
			case 1:
				b = stripe(m, n, r.IntN(reach), r.IntN(reach)).Transpose()
			}
			x, targets := randomSeries(r, n, channels), make([]*Series, 1+r.IntN(11))
			want := make([]float64, len(targets))
			for i := range targets {
				targets[i] = randomSeries(r, m, channels)
				want[i], _ = naive(x, targets[i], b, o)
			}
			if r.IntN(2) == 0 {
				o.MaxDistance = new(want[0] * []float64{1, r.Float64()}[r.IntN(2)])
			}
			got, err := BandDistances(t.Context(), x, targets, b, o)
			if err != nil {
				t.Fatal(err)
			}
			for i, y := range targets {
				if o.MaxDistance != nil && want[i] > *o.MaxDistance {
					want[i] = math.Inf(1)
				}
				if alone, err := Distance(t.Context(), x, y, b, o); err != nil || got[i] != want[i] || alone != want[i] {
					t.Fatalf("%d by %d in %+v, target %d: got %v, and alone %v, %v; want %v", n, m, b.window, i, got[i], alone, err, want[i])
				}
			}
		}
	})
}

func TestFullDistancesOfUnevenTargetsEqualNaive(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for trial := range 400 {
			most, channels, o := 1+trial%130, 1+r.IntN(2), randomOptions(r)
			x, targets := randomSeries(r, 1+r.IntN(most), channels), make([]*Series, 1+r.IntN(11))
			want := make([]float64, len(targets))
			for i := range targets {
				targets[i] = randomSeries(r, 1+r.IntN(most), channels)
				want[i], _ = naive(x, targets[i], Full(x.Len(), targets[i].Len()), o)
			}
			limit := []float64{want[0], math.Inf(1)}[r.IntN(2)]
			o.MaxDistance = &limit
			got, err := FullDistances(t.Context(), x, targets, o)
			for i := range want {
				if err != nil || want[i] <= limit && got[i] != want[i] || want[i] > limit && !math.IsInf(got[i], 1) {
					t.Fatalf("trial %d, %+v under %v: got %v, %v; want %v", trial, o, limit, got, err, want)
				}
			}
		}
	})
}

func TestBandDistancesRefuseAnotherLength(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	x := randomSeries(r, 10, 1)
	for _, y := range []*Series{randomSeries(r, 11, 1), randomSeries(r, 10, 2), nil} {
		if _, err := BandDistances(t.Context(), x, []*Series{x, y}, stripe(10, 10, 1, 1), Options{}); err == nil {
			t.Errorf("a target of %d points that does not fit was accepted", y.Len())
		}
	}
}
