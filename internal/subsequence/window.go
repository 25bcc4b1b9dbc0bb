package subsequence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// Scaled is a z-normalised pattern at one length, with a square band.
type Scaled struct {
	Series *dtw.Series
	Band   dtw.Band
}

// windows is DTW in a band to z-normalised windows of several lengths, each against the
// pattern scaled to that length. Most are ruled out by the bounds in windowbounds.go, from quick
// estimates of their mean and deviation. A distance always comes from normalising afresh.
type windows struct {
	lengths
	// patterns has been multiplied by factors, unless that is nil.
	patterns     []Scaled
	factors      []float64
	options      dtw.Options
	minAmplitude float64
	// parts bounds the channels one by one. A path that they must share costs at least the sum of their own.
	parts []windowBounds
}

// NewWindows measures windows with a channel whose range is at least minAmplitude, and not zero. patterns are one
// pattern of m points at rising lengths. The summed cost of L points is multiplied by m/L. Unless factors
// is nil, the z-scores of each channel are multiplied by those.
func NewWindows(m int, patterns []Scaled, factors []float64, o dtw.Options, minAmplitude float64) (Measure, error) {
	w := &windows{factors: factors, options: o, minAmplitude: minAmplitude}
	w.lengths = lengths{m, patterns[0].Series.Len(), patterns[len(patterns)-1].Series.Len(), len(patterns[0].Series.Channels())}
	for c := range w.channels {
		w.parts = append(w.parts, newWindowBounds(w, patterns, c))
	}
	for _, p := range patterns {
		var err error
		if p.Series, err = dtw.NewSeries(new(workspace).weigh(p.Series.Channels(), factors)...); err != nil {
			return nil, err
		}
		w.patterns = append(w.patterns, p)
	}
	return w, nil
}

// plain reports whether the bounds of the first part are those of the whole.
func (m *windows) plain() bool { return m.channels == 1 && m.factors == nil }

func (m *windows) chunk() int { return max(1024, 4*m.longest) }

func (m *windows) factor(channel int) float64 {
	if m.factors == nil {
		return 1
	}
	return m.factors[channel]
}

func (m *windows) bounds(ctx context.Context, w *workspace, dst []float64, values channels, limit float64) error {
	if m.plain() {
		m.parts[0].each(ctx, w, dst, values[0], limit)
		return ctx.Err()
	}
	cost, own := kernelCost(m.options), w.array(5, len(dst))
	clear(dst)
	for c := range m.parts {
		if factor := m.factor(c); factor > 0 {
			m.parts[c].each(ctx, w, own, values[c], limit/factor)
			for k, bound := range own {
				dst[k] += cost.Of(float64(bound*factor), 0)
			}
		}
	}
	for k, sum := range dst {
		dst[k] = cost.Distance(sum)
	}
	return ctx.Err()
}

// candidates returns the windows that end with values and may be within limit, the most promising first.
func (m *windows) candidates(w *workspace, values channels, limit float64) []candidate {
	first := max(values.len()-m.longest, 0)
	w.candidates = w.candidates[:0]
	for i, p := range m.patterns {
		if p.Series.Len() <= values.len() {
			w.candidates = append(w.candidates, candidate{pattern: i})
		}
	}
	for c := range m.parts {
		if factor := m.factor(c); factor > 0 && len(w.candidates) > 0 {
			w.candidates = m.parts[c].raise(w, w.candidates, values[c][first:], factor, limit)
		}
	}
	slices.SortFunc(w.candidates, func(a, b candidate) int { return cmp.Compare(a.sum, b.sum) })
	return w.candidates
}

func (m *windows) best(ctx context.Context, w *workspace, values channels, limit float64) (Occurrence, error) {
	best, end := none, values.len()-1
	for _, c := range m.candidates(w, values, limit) {
		if c.sum > summedCost(m.options, limit) {
			break
		}
		pattern := m.patterns[c.pattern]
		start := values.len() - pattern.Series.Len()
		d, err := m.distance(ctx, w, pattern, w.piece.cut(values, start, end+1), limit)
		if err != nil {
			return none, err
		}
		if o := (Occurrence{start, end, d}); d <= limit && m.compare(o, best) < 0 {
			best, limit = o, d
		}
	}
	return best, nil
}

// distance may be +Inf where it is above limit. It replaces the channels of window by their z-scores.
func (m *windows) distance(ctx context.Context, w *workspace, pattern Scaled, window channels, limit float64) (float64, error) {
	moves := false
	for c, values := range window {
		var deviation float64
		window[c], _, deviation = features.Normalize(values)
		moves = moves || deviation > 0 && (m.minAmplitude == 0 || floats.Max(values)-floats.Min(values) >= m.minAmplitude)
	}
	if !moves {
		return math.Inf(1), nil
	}
	factor := kernelCost(m.options).Distance(float64(m.pattern) / float64(window.len()))
	d, err := distance(ctx, pattern.Series, w.weigh(window, m.factors), pattern.Band, m.options, limit/factor*roundUp)
	return float64(d * factor), err
}

func (*windows) track() tracker { return stateless{} }
