package band_test

import (
	"math"
	"path/filepath"
	"slices"
	"sort"
	"testing"

	"github.com/sdtw/sdtw/internal/cli/eval"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/shared"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// guide builds the band of series i and j at a radius, and counts its cells.
type guide func(i, j int, radius band.Radius) (dtw.Band, int64)

// BenchmarkAblation measures the salient band, with no tolerance, without each of its two guides, on
// all pairs of 40 series. Each variant gets the widest radius at which it has no
// more cells over the set. Pairs that the band declines are exact in all three.
func BenchmarkAblation(b *testing.B) {
	for _, name := range []string{"Haptics", "InlineSkate", "Mallat", "HouseTwenty"} {
		var values []*dtw.Series
		var with, without []*band.Series
		for _, s := range reference.UCR(b, name+"_TRAIN")[:40] {
			v, found := must[*dtw.Series](b)(dtw.NewSeries(s.Channels...)), must[[]features.Feature](b)(features.Extract(features.Default(), s.Channels...))
			values = append(values, v)
			with, without = append(with, band.NewSeries(v, func() []features.Feature { return found })), append(without, band.NewSeries(v, nil))
		}
		build := func(set []*band.Series, kind band.Kind) guide {
			return func(i, j int, radius band.Radius) (dtw.Band, int64) {
				o := band.Options{Kind: kind, Radius: radius}
				if kind == band.Salient {
					o.Tolerance = band.NoTolerance
				}
				r := must[band.Result](b)(band.Build(b.Context(), set[i], set[j], o))
				return r.Band, r.Cells
			}
		}
		whole, both := build(with, band.Full), build(with, band.Salient)
		chainOnly := func(i, j int, radius band.Radius) (dtw.Band, int64) {
			if built, cells := both(i, j, band.Radius{}); cells >= int64(values[i].Len()*values[j].Len()) {
				return built, cells
			}
			built := must[dtw.Band](b)(band.ChainOnly(b.Context(), with[i], with[j], radius))
			return built, built.Cells()
		}
		measure := func(g guide, samples int) (d eval.Distances, cells int64) {
			d, radius := eval.NewDistances(len(values)), band.Samples(samples)
			for i := range values {
				for j := i + 1; j < len(values); j++ {
					built, area := g(i, j, radius)
					d.Set(i, j, must[float64](b)(dtw.Distance(b.Context(), values[i], values[j], built, dtw.Options{})))
					cells += area
				}
			}
			return d, cells
		}

		exact, grid := measure(whole, 0)
		_, budget := measure(both, 0)
		for v, g := range []guide{both, build(without, band.Salient), chainOnly} {
			b.Run(name+"/"+[]string{"both", "coarse-only", "features-only"}[v], func(b *testing.B) {
				tooWide := sort.Search(512, func(samples int) bool {
					_, cells := measure(g, samples)
					return cells > budget
				})
				d, cells := measure(g, max(tooWide-1, 0))
				b.ReportMetric(100*d.Error(exact, dtw.Squared, nil), "%error")
				b.ReportMetric(d.Retrieval(exact, 5), "top5")
				b.ReportMetric(100*float64(cells)/float64(grid), "%cells")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

// BenchmarkFirstBound compares the sources of a proof's first upper bound, on all pairs of 20 series and without
// ever giving way. It reports how far that bound is over exact DTW, and the cells of its band and of the proof.
func BenchmarkFirstBound(b *testing.B) {
	for _, name := range []string{"Haptics", "InlineSkate", "Mallat", "HouseTwenty", "ACSF1", "ECG", "Metrics"} {
		var values []*dtw.Series
		var set []*band.Series
		for _, points := range firstBoundSet(b, name) {
			v, found := must[*dtw.Series](b)(dtw.NewSeries(points)), must[[]features.Feature](b)(features.Extract(features.Default(), points))
			values, set = append(values, v), append(set, band.NewSeries(v, func() []features.Feature { return found }))
		}
		// This radius makes the chain's band about as wide as the coarse path's.
		radius, built := band.Samples(32), must[dtw.Band](b)
		coarse := func(i, j int) dtw.Band { return built(band.CoarseGuide(b.Context(), set[i], set[j])) }
		chain := func(i, j int) dtw.Band { return built(band.ChainOnly(b.Context(), set[i], set[j], radius)) }
		for k, sources := range [][]func(i, j int) dtw.Band{{coarse}, {chain}, {coarse, chain}} {
			b.Run(name+"/"+[]string{"coarse", "chain", "both"}[k], func(b *testing.B) {
				var excess []float64
				var cells, grid int64
				for i, x := range values {
					for j, y := range values[:i] {
						upper, whole := math.Inf(1), dtw.Full(x.Len(), y.Len())
						for _, source := range sources {
							first := source(i, j)
							upper, cells = min(upper, must[float64](b)(dtw.Distance(b.Context(), x, y, first, dtw.Options{}))), cells+first.Cells()
						}
						_, _, proof, err := dtw.Prune(b.Context(), x, y, dtw.Options{MaxDistance: new(upper / 1.01)})
						cells, grid = cells+must[int64](b)(proof, err), grid+whole.Cells()
						excess = append(excess, upper/must[float64](b)(dtw.Distance(b.Context(), x, y, whole, dtw.Options{}))-1)
					}
				}
				slices.Sort(excess)
				b.ReportMetric(100*excess[len(excess)/2], "%median-excess")
				b.ReportMetric(100*float64(cells)/float64(grid), "%cells")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

// firstBoundSet returns the first series of a UCR set, or z-normalised windows of an ECG or of server metrics.
func firstBoundSet(b *testing.B, name string) (set [][]float64) {
	const count, window = 20, 2000
	add := func(path string, windows int) {
		values := must[dataset.Set](b)(dataset.Read(path, dataset.Options{})).Series[0].Channels[0]
		values = slices.DeleteFunc(values, math.IsNaN)
		for k := 0; k < windows && len(values) >= window; k++ {
			z, _, _ := features.Normalize(values[k*(len(values)/windows):][:window])
			set = append(set, z)
		}
	}
	switch name {
	case "ECG":
		add(shared.Path(b, "data", "long", "100_MLII.txt"), count)
	case "Metrics":
		for _, path := range must[[]string](b)(filepath.Glob(filepath.Join(shared.Path(b, "data", "nab"), "*", "*.csv"))) {
			add(path, 1)
		}
	default:
		for _, s := range reference.UCR(b, name+"_TRAIN") {
			set = append(set, s.Channels[0])
		}
	}
	return set[:count]
}

func must[T any](b *testing.B) func(T, error) T {
	return func(v T, err error) T {
		if err != nil {
			b.Fatal(err)
		}
		return v
	}
}
