package subsequence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// scale is a pattern at one length, with the envelopes for LB_Keogh, as in the UCR Suite
// (Rakthanmanon and others, 2012).
type scale struct {
	length, radius int
	weight         float64
	// padded is the pattern, as long as its envelope.
	padded   []float64
	envelope kernel.Envelope[float64]
	sorted   kernel.SortedEnvelope
}

func newScale(p Scaled, channel int, weight float64) scale {
	n, values := p.Series.Len(), p.Series.Channels()[channel]
	s := scale{length: n, weight: weight, padded: make([]float64, kernel.Padded(n))}
	_, s.radius = p.Band.Row(0)
	copy(s.padded, values)
	s.envelope.Around(kernels, values, s.radius)

	lower, upper, order := slices.Clone(s.envelope.Lower), slices.Clone(s.envelope.Upper), make([]int, n)
	for j := range order {
		order[j] = j
	}
	lower[0], upper[0], lower[n-1], upper[n-1] = values[0], values[0], values[n-1], values[n-1] // every path has the corners
	// The ranges that a z-score is least likely to fall in go first, so that a sum passes its limit early.
	chance := func(j int) float64 { return math.Erf(upper[j]/math.Sqrt2) - math.Erf(lower[j]/math.Sqrt2) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(chance(a), chance(b)) })
	for _, j := range order {
		s.sorted.Add(j, lower[j], upper[j])
	}
	return s
}

// windowBounds bounds the distances of one channel.
type windowBounds struct {
	*windows
	scales []scale
	// slack covers what the estimates could add to a bound.
	slack float64
}

func newWindowBounds(w *windows, patterns []Scaled, channel int) windowBounds {
	b := windowBounds{windows: w, slack: float64(1e-4 * kernelCost(w.options).Distance(float64(w.pattern)))}
	for _, p := range patterns {
		b.scales = append(b.scales, newScale(p, channel, float64(w.pattern)/float64(p.Series.Len())))
	}
	return b
}

// maxSum is the summed cost above which an estimate rules a window out.
func (m *windowBounds) maxSum(limit float64) float64 { return summedCost(m.options, limit+m.slack) }

func (m *windowBounds) bound(sum, maxSum float64) float64 {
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

// leastSpread also leaves without a bound a window whose range is only the rounding of that level, since its z-scores are zeros.
func (m *windowBounds) leastSpread(squares, level float64) float64 {
	rounding := level * 0x1p-50
	return max(minSpreadRatio*squares, minSpread, rounding*rounding*float64(m.longest))
}

// each is Measure.bounds for the channel. It stops early once ctx has ended.
func (m *windowBounds) each(ctx context.Context, w *workspace, dst, values []float64, limit float64) {
	centred, sums, squares := w.array(0, len(values)), w.array(1, len(values)+1), w.array(2, len(values)+1)
	var sum, square float64
	sums[0], squares[0] = 0, 0
	for i, v := range values {
		v -= values[0]
		sum, square = sum+v, square+float64(v*v)
		centred[i], sums[i+1], squares[i+1] = v, sum, square
	}
	least, maxSum := m.leastSpread(square, values[0]), m.maxSum(limit)
	kernel.Fill(dst, math.Inf(1))
	for i := range m.scales {
		s := &m.scales[i]
		// The first ends may have no whole window.
		whole := min(len(dst), len(values)+1-s.length)
		if whole <= 0 || ctx.Err() != nil {
			break
		}
		first, means, scales := len(values)+1-s.length-whole, w.array(3, whole), w.array(4, whole)
		kernels.Moments(means, scales, sums[first:], squares[first:], s.length, least)
		kernels.Keogh(dst[len(dst)-whole:], centred[first:], means, scales, &s.sorted, m.options.Cost == dtw.Abs, s.weight, maxSum)
	}

	// A window has at least the spread of a shorter one with the same end, so the shortest decides.
	n, flatFrom, checked := m.shortest, 0, 0
	perPoint := 1 / float64(n)
	for t := max(len(dst)+n-1-len(values), 0); t < len(dst); t++ {
		after := len(values) - len(dst) + t + 1
		if sum := sums[after] - sums[after-n]; squares[after]-squares[after-n]-float64(sum*sum*perPoint) > least {
			dst[t] = m.bound(dst[t], maxSum)
			continue
		}
		for ; checked < after; checked++ {
			if values[checked] != values[flatFrom] {
				flatFrom = checked
			}
		}
		dst[t] = 0 // no estimate, so no bound, unless every window is constant and has no other channel
		if m.channels == 1 && flatFrom <= max(after-m.longest, 0) {
			dst[t] = math.Inf(1)
		}
	}
}

// candidate is a window that its lower bound does not rule out.
type candidate struct {
	pattern int
	sum     float64
}

// raise adds the channel's bounds, times factor, to the candidates that end with values. They come, and
// those still within limit are returned, in order of length.
func (m *windowBounds) raise(w *workspace, candidates []candidate, values []float64, factor, limit float64) []candidate {
	// Values are measured from the last, which is in every window.
	centred, last := w.array(0, len(values)+kernel.Padded(1)), len(values)-1
	clear(centred[len(values):])
	cost, maxSum, alone := kernelCost(m.options), m.maxSum(limit/factor), m.channels == 1
	var sum, squares float64
	k, flat, left := 0, 1, candidates[:0]
	for flat < len(values) && values[last-flat] == values[last] {
		flat++
	}
	for _, c := range candidates {
		s := &m.scales[c.pattern]
		for ; k < s.length; k++ {
			v := values[last-k] - values[last]
			sum, squares, centred[last-k] = sum+v, squares+float64(v*v), v
		}
		mean := sum / float64(k)
		spread, bound := squares-float64(sum*mean), 0.0
		switch {
		case alone && k <= flat || math.IsNaN(spread):
			continue
		case spread <= m.leastSpread(squares, values[last]):
			// No estimate, so no bound.
		case alone && 4*spread < m.minAmplitude*m.minAmplitude:
			continue // a range of minAmplitude would give a greater spread
		default:
			most := maxSum / s.weight
			if bound = s.improvedBound(w, centred[len(values)-k:], mean, math.Sqrt(float64(k)/spread), cost.Abs, most); bound > most {
				continue
			}
		}
		if c.sum += cost.Of(float64(m.bound(bound*s.weight, math.Inf(1))*factor), 0); c.sum <= summedCost(m.options, limit) {
			left = append(left, c)
		}
	}
	return left
}

// improvedBound is LB_Improved (Lemire, 2009): the cost of moving the window into the pattern's
// envelope, and then the pattern into the envelope of that. It may stop at any sum above most.
func (s *scale) improvedBound(w *workspace, window []float64, mean, inverse float64, abs bool, most float64) float64 {
	sum := w.projection.Project(kernels, window, &s.envelope, mean, inverse, abs, most)
	if sum > most {
		return sum
	}
	w.envelope.Around(kernels, w.projection.Values[:s.length], s.radius)
	return sum + w.projection.Project(kernels, s.padded, &w.envelope, 0, 1, abs, most-sum)
}
