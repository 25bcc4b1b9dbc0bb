package dtw

import (
	"context"
	"math"
	"math/bits"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Prune is Distance over the whole grid, for long series and a MaxDistance near their distance.
// It also skips the cells whose summed cost, plus a lower bound on the cost still to come, is
// over that limit. The bound takes about a twentieth of the time of the whole grid.
//
// left is the band that remained, which holds every cheapest path, or the zero Band if the
// distance is +Inf. cells is the area that remained until the end, or until no path did, plus
// that of the coarse grid behind the bound. Neither depends on the processor or on Workers.
func Prune(ctx context.Context, x, y *Series, o Options) (distance float64, left Band, cells int64, err error) {
	whole := Full(x.Len(), y.Len())
	if err := check(x, y, whole, o); err != nil {
		return 0, Band{}, 0, err
	}
	p := pruners.Get().(*pruner)
	defer pruners.Put(p)
	coarse, err := p.toCome.fill(ctx, x, y, o.Cost)
	if err != nil {
		return 0, Band{}, 0, err
	}
	s := newSweep(x.channels, y.channels, whole, o.Cost.kernel(), o.bound())
	defer s.release()
	sum, err := p.fill(ctx, s, o.Workers)
	if err != nil {
		return 0, Band{}, 0, err
	}
	distance = o.result(sum)
	if !math.IsInf(distance, 1) {
		left = p.band(whole)
	}
	return distance, left, coarse + p.cells, nil
}

// pruner fills a grid a block of rows at a time. After each block it drops the cells
// from which no path can end within the limit.
type pruner struct {
	toCome remainder
	falling fallingBound
	// spans has, for each block so far, the columns from the first cell left above
	// it to the last one left in it. cells is their area.
	spans []span
	cells int64
}

type span struct{ first, last int }

var pruners = sync.Pool{New: func() any { return new(pruner) }}

// headroom raises a limit by more than rounding can set a path's summed cost apart
// from the sum of its two parts, for the 2³¹ cells of the longest path.
const headroom = 1 + 0x1p-20

// fill returns the summed cost, or +Inf if that is above the sweep's bound.
func (p *pruner) fill(ctx context.Context, s *sweep, workers int) (float64, error) {
	n, m := s.band.Size()
	bound, limit := s.bound, float64(s.bound*headroom)
	p.spans, p.cells = p.spans[:0], 0
	p.falling.toCome, p.falling.cols, p.falling.limit = &p.toCome, m, limit
	top, f := s.grid.Top(), origin
	for k := p.toCome.rows - 1; ; k-- {
		end := n - (k+1)*p.toCome.step
		columns := span{max(f.first, 0), max(f.last, 0)}
		s.bound, s.falling = bound, nil
		if k >= 0 {
			p.falling.set(k, columns.first)
			s.bound, s.falling = p.falling.at(columns.first), &p.falling
		}
		var err error
		f, err = s.rowsPipelined(ctx, top, end, f, m-1, columns.last-columns.first, workers)
		if err != nil {
			return math.Inf(1), err
		}
		Steps += int64(s.strip.Filled()+31-columns.first)
		if k >= 0 {
			f = p.trim(k, s.grid.Row(), f, limit)
		} else if s.sum(f) > bound {
			f = dead
		}
		if !f.dead() {
			columns.last = max(columns.last, f.last)
		}
		p.spans = append(p.spans, columns)
		p.cells += area(end-max(top, 0), columns.last-columns.first+1)
		if k < 0 || f.dead() {
			return s.sum(f), nil
		}
		top = end
	}
}

// runOf returns the run of column j of m, counted from the end.
func (r *remainder) runOf(j, m int) int {
	return min((m-1-j)>>bits.TrailingZeros(uint(r.run)), r.runs-1)
}

// trim
func (p *pruner) trim(k int, row []float64, f frontier, limit float64) frontier {
	r, was := &p.toCome, f
	for run := r.runOf(f.first, len(row)); !f.dead(); run-- {
		most, end := limit-r.at(k, run), min(len(row)-run*r.run, f.last+1)
		for f.first < end && row[f.first] > most {
			f.first++
		}
		if f.first < end {
			break
		}
	}
	if f.dead() {
		return dead
	}
	for run := r.runOf(f.last, len(row)); ; run++ {
		most, start := limit-r.at(k, run), len(row)-(run+1)*r.run
		if run == r.runs-1 {
			start = 0
		}
		for f.last >= start && row[f.last] > most {
			f.last--
		}
		if f.last >= start {
			break
		}
	}
	if f.first > was.first {
		row[f.first-1] = math.Inf(1)
	}
	kernel.Fill(row[f.last+1:max(f.end, f.last+1)], math.Inf(1))
	return frontier{f.first, f.last, f.last + 1}
}
var Steps int64

// band returns the spans as a band. The first may cover two of its steps.
func (p *pruner) band(whole Band) Band {
	steps := (whole.rows + p.toCome.step - 1) / p.toCome.step
	return NewStaircase(whole.rows, whole.cols, p.toCome.step, func(k int) (lo, hi int) {
		columns := p.spans[max(k-(steps-len(p.spans)), 0)]
		return columns.first, columns.last
	})
}
