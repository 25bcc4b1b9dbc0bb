package dtw

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/internal/reference"
)

// BenchmarkKernels reports each kernel's speed as a multiple of the plain loop.
func BenchmarkKernels(b *testing.B) {
	defer func(best *kernel.Set) { kernels = best }(kernels)
	for _, kernels = range kernel.Sets() {
		for _, n := range []int{64, 275, 1024, 2000} {
			r := rand.New(rand.NewPCG(1, 1))
			x, targets := reference.Walk(r, n), make([]*Series, 16)
			for i := range targets {
				targets[i] = &Series{channels: [][]float64{reference.Walk(r, n)}}
			}
			query := &Series{channels: [][]float64{x}}
			plain := func() {
				for _, y := range targets {
					reference.TwoRow(x, y.channels[0])
				}
			}
			b.Run(fmt.Sprintf("%s/pair/%d", kernels.Name, n), func(b *testing.B) {
				reference.Race(b, plain, func() (err error) {
					for i := 0; i < len(targets) && err == nil; i++ {
						_, err = Distance(b.Context(), query, targets[i], Full(n, n), Options{})
					}
					return err
				})
			})
			b.Run(fmt.Sprintf("%s/many/%d", kernels.Name, n), func(b *testing.B) {
				reference.Race(b, plain, func() error {
					_, err := Distances(b.Context(), query, targets, Squared)
					return err
				})
			})
		}
	}
}
