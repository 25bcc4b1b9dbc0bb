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
	// The pattern each way round, padded to whole strips.
	forwards, backwards []float64
}

// NewSpring measures stretches up to stretch times longer or shorter than the
// pattern, which has one channel.
func NewSpring(pattern *dtw.Series, o dtw.Options, stretch float64) Measure {
	m, values := pattern.Len(), pattern.Channels()[0]
	s := &spring{series: pattern, options: o}
	s.lengths = lengths{m, int(math.Ceil(float64(m) / stretch)), int(float64(m) * stretch)}
	padded := (m + kernels.Height() - 1) / kernels.Height() * kernels.Height()
	s.forwards, s.backwards = make([]float64, padded), make([]float64, padded)
	copy(s.forwards, values)
	slices.Reverse(s.backwards[:copy(s.backwards, values)])
	return s
}

func (s *spring) chunk() int { return max(4096, 8*s.longest) }

func (s *spring) bounds(ctx context.Context, w *workspace, dst, values []float64, _ float64) error {
	cost := kernelCost(s.options)
	sums, stride, err := s.lastRow(ctx, w, s.forwards, values, true)
	if err != nil {
		return err
	}
	for k := range dst {
		dst[k] = cost.Distance(sums[(len(values)-len(dst)+k)*stride])
	}
	return nil
}

func (s *spring) best(ctx context.Context, w *workspace, values []float64, limit float64) (Occurrence, error) {
	reversed, end := w.array(1, min(len(values), s.longest)), len(values)-1
	if len(reversed) < s.shortest {
		return none, nil
	}
	for k := range reversed {
		reversed[k] = values[end-k]
	}
	sums, stride, err := s.lastRow(ctx, w, s.backwards, reversed, false)
	if err != nil {
		return none, err
	}
	best := none
	for k := s.shortest - 1; k < len(reversed); k++ {
		if o := (Occurrence{end - k, end, sums[k*stride]}); o.Distance <= best.Distance && s.compare(o, best) < 0 {
			best = o
		}
	}
	// A sum taken backwards may differ in its last bits, so the distance is computed afresh.
	stretch := values[best.Start:]
	best.Distance, err = distance(ctx, s.series, stretch, dtw.Full(s.pattern, len(stretch)), s.options, limit)
	return best, err
}

// lastRow returns the summed costs of the pattern's last row, stride apart.
func (s *spring) lastRow(ctx context.Context, w *workspace, pattern, values []float64, anyStart bool) (sums []float64, stride int, err error) {
	g, last := &w.grid, len(values)-1
	g.SetColumns(kernels, kernelCost(s.options), [][]float64{values})
	g.SetRows([][]float64{pattern})
	defer g.Release()
	if anyStart {
		clear(g.Row())
	}
	for top := 0; top < len(pattern); top += g.Height() {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		w.strip.Begin(g, top, 0)
		if top+g.Height() == len(pattern) {
			w.arrays[0] = w.strip.Keep(w.arrays[0], last, s.pattern)
		}
		w.strip.Sweep(last, last, math.Inf(1))
	}
	sums, stride = w.strip.Kept(s.pattern-1, 0)
	return sums, stride, nil
}
