package subsequence

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Scaled is a z-normalised pattern of one channel at one length, with a square band.
type Scaled struct {
	Series *dtw.Series
	Band   dtw.Band
}

// windows is DTW in a band to z-normalised windows of several lengths, each against the
// pattern scaled to that length. Most are ruled out by the bounds in windowbounds.go, from quick
// estimates of their mean and deviation. A distance always comes from normalising afresh.
type windows struct {
	lengths
	scales       []scale
	options      dtw.Options
	minAmplitude float64
	// slack covers what the estimates could add to a bound.
	slack float64
}

// NewWindows measures windows whose range is at least minAmplitude, and not zero. patterns are one
// pattern of m points at rising lengths. The summed cost of L points is multiplied by m/L.
func NewWindows(m int, patterns []Scaled, o dtw.Options, minAmplitude float64) Measure {
	w := &windows{options: o, minAmplitude: minAmplitude, slack: float64(1e-4 * kernelCost(o).Distance(float64(m)))}
	for _, p := range patterns {
		w.scales = append(w.scales, newScale(p, float64(m)/float64(p.Series.Len())))
	}
	w.lengths = lengths{m, w.scales[0].length, w.scales[len(patterns)-1].length}
	return w
}

func (m *windows) best(ctx context.Context, w *workspace, values []float64, limit float64) (Occurrence, error) {
	best, end := none, len(values)-1
	for _, c := range m.candidates(w, values[max(len(values)-m.longest, 0):], limit) {
		if c.bound > limit {
			break
		}
		start := len(values) - c.length
		d, err := m.distance(ctx, c.scale, values[start:], limit)
		if err != nil {
			return none, err
		}
		if o := (Occurrence{start, end, d}); d <= limit && m.compare(o, best) < 0 {
			best, limit = o, d
		}
	}
	return best, nil
}

// distance may be +Inf where it is above limit.
func (m *windows) distance(ctx context.Context, s *scale, window []float64, limit float64) (float64, error) {
	if m.minAmplitude > 0 && floats.Max(window)-floats.Min(window) < m.minAmplitude {
		return math.Inf(1), nil
	}
	z, _, deviation := features.Normalize(window)
	if deviation == 0 {
		return math.Inf(1), nil
	}
	factor := kernelCost(m.options).Distance(s.weight)
	d, err := distance(ctx, s.Series, z, s.Band, m.options, limit/factor*roundUp)
	return float64(d * factor), err
}

// A stream keeps nothing between samples, since best bounds each window itself.
func (m *windows) track() tracker                { return m }
func (*windows) step([]float64, float64) float64 { return 0 }
func (*windows) restore([]float64, float64)      {}
func (*windows) canBeat(int, float64) bool       { return true }
