package band

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestTolerance(t *testing.T) {
	for tolerance, want := range map[Tolerance]float64{"": 0.01, "0": 0, "0%": 0, "2.5%": 0.025, ".5%": 0.005, "300%": 3} {
		if got, ok := tolerance.share(100_000_000); !ok || got != want {
			t.Errorf("%q: got %v, want %v", tolerance, got, want)
		}
	}
	for tolerance, want := range map[Tolerance]bool{"": false, NoTolerance: false, "1%": true} {
		if _, ok := tolerance.share(100_000_001); ok != want || tolerance.validate() != nil {
			t.Errorf("%q on a larger grid: proved is %v", tolerance, ok)
		}
	}
	for _, bad := range []Tolerance{"1", "0.01", "-1%", "%", ".%", "NaN%", "Inf%", "1e3%", "5 %", "None", Tolerance(strings.Repeat("9", 400) + "%")} {
		if (Options{Tolerance: bad}).Validate() == nil {
			t.Errorf("accepted %q", bad)
		}
	}
	for _, kind := range kinds[1:] {
		for _, tolerance := range []Tolerance{"1%", NoTolerance} {
			if err := (Options{Kind: kind, Tolerance: tolerance}).Validate(); err == nil || !strings.Contains(err.Error(), "tolerance") {
				t.Errorf("band %s with %s: got %v", kind, tolerance, err)
			}
		}
	}
}

func TestLeastExactHoldsInFloatingPoint(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 200_000 {
		upper := math.Ldexp(1+r.Float64(), r.IntN(1500)-1075)
		tolerance := []float64{0, 1e-17, 1e-15, 0.01, 0.1, r.Float64(), 1e30}[r.IntN(7)]
		if lower := leastExact(upper, tolerance); lower > upper || upper > (1+tolerance)*lower {
			t.Fatalf("%v is not within %v of %v", upper, tolerance, lower)
		}
	}
}
