package subsequence

import (
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// spring is exact DTW to stretches of bounded length. SPRING (Sakurai, Faloutsos
// and Yamamuro, 2007) lets a path start at any column, which gives the best
// stretch for every end at once, but of any length. Where that is good enough to
// matter, a pass backwards from the end finds the best start that is allowed.
type spring struct {
	lengths
	series  *dtw.Series
	options dtw.Options
	factors []float64
	// The pattern each way round, padded to whole strips.
	forwards, backwards channels
}

// NewSpring measures stretches up to stretch times longer or shorter than the pattern. Unless
// factors is nil, their channels are multiplied by those, as the pattern's have been.
func NewSpring(pattern *dtw.Series, factors []float64, o dtw.Options, stretch float64) Measure {
	m := pattern.Len()
	s := &spring{series: pattern, options: o, factors: factors}
	s.lengths = lengths{m, int(math.Ceil(float64(m) / stretch)), int(float64(m) * stretch), len(pattern.Channels())}
	padded := (m + kernels.Height() - 1) / kernels.Height() * kernels.Height()
	for _, values := range pattern.Channels() {
		forwards, backwards := make([]float64, padded), make([]float64, padded)
		copy(forwards, values)
		slices.Reverse(backwards[:copy(backwards, values)])
		s.forwards, s.backwards = append(s.forwards, forwards), append(s.backwards, backwards)
	}
	return s
}

func (s *spring) chunk() int { return max(4096, 8*s.longest) }

func (s *spring) bounds(ctx context.Context, w *workspace, dst []float64, values channels, _ float64) error {
	cost := kernelCost(s.options)
	sums, stride, err := s.lastRow(ctx, w, s.forwards, w.weigh(values, s.factors), true)
	if err != nil {
		return err
	}
	for k := range dst {
		dst[k] = cost.Distance(sums[(values.len()-len(dst)+k)*stride])
	}
	return nil
}

func (s *spring) best(ctx context.Context, w *workspace, values channels, limit float64) (Occurrence, error) {
	if values.len() < s.shortest {
		return none, nil
	}
	values = w.weigh(values, s.factors)
	reversed, end := w.piece.layOut(&w.buffers[2], s.channels, min(values.len(), s.longest)), values.len()-1
	for c, backwards := range reversed {
		copy(backwards, values[c][end+1-len(backwards):])
		slices.Reverse(backwards)
	}
	sums, stride, err := s.lastRow(ctx, w, s.backwards, reversed, false)
	if err != nil {
		return none, err
	}
	best := none
	for k := s.shortest - 1; k < reversed.len(); k++ {
		if o := (Occurrence{end - k, end, sums[k*stride]}); o.Distance <= best.Distance && s.compare(o, best) < 0 {
			best = o
		}
	}
	// A sum taken backwards may differ in its last bits, so the distance is computed afresh.
	stretch := w.piece.cut(values, best.Start, end+1)
	best.Distance, err = distance(ctx, s.series, stretch, dtw.Full(s.pattern, stretch.len()), s.options, limit)
	return best, err
}

// lastRow returns the summed costs of the pattern's last row, stride apart.
func (s *spring) lastRow(ctx context.Context, w *workspace, pattern, values channels, anyStart bool) (sums []float64, stride int, err error) {
	g, last := &w.grid, values.len()-1
	g.SetColumns(kernels, kernelCost(s.options), values)
	g.SetRows(pattern)
	defer g.Release()
	if anyStart {
		clear(g.Row())
	}
	for top := 0; top < pattern.len(); top += g.Height() {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		w.strip.Begin(g, top, 0)
		if top+g.Height() == pattern.len() {
			w.arrays[0] = w.strip.Keep(w.arrays[0], last, s.pattern)
		}
		w.strip.Sweep(last, last, math.Inf(1))
	}
	sums, stride = w.strip.Kept(s.pattern-1, 0)
	return sums, stride, nil
}
