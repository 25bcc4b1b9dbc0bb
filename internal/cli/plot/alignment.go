package plot

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
	"github.com/sdtw/sdtw/pkg/match"
)

// PairOptions say how a pair is compared for its picture.
type PairOptions struct {
	Match    match.Options
	Settings features.Settings
	// MaxCells is the largest band, or whole grid, whose path is traced. Each
	// channel counts, and 0 is no limit.
	MaxCells float64
}

// alignment is all that is known of a pair.
type alignment struct {
	PairOptions
	x, y  series
	built band.Result
	pairs []band.Pair
	// proved says that the band, though not the whole grid, is known to hold the exact path.
	proved bool
	// Either path may be missing, for its cost.
	inBand, exact warp
	// sketch stands in where both are.
	sketch sketch
}

// sketch aligns the averages of runs of points.
type sketch struct {
	run  int
	x, y [][]float64
	path [][2]int
}

type warp struct {
	distance float64
	path     [][2]int
}

func align(ctx context.Context, x, y dataset.Series, o PairOptions) (*alignment, error) {
	a := &alignment{PairOptions: o}
	var err error
	if a.x, err = newSeries(x, o.Settings, o.Match.Normalize); err != nil {
		return nil, err
	}
	if a.y, err = newSeries(y, o.Settings, o.Match.Normalize); err != nil {
		return nil, err
	}
	if a.built, a.pairs, err = match.Explain(ctx, a.x.prepared, a.y.prepared, o.Match); err != nil {
		return nil, err
	}
	return a, a.trace(ctx)
}

func (a *alignment) grid() dtw.Band { return dtw.Full(a.x.len(), a.y.len()) }

func (a *alignment) whole() bool { return a.built.Band.Cells() == a.grid().Cells() }

func (a *alignment) withinLimit(b dtw.Band) bool {
	return a.MaxCells == 0 || float64(b.Cells())*float64(len(a.x.Channels)) <= a.MaxCells
}

func (a *alignment) trace(ctx context.Context) (err error) {
	o := a.Match.DTWOptions()
	if !a.withinLimit(a.built.Band) {
		return a.traceSketch(ctx, o)
	}
	if a.inBand, err = a.warpPath(ctx, a.x.Channels, a.y.Channels, a.built.Band, o); err != nil {
		return err
	}
	if a.built.Kind == band.Salient {
		m, err := match.Compare(ctx, a.x.prepared, a.y.prepared, a.Match)
		if err != nil {
			return err
		}
		a.proved = m.Exact
	}
	if a.whole() || a.proved {
		a.exact = a.inBand
	} else if a.withinLimit(a.grid()) {
		o.MaxDistance = &a.inBand.distance
		a.exact, err = a.warpPath(ctx, a.x.Channels, a.y.Channels, a.grid(), o)
	}
	return err
}

// traceSketch aligns averages of the series, in the band at their resolution.
func (a *alignment) traceSketch(ctx context.Context, o dtw.Options) error {
	const mostPoints = 10_000
	n, m := a.x.len(), a.y.len()
	run := max(2, (max(n, m)+mostPoints-1)/mostPoints)
	x, y := averages(a.x.Channels, run), averages(a.y.Channels, run)
	coarse := dtw.NewBand(len(x[0]), len(y[0]), func(i int) (int, int) {
		lo, _ := a.built.Band.Row(i * run)
		_, hi := a.built.Band.Row(min((i+1)*run, n) - 1)
		return lo / run, hi / run
	})
	w, err := a.warpPath(ctx, x, y, coarse, o)
	a.sketch = sketch{run, x, y, w.path}
	return err
}

// inGrid is the path through the middle of each run, in a grid of n by m points.
func (s sketch) inGrid(n, m int) (path [][2]int) {
	for _, step := range s.path {
		path = append(path, [2]int{min(step[0]*s.run+s.run/2, n-1), min(step[1]*s.run+s.run/2, m-1)})
	}
	return path
}

func averages(channels [][]float64, run int) [][]float64 {
	means := make([][]float64, len(channels))
	for c, values := range channels {
		for i := 0; i < len(values); i += run {
			mean := stat.Mean(values[i:min(i+run, len(values))], nil)
			// Rounding can take a mean past the limit that its values are on.
			means[c] = append(means[c], max(-dtw.MaxMagnitude, min(mean, dtw.MaxMagnitude)))
		}
	}
	return means
}

// weighted multiplies the channels as package match does.
func (a *alignment) weighted(channels [][]float64) (*dtw.Series, error) {
	channels = slices.Clone(channels)
	for c := 0; a.Match.Weights != nil && c < len(channels); c++ {
		factor := (*a.Match.Weights)[c]
		if a.Match.Cost != dtw.Abs {
			factor = math.Sqrt(factor)
		}
		channels[c] = floats.ScaleTo(make([]float64, len(channels[c])), factor, channels[c])
	}
	return dtw.NewSeries(channels...)
}

func (a *alignment) warpPath(ctx context.Context, xs, ys [][]float64, b dtw.Band, o dtw.Options) (w warp, err error) {
	x, err := a.weighted(xs)
	if err != nil {
		return w, err
	}
	y, err := a.weighted(ys)
	if err != nil {
		return w, err
	}
	w.distance, w.path, err = dtw.Path(ctx, x, y, b, o)
	return w, err
}

// verdict words the distance, the band and what is missing.
func (a *alignment) verdict() string {
	kind := a.built.Kind
	share := 100 * float64(a.built.Band.Cells()) / float64(a.grid().Cells())
	text := fmt.Sprintf("The %s band covers %s%% of the grid. ", kind, numberText(share, 3))
	switch {
	case kind == band.Full && a.Match.Band != band.Full:
		text = "The salient band gave way to the full grid, as it does for short, noisy or very unlike series and for open ends, so the matches did not shape it. "
	case !kind.UsesFeatures():
		text += "It matches no features. "
	case !a.Match.BandOptions().UsesFeatures(a.x.len(), a.y.len()):
		text += "It keeps within a tolerance of exact DTW, and the matches did not shape it. "
	}
	if share < 1.5 {
		text += "It is so thin that its path may hide it. "
	}
	distance := "Distance " + distanceText(a.inBand.distance, a.whole() || a.proved, 6)
	const tooLarge = "too many cells; --max-path-cells 0 traces it. "
	switch {
	case a.inBand.path == nil:
		return text + "The distance and the path are left out, as the band has " + tooLarge
	case a.whole() || a.proved:
		return distance + ", exact. " + text
	case a.exact.path == nil:
		return distance + ", an upper bound. " + text + "The exact path is left out, as the grid has " + tooLarge
	}
	return distance + ", an upper bound; exact DTW gives " + distanceText(a.exact.distance, true, 6) + ". " + text
}
