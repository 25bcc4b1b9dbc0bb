package dtw

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/kernel"
)

// kernels is a variable so that tests can try every instruction set.
var kernels = kernel.Sets()[0]

// sweep fills a band from top to bottom, a strip of rows at a time. Cells above
// bound are dead: a strip starts at the first live cell of the row above it and
// stops after its own last one. Live cells get exactly the value that they
// would have in the whole band.
type sweep struct {
	grid  kernel.Grid
	strip kernel.Strip
	band  Band
	cost  kernel.Cost
	bound float64
	// ceiling, if set, lowers the bound at which a strip stops, as it goes right.
	ceiling *ceiling

	// Scratch space of Path and Crossings.
	kept, stack []float64
	reversed    [2][][]float64
}

// frontier describes the row above a strip. Its live cells lie from column first to
// column last, and every cell from column end on is +Inf.
type frontier struct{ first, last, end int }

var dead = frontier{first: 0, last: -1}

// origin is the row above the grid. Its live cells are the corner, and those above where a path may start.
func (s *sweep) origin() frontier {
	if s.cost.OpenBegin {
		_, hi := s.band.ranges.Row(0)
		return frontier{first: -1, last: hi}
	}
	return frontier{first: -1, last: -1}
}

func (f frontier) dead() bool { return f.first > f.last }

var sweeps = sync.Pool{New: func() any { return new(sweep) }}

func newSweep(x, y [][]float64, b Band, cost kernel.Cost, bound float64) *sweep {
	s := sweeps.Get().(*sweep)
	s.cost, s.bound = cost, bound
	s.reset(x, y, b)
	return s
}

func (s *sweep) reset(x, y [][]float64, b Band) {
	s.grid.SetColumns(kernels, s.cost, y)
	s.grid.SetRows(x)
	s.band = b
}

func (s *sweep) release() {
	s.grid.Release()
	s.band, s.ceiling = Band{}, nil
	sweeps.Put(s)
}

// run returns the summed cost, or any value above the bound if it is greater.
func (s *sweep) run(ctx context.Context) (float64, error) {
	f, err := s.rows(ctx, s.grid.Top(), s.band.rows, s.origin(), s.band.cols-1)
	return s.sum(f), err
}

// sum is the summed cost of the cheapest path, given the last row.
func (s *sweep) sum(f frontier) float64 {
	if f.dead() || f.last != s.band.cols-1 && !s.cost.OpenEnd {
		return math.Inf(1)
	}
	return s.grid.Row()[s.lastColumn(f)]
}

// lastColumn is where that path ends. Of several as cheap, it takes the first.
func (s *sweep) lastColumn(f frontier) int {
	if !s.cost.OpenEnd {
		return f.last
	}
	lo, _ := s.band.ranges.Row(s.band.rows - 1)
	lo = min(max(lo, f.first), f.last)
	return lo + floats.MinIdx(s.grid.Row()[lo:f.last+1])
}

// rows fills the strips from row top to row end, no further right than maxCol.
func (s *sweep) rows(ctx context.Context, top, end int, f frontier, maxCol int) (frontier, error) {
	for ; top < end; top += s.grid.Height() {
		if err := ctx.Err(); err != nil {
			return dead, err
		}
		start, ok := s.begin(&s.strip, top, f)
		if !ok {
			return dead, nil
		}
		f = s.finish(&s.strip, top, f, start, maxCol)
	}
	return f, nil
}

// begin places strip under the first live cell of f that it can continue from.
func (s *sweep) begin(strip *kernel.Strip, top int, f frontier) (start int, ok bool) {
	if top > 0 {
		lo, hi := s.band.ranges.Row(top)
		row := s.grid.Row()[:f.last+1]
		for start = max(f.first, lo-1); start < len(row) && row[start] > s.bound; {
			start++
		}
		if start >= len(row) || start > hi {
			return 0, false
		}
		start = max(start, lo)
	}
	strip.Begin(&s.grid, top, start)
	strip.Confine(&s.band.ranges)
	return start, true
}

// finish runs strip to its end under the frontier f, and describes its last row
// from column first on.
func (s *sweep) finish(strip *kernel.Strip, top int, f frontier, first, maxCol int) frontier {
	lo, hi := s.band.ranges.Row(top + s.grid.Height() - 1)
	hi = min(hi, maxCol)
	if s.ceiling == nil {
		strip.Sweep(f.last, hi, s.bound)
	} else {
		s.ceiling.sweep(strip, s.grid.Height(), f.last, hi)
	}

	row := s.grid.Row()
	filled := max(strip.Filled(), 0)
	first, end := max(first, lo), min(filled, hi+1)
	kernel.Fill(row[end:min(len(row), max(f.end, filled))], math.Inf(1))
	last := end - 1
	for last >= first && row[last] > s.bound {
		last--
	}
	return frontier{first, last, end}
}
