package dtw

import (
	"context"
	"math"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Prune is Distance over the whole grid, for long series and a MaxDistance near their distance.
// It also skips the cells whose summed cost, plus a lower bound on the cost still to come, is
// over that limit. Finding those bounds takes up to a thirtieth of the time of the whole grid.
// With an open end it skips no more than Distance does.
//
// left is the band that remained, which holds every cheapest path, or the zero Band if the
// distance is +Inf. cells is the area that remained until the end, or until no path did, plus
// that of the coarse grid behind the bounds. Neither depends on the processor or on Workers.
func Prune(ctx context.Context, x, y *Series, o Options) (distance float64, left Band, cells int64, err error) {
	whole := Full(x.Len(), y.Len())
	if err := check(x, y, whole, o); err != nil {
		return 0, Band{}, 0, err
	}
	if o.kernel().Open() { // the bounds take a path to join the corners
		if distance, err = Distance(ctx, x, y, whole, o); err == nil && !math.IsInf(distance, 1) {
			left = whole
		}
		return distance, left, whole.cells, err
	}
	p := pruners.Get().(*pruner)
	defer pruners.Put(p)
	coarse, err := p.toCome.fill(ctx, x, y, o.Cost)
	if err != nil {
		return 0, Band{}, 0, err
	}
	s := newSweep(x.channels, y.channels, whole, o.kernel(), o.bound(x.Len()+y.Len()))
	defer s.release()
	sum, err := p.fill(ctx, s, o.Workers)
	if err != nil {
		return 0, Band{}, 0, err
	}
	distance = o.result(sum, x.Len()+y.Len())
	if !math.IsInf(distance, 1) {
		left = p.band(whole)
	}
	return distance, left, coarse + p.cells, nil
}

// pruner fills a grid a block of rows at a time. After each block it drops the cells
// from which no path can end within the limit.
type pruner struct {
	toCome  remainder
	ceiling ceiling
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
	n := s.band.rows
	bound := s.bound
	p.spans, p.cells = p.spans[:0], 0
	p.ceiling.toCome, p.ceiling.limit = &p.toCome, float64(bound*headroom)
	top, f := s.grid.Top(), s.origin()
	// k+1 blocks follow this one.
	for k := len(p.toCome.starts) - 1; ; k-- {
		end := n - (k+1)*p.toCome.block()
		columns := span{max(f.first, 0), max(f.last, 0)}
		s.bound, s.ceiling = bound, nil
		if k >= 0 {
			p.ceiling.set(k, columns.first)
			s.bound, s.ceiling = p.ceiling.at(columns.first), &p.ceiling
		}
		var err error
		f, err = s.rowsPipelined(ctx, top, end, f, columns.last-columns.first, workers)
		if err != nil {
			return math.Inf(1), err
		}
		if k >= 0 {
			f = p.trim(k, s.grid.Row(), f)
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

// trim drops, from both ends of the last row of a block, the cells that cannot lead to a sum within the limit.
func (p *pruner) trim(k int, row []float64, f frontier) frontier {
	r, limit := &p.toCome, p.ceiling.limit
	first, last := f.first, f.last
	for first <= last {
		run := r.runOf(first)
		most, end := limit-r.at(k, run), min(len(row)-run*r.run, last+1)
		for first < end && row[first] > most {
			first++
		}
		if first < end {
			break
		}
	}
	if first > last {
		return dead
	}
	for last > first {
		run := r.runOf(last)
		most, start := limit-r.at(k, run), max(len(row)-(run+1)*r.run, first)
		if run == r.runs-1 {
			start = first
		}
		for last >= start && row[last] > most {
			last--
		}
		if last >= start {
			break
		}
	}
	if first > f.first {
		row[first-1] = math.Inf(1)
	}
	kernel.Fill(row[last+1:max(f.end, last+1)], math.Inf(1))
	return frontier{first, last, last + 1}
}

// band returns the spans as a band. The first may cover two of its steps.
func (p *pruner) band(whole Band) Band {
	step := p.toCome.block()
	extra := (whole.rows+step-1)/step - len(p.spans)
	return NewStaircase(whole.rows, whole.cols, step, func(k int) (lo, hi int) {
		columns := p.spans[max(k-extra, 0)]
		return columns.first, columns.last
	})
}
