package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The DTW kernels are tested through pkg/dtw, and Blur's values in pkg/features.
func TestBlurGivesTheTwinsBitsAndStaysInBounds(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 140 {
		radius := n % 13
		values, weights, around := normal(r, n+2*radius), normal(r, radius+1), normal(r, n+2)
		want := slices.Clone(around)
		twin.Blur(want[1:n+1], values, weights)
		for _, set := range Sets() {
			got := slices.Clone(around)
			if set.Blur(got[1:n+1], values, weights); !slices.Equal(got, want) {
				t.Fatalf("%s, %d points: got %v, want %v", set.Name, n, got, want)
			}
		}
	}
}
