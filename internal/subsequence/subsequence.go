// Package subsequence finds where a pattern occurs inside a long series or a
// stream. A Measure says how far a stretch (a subsequence) is from the pattern;
// Find and Detector choose among the stretches that overlap.
//
// Callers pass finite values that dtw.NewSeries would accept.
package subsequence

import (
	"cmp"
	"context"
	"math"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// kernels is a variable so that tests can try every instruction set.
var kernels = kernel.Sets()[0]

// Occurrence is a stretch of a series, both ends included.
type Occurrence struct {
	Start, End int
	Distance   float64
}

// Measure is a distance from one pattern to stretches of a series. It is safe
// for concurrent use.
type Measure interface {
	sizes() *lengths
	// chunk is the number of ends for which one call of bounds is most efficient.
	chunk() int
	// bounds sets dst[k] to a lower bound for the stretches that end at
	// values.len()-len(dst)+k, or to +Inf if none is within limit. values holds
	// the longest of those stretches, unless the series starts sooner.
	bounds(ctx context.Context, w *workspace, dst []float64, values channels, limit float64) error
	// best returns the best stretch that ends with values, counted within them,
	// at distance +Inf if none is within limit.
	best(ctx context.Context, w *workspace, values channels, limit float64) (Occurrence, error)
	// track returns the state that a stream keeps between samples.
	track() tracker
}

// lengths are those of a pattern and of the stretches that may match it. All have so many channels.
type lengths struct{ pattern, shortest, longest, channels int }

func (l *lengths) sizes() *lengths { return l }

// Lengths returns those of the shortest and longest stretches that may match.
func Lengths(m Measure) (shortest, longest int) { return m.sizes().shortest, m.sizes().longest }

// misfit is how far a stretch is from the pattern's length.
func (l *lengths) misfit(start, end int) int {
	return max(end+1-start-l.pattern, l.pattern-(end+1-start))
}

// compare puts the better occurrence first. Of two at one distance, that is the
// one whose length is nearer the pattern's, and then the earlier.
func (l *lengths) compare(a, b Occurrence) int {
	if a.Distance != b.Distance {
		return cmp.Compare(a.Distance, b.Distance)
	}
	return cmp.Or(l.misfit(a.Start, a.End)-l.misfit(b.Start, b.End), a.End-b.End, a.Start-b.Start)
}

var none = Occurrence{Distance: math.Inf(1)}

// workspace is the scratch space of one goroutine.
type workspace struct {
	grid       kernel.Grid
	strip      kernel.Strip
	arrays     [6][]float64
	candidates []candidate
	// part is what a Measure is given, and the others what it makes of that.
	part, derived, piece channels
	buffers              [3][]float64
	projection           kernel.Projection
	envelope             kernel.Envelope[float64]
}

func (w *workspace) array(which, n int) []float64 {
	w.arrays[which] = kernel.Resize(w.arrays[which], n)
	return w.arrays[which]
}

// distance is the DTW distance that a comparison of the two would give.
func distance(ctx context.Context, pattern *dtw.Series, values channels, b dtw.Band, o dtw.Options, limit float64) (float64, error) {
	stretch, err := dtw.NewSeries(values...)
	if err != nil {
		return 0, err
	}
	o.MaxDistance = &limit
	return dtw.Distance(ctx, pattern, stretch, b, o)
}

// roundUp raises a limit by more than a few roundings can lower it.
const roundUp = 1 + 0x1p-48

// summedCost is a sum above which the distance is surely over limit.
func summedCost(o dtw.Options, limit float64) float64 {
	if o.Cost == dtw.Abs {
		return limit
	}
	return float64(limit*limit*roundUp) + 0x1p-1022
}

func kernelCost(o dtw.Options) kernel.Cost {
	return kernel.Cost{Abs: o.Cost == dtw.Abs, Penalty: o.Penalty}
}
