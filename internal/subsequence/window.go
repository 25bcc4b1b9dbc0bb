package subsequence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// window is DTW in a band to z-normalised windows as long as the pattern. Most
// are ruled out by LB_Kim and LB_Keogh, as in the UCR Suite (Rakthanmanon and
// others, 2012). Those use quick estimates of a window's mean and deviation, but
// a distance always comes from normalising the window afresh.
type window struct {
	lengths
	series       *dtw.Series
	band         dtw.Band
	options      dtw.Options
	minAmplitude float64
	envelope     kernel.Envelope
	// slack covers what the estimates could add to a bound.
	slack float64
}

// NewWindow measures windows whose range is at least minAmplitude, and not zero.
// The pattern is z-normalised and has one channel; the band is square.
func NewWindow(pattern *dtw.Series, b dtw.Band, o dtw.Options, minAmplitude float64) Measure {
	m, values := pattern.Len(), pattern.Channels()[0]
	w := &window{lengths: lengths{m, m, m}, series: pattern, band: b, options: o, minAmplitude: minAmplitude}
	w.slack = 1e-4 * kernelCost(o).Distance(float64(m))

	type point struct {
		index        int
		lower, upper float64
	}
	points, columns := make([]point, m), b.Transpose()
	for j := range points {
		lo, hi := columns.Row(j)
		if j == 0 || j == m-1 {
			lo, hi = j, j // every path has the corners
		}
		points[j] = point{j, floats.Min(values[lo : hi+1]), floats.Max(values[lo : hi+1])}
	}
	// The ranges that a z-score is least likely to fall in go first, so that a sum passes its limit early.
	chance := func(p point) float64 { return math.Erf(p.upper/math.Sqrt2) - math.Erf(p.lower/math.Sqrt2) }
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(chance(a), chance(b)) })
	for _, p := range points {
		w.envelope.Add(p.index, p.lower, p.upper)
	}
	return w
}

func (m *window) chunk() int { return max(1024, 4*m.pattern) }

// maxSum is the summed cost above which an estimate rules a window out.
func (m *window) maxSum(limit float64) float64 {
	limit += m.slack
	if m.options.Cost == dtw.Abs {
		return limit
	}
	return limit * limit
}

func (m *window) bound(sum, maxSum float64) float64 {
	if sum > maxSum {
		return math.Inf(1)
	}
	return max(kernelCost(m.options).Distance(sum)-m.slack, 0)
}

// Estimates come from running sums. They start afresh in each chunk, from its
// first value, so they neither drift nor lose a large counter's detail. A window
// whose spread is a smaller share of the sums than this gets no bound.
const (
	minSpreadRatio = 1e-7
	minSpread      = 1e-280
)

func (m *window) bounds(_ context.Context, w *workspace, dst, values []float64, limit float64) error {
	// The first ends may have no whole window.
	short := min(max(len(dst)+m.pattern-1-len(values), 0), len(dst))
	kernel.Fill(dst[:short], math.Inf(1))
	dst = dst[short:]
	if len(dst) == 0 {
		return nil
	}
	centred, means, scales := w.array(1, len(values)), w.array(2, len(dst)), w.array(3, len(dst))
	var total, sum, squares float64
	for i, v := range values {
		centred[i] = v - values[0]
		total += float64(centred[i] * centred[i])
	}
	for _, v := range centred[:m.pattern-1] {
		sum, squares = sum+v, squares+float64(v*v)
	}
	n, least := float64(m.pattern), max(minSpreadRatio*total, minSpread)
	rootN, perPoint := math.Sqrt(n), 1/n
	for t, in := range centred[m.pattern-1:] {
		sum, squares = sum+in, squares+float64(in*in)
		means[t], scales[t] = sum*perPoint, 0
		if spread := squares - float64(sum*means[t]); spread > least {
			scales[t] = rootN / math.Sqrt(spread)
		}
		out := centred[t]
		sum, squares = sum-out, squares-float64(out*out)
	}

	maxSum := m.maxSum(limit)
	kernels.Keogh(dst, centred, means, scales, &m.envelope, m.options.Cost == dtw.Abs, maxSum)
	flatUntil := 0
	for t, sum := range dst {
		if scales[t] != 0 {
			dst[t] = m.bound(sum, maxSum)
			continue
		}
		for flatUntil = max(flatUntil, t); flatUntil+1 < len(values) && values[flatUntil+1] == values[flatUntil]; {
			flatUntil++
		}
		dst[t] = 0 // no estimate, so no bound, unless the window is constant
		if flatUntil >= t+m.pattern-1 {
			dst[t] = math.Inf(1)
		}
	}
	return nil
}

func (m *window) best(ctx context.Context, _ *workspace, values []float64, limit float64) (Occurrence, error) {
	start := len(values) - m.pattern
	if start < 0 || m.minAmplitude > 0 && floats.Max(values[start:])-floats.Min(values[start:]) < m.minAmplitude {
		return none, nil
	}
	z, _, deviation := features.Normalize(values[start:])
	if deviation == 0 {
		return none, nil
	}
	d, err := distance(ctx, m.series, z, m.band, m.options, limit)
	return Occurrence{start, len(values) - 1, d}, err
}

// A stream keeps nothing between samples: each window is summed afresh.
func (m *window) track() tracker            { return m }
func (m *window) reset()                    {}
func (m *window) canBeat(int, float64) bool { return true }

func (m *window) step(values []float64, limit float64) float64 {
	if len(values) < m.pattern {
		return math.Inf(1)
	}
	values = values[len(values)-m.pattern:]
	var sum, squares float64
	origin, n := values[0], float64(m.pattern)
	for _, v := range values {
		sum, squares = sum+(v-origin), squares+float64((v-origin)*(v-origin))
	}
	spread := squares - sum*sum/n
	switch {
	case squares == 0 && !slices.ContainsFunc(values, func(v float64) bool { return v != origin }):
		return math.Inf(1)
	case spread <= max(minSpreadRatio*squares, minSpread) || math.Abs(origin) > 1e10*math.Sqrt(spread/n):
		return 0
	case 4*spread < m.minAmplitude*m.minAmplitude:
		return math.Inf(1) // a range of minAmplitude would give a greater spread
	}
	maxSum := m.maxSum(limit)
	return m.bound(m.envelope.Keogh(values, origin+sum/n, math.Sqrt(n/spread), m.options.Cost == dtw.Abs, maxSum), maxSum)
}
