package dtw

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/internal/testutil/reference"
)

// BenchmarkKernels fills whole grids of random walks on one core, a pair at a
// time and one query against many.
func BenchmarkKernels(b *testing.B) {
	defer func(best *kernel.Set) { kernels = best }(kernels)
	for _, kernels = range kernel.Sets() {
		for _, n := range []int{275, 2000} {
			r := rand.New(rand.NewPCG(1, 1))
			query, targets := &Series{channels: [][]float64{reference.Walk(r, n)}}, make([]*Series, 16)
			var pairs reference.Pairs
			for i := range targets {
				targets[i] = &Series{channels: [][]float64{reference.Walk(r, n)}}
				pairs = append(pairs, [2][]float64{query.channels[0], targets[i].channels[0]})
			}
			b.Run(fmt.Sprintf("%s/pair/%d", kernels.Name, n), func(b *testing.B) {
				reference.Race(b, pairs, func() (err error) {
					for i := 0; i < len(targets) && err == nil; i++ {
						_, err = Distance(b.Context(), query, targets[i], Full(n, n), Options{})
					}
					return err
				})
			})
			b.Run(fmt.Sprintf("%s/many/%d", kernels.Name, n), func(b *testing.B) {
				reference.Race(b, pairs, func() error {
					_, err := Distances(b.Context(), query, targets, Squared)
					return err
				})
			})
		}
	}
}

// BenchmarkBandArea shows that time follows the area of a band, plus a cost for
// each row.
func BenchmarkBandArea(b *testing.B) {
	const n = 20_000
	r := rand.New(rand.NewPCG(1, 1))
	x, y := randomSeries(r, n, 1), randomSeries(r, n, 1)
	for _, radius := range []int{10, 100, 1000, 10_000} {
		band := NewBand(n, n, func(i int) (int, int) { return i - radius, i + radius })
		b.Run(fmt.Sprint(radius), func(b *testing.B) {
			for b.Loop() {
				if _, err := Distance(b.Context(), x, y, band, Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(band.Cells()), "ns/cell")
		})
	}
}

// BenchmarkNarrowBands shows the same for one query against many, down to a radius of 1.
func BenchmarkNarrowBands(b *testing.B) {
	const n = 270
	r := rand.New(rand.NewPCG(1, 1))
	x, targets := randomSeries(r, n, 1), make([]*Series, 64)
	for i := range targets {
		targets[i] = randomSeries(r, n, 1)
	}
	for _, radius := range []int{1, 2, 4, 8, 27, n} {
		band := stripe(n, n, radius, radius)
		b.Run(fmt.Sprint(radius), func(b *testing.B) {
			for b.Loop() {
				if _, err := BandDistances(b.Context(), x, targets, band, Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(targets)), "ns/pair")
		})
	}
}
