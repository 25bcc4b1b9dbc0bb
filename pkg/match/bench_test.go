package match_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/match"
)

func prepareAll(b *testing.B, set []dataset.Series) (prepared []*match.Series) {
	for _, s := range set {
		prepared = append(prepared, prepare(b, s.Channels...))
	}
	return prepared
}

// BenchmarkPairs compares prepared series on one core: one pair a call, and one
// query against many.
func BenchmarkPairs(b *testing.B) {
	for _, name := range []string{"FiftyWords", "Mallat", "Haptics", "InlineSkate"} {
		set := reference.UCR(b, name+"_TRAIN")[:36]
		queries, targets, pairs := prepareAll(b, set[:4]), prepareAll(b, set[4:]), reference.Between(set[:4], set[4:])
		race := func(name string, kind band.Kind, perCall int) {
			b.Run(name, func(b *testing.B) {
				reference.Race(b, pairs, func() error {
					for _, query := range queries {
						for t := 0; t < len(targets); t += perCall {
							search(b, query, targets[t:t+perCall], match.Options{Band: kind})
						}
					}
					return nil
				})
			})
		}
		race(name+"/exact-pair", band.Full, 1)
		race(name+"/exact-many", band.Full, len(targets))
		race(name+"/salient-pair", band.Salient, 1)
	}
}

// BenchmarkNearest finds each test series' nearest training series on one core,
// preparation included.
func BenchmarkNearest(b *testing.B) {
	for _, name := range []string{"FiftyWords", "OSULeaf", "Worms", "Lightning2"} {
		train, test := reference.UCR(b, name+"_TRAIN"), reference.UCR(b, name+"_TEST")
		for _, radius := range []string{"3%", "10%", "none"} {
			b.Run(name+"/"+radius, func(b *testing.B) {
				reference.Race(b, reference.Between(test, train), func() error {
					targets := prepareAll(b, train)
					for _, query := range prepareAll(b, test) {
						search(b, query, targets, nearestWithin(b, radius))
					}
					return nil
				})
			})
		}
	}
}

func nearestWithin(b *testing.B, radius string) match.Options {
	if radius == "none" {
		return match.Options{K: 1}
	}
	parsed, err := band.ParseRadius(radius)
	must(b, err)
	return match.Options{K: 1, Band: band.SakoeChiba, Radius: parsed}
}

// BenchmarkCollection finds the nearest of a million z-normalised random walks on one core. It takes 5 GB.
func BenchmarkCollection(b *testing.B) {
	const length = 256
	r := rand.New(rand.NewPCG(1, 1))
	c, all := walkCollection(b, r, 1_000_000, length)
	for _, radius := range []string{"12", "25", "none"} {
		b.Run(radius, func(b *testing.B) {
			o := nearestWithin(b, radius)
			o.Normalize = match.Z
			for b.Loop() {
				_, err := c.Search(b.Context(), prepare(b, reference.Walk(r, length)), match.Scope{Load: all.load}, o)
				must(b, err)
			}
		})
	}
}

// BenchmarkLong compares a random walk with a warped, noisy copy, preparation
// included. It reports the memory that the process has taken so far.
func BenchmarkLong(b *testing.B) {
	for _, c := range []struct {
		n, workers int
		kind       band.Kind
	}{{200_000, 1, band.Full}, {200_000, 2, band.Full}, {1_000_000, 1, band.Salient}, {1_000_000, 2, band.Full}} {
		r := rand.New(rand.NewPCG(1, 1))
		x := reference.Walk(r, c.n)
		y := reference.Warp(r, x, 0.5)
		b.Run(fmt.Sprintf("%d/%s/workers=%d", c.n, c.kind, c.workers), func(b *testing.B) {
			for b.Loop() {
				compare(b, prepare(b, x), prepare(b, y), match.Options{Band: c.kind, Workers: c.workers})
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys>>20), "MiB")
		})
	}
}
