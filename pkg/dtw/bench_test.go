package dtw

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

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

// BenchmarkPenalty gives the speed of each kernel with a penalty, as a share of its speed without.
// The two take turns, and each counts its fastest.
func BenchmarkPenalty(b *testing.B) {
	defer func(best *kernel.Set) { kernels = best }(kernels)
	for _, kernels = range kernel.Sets() {
		for _, c := range []struct{ n, channels, targets int }{{275, 1, 1}, {2000, 1, 1}, {275, 1, 16}, {2000, 1, 16}, {275, 3, 1}, {275, 3, 16}} {
			r := rand.New(rand.NewPCG(1, 1))
			query, targets := randomSeries(r, c.n, c.channels), make([]*Series, c.targets)
			for i := range targets {
				targets[i] = randomSeries(r, c.n, c.channels)
			}
			b.Run(fmt.Sprintf("%s/%d points/%d channels/%d targets", kernels.Name, c.n, c.channels, c.targets), func(b *testing.B) {
				fastest := [2]time.Duration{time.Hour, time.Hour}
				for b.Loop() {
					for penalty := range fastest {
						start := time.Now()
						if _, err := FullDistances(b.Context(), query, targets, Options{Penalty: float64(penalty)}); err != nil {
							b.Fatal(err)
						}
						fastest[penalty] = min(fastest[penalty], time.Since(start))
					}
				}
				b.ReportMetric(fastest[0].Seconds()/fastest[1].Seconds(), "x-plain")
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
