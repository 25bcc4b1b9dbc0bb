package kernel

import (
	"math"

	"github.com/sdtw/sdtw/internal/heap"
)

const (
	// depth is the number of consecutive rows that share a lane.
	depth     = 4
	maxLanes  = 8
	maxHeight = depth * maxLanes
	// A masked kernel counts steps in a clock, to tell which rows are inside the band. tick
	// is one step, so large that the product of two differences overflows: see gen's outside.
	tick = 0x1p600
)

// Strip sweeps Height rows of a Grid from left to right, one anti-diagonal a
// step: at step t its row r fills column t-r.
//
// An anti-diagonal is four vectors. Row r sits in vector r%4, so the row above
// is the same lane of the vector before, and only one vector in four needs its
// lanes shifted. Lanes run upwards, which puts the last row in lane 0.
type Strip struct {
	grid    *Grid
	top     int
	variant int
	frame   stripFrame
	state   *stripState
	x       []float64
	// All rows are inside their ranges at steps from openFrom to openUntil.
	openFrom, openUntil int
	kept                []float64
	// kept holds keptWidth cells for each step from keptFrom.
	keptFrom, keptWidth int
}

// stripFrame is the argument of a strip kernel. The kernel runs four steps at
// a time to until, then on to limit while any cell is at or under bound.
type stripFrame struct {
	state                         *stripState
	x, row, kept                  *float64
	y                             [depth]*float64
	channels, nextChannel, rewind int
	everyRow                      int
	step, until, limit            int
	bound, clock                  float64
}

// stripState holds vectors. It has no pointers, so the allocator aligns it.
type stripState struct {
	left, diagonal [maxHeight]float64
	from, to       [maxHeight]float64
	tick, penalty  [maxLanes]float64
	// start is 0 for a row in which a path may begin anywhere, and +Inf for the others.
	start [maxHeight]float64
}

var infinities = func() (s [maxHeight]float64) {
	Fill(s[:], math.Inf(1))
	return s
}()

// slot is the place of row r in an anti-diagonal.
func slot(r, lanes int) int { return (r&(depth-1)+1)*lanes - 1 - r>>2 }

// Begin places the strip at row top, with nothing left of column start.
func (s *Strip) Begin(g *Grid, top, start int) {
	if s.state == nil {
		s.state = new(stripState)
		Fill(s.state.tick[:], tick)
	}
	lanes, height, skip := g.set.Lanes, g.Height(), max(0, -top)
	s.grid, s.top, s.kept = g, top, nil
	s.openFrom, s.openUntil = 0, math.MaxInt
	s.frame.step = start + skip

	s.x = Resize(s.x, len(g.x)*height)
	for c, values := range g.x {
		x := s.x[c*height:][:height]
		if skip > 0 {
			clear(x)
			for r := skip; r < height; r++ {
				x[slot(r, lanes)] = values[top+r]
			}
			continue
		}
		for l := range lanes {
			v := values[top+height-depth*(l+1):][:depth]
			x[l], x[l+lanes], x[l+2*lanes], x[l+3*lanes] = v[0], v[1], v[2], v[3]
		}
	}

	s.state.left, s.state.diagonal = infinities, infinities
	s.variant = g.cost.variant(len(g.y))
	if opens := top <= 0 && g.cost.OpenBegin; opens || g.cost.Penalty > 0 {
		Fill(s.state.penalty[:], g.cost.Penalty)
		s.state.start = infinities
		if opens {
			s.variant |= channelsVariant | penaltyVariant
			s.state.start[slot(skip, lanes)] = 0
		}
	}
	corner := &g.row[margin+start-1]
	s.state.diagonal[slot(skip, lanes)], *corner = *corner, math.Inf(1)
}

// Ranges gives row i the columns from Lo[k] to Hi[k], k = (i+Offset)>>Shift.
// Neither list may decrease.
type Ranges struct {
	Lo, Hi []int32
	Offset int
	Shift  uint8
}

// NewRanges allocates the ranges for rows in blocks of 1<<shift.
func NewRanges(rows int, shift uint8) Ranges {
	blocks := (rows-1)>>shift + 1
	edges := make([]int32, 2*blocks)
	return Ranges{Lo: edges[:blocks], Hi: edges[blocks:], Offset: blocks<<shift - rows, Shift: shift}
}

// RangesSize is the bytes of heap that NewRanges takes for that many blocks.
func RangesSize(blocks int) int { return heap.FlatSize[int32](2 * blocks) }

// Row returns the first and last column of row i.
func (b *Ranges) Row(i int) (lo, hi int) {
	k := (i + b.Offset) >> (b.Shift & 63)
	return int(b.Lo[k]), int(b.Hi[k])
}

// Confine keeps the strip within ranges, except that its last row may be filled
// past its end. Only an edge that moves within the strip needs masking.
func (s *Strip) Confine(ranges *Ranges) {
	lanes, height, skip := s.grid.set.Lanes, s.grid.Height(), max(0, -s.top)
	_, firstHi := ranges.Row(s.top + skip)
	lastLo, lastHi := ranges.Row(s.top + height - 1)
	raggedLeft, raggedRight := lastLo > s.frame.step-skip, firstHi < lastHi
	if raggedLeft {
		s.openFrom = lastLo + height - 1
	}
	if raggedRight {
		s.openUntil = firstHi + skip + 1
	}
	if !raggedLeft && !raggedRight {
		return
	}
	for r := range height {
		lo, hi := ranges.Row(max(0, s.top+r))
		at := slot(r, lanes)
		s.state.from[at] = (float64(lo+r) - 0.5) * tick
		s.state.to[at] = (float64(hi+r) + 0.5) * tick
	}
}

// Filled is the number of columns that the last row has passed.
func (s *Strip) Filled() int { return s.frame.step - s.grid.Height() + 1 }

// SweepBefore goes as far as it can without reading column end of Row.
func (s *Strip) SweepBefore(end int) {
	end -= depth - 1
	s.run(end, end, 0)
}

// Sweep fills every row up to column last, and up to three columns more. It
// stops early once the first row has passed column live and no cell at or under
// bound is left to continue from.
func (s *Strip) Sweep(live, last int, bound float64) {
	limit := last + s.grid.Height()
	until := min(live+max(0, -s.top)+1, limit)
	if bound > math.MaxFloat64 {
		until = limit
	}
	s.run(until, limit, bound)
}

func (s *Strip) run(until, limit int, bound float64) {
	s.frame.bound = bound
	if !s.stage(true, until, min(limit, s.openFrom)) {
		return
	}
	if !s.stage(false, until, min(limit, s.openUntil-(depth-1))) {
		return
	}
	s.stage(true, until, limit)
}

// stage runs the masked or the unmasked kernel, and reports whether it reached limit.
func (s *Strip) stage(masked bool, until, limit int) bool {
	f, g := &s.frame, s.grid
	if f.step >= limit {
		return true
	}
	f.until, f.limit = min(until, limit), limit
	if g.set.Lanes == 1 {
		s.twin(masked)
		return f.step >= limit
	}

	// The assembly checks no bounds, so index the last elements that it will touch.
	height := g.Height()
	_ = g.row[margin+limit+depth-2]
	f.state, f.x, f.row, f.kept = s.state, &s.x[0], &g.row[margin+f.step], nil
	if s.kept != nil {
		_ = s.kept[(limit+depth-1-s.keptFrom)*s.keptWidth-1]
		f.kept = &s.kept[(f.step-s.keptFrom)*s.keptWidth]
	}
	for u := range f.y {
		p := margin + f.step + u - (height - depth)
		f.y[u] = &g.phases[p&(depth-1)*g.phaseLength+p>>2]
	}
	f.channels, f.nextChannel = len(g.y), 8*depth*g.phaseLength
	f.rewind = -f.channels * f.nextChannel
	if masked {
		f.clock = float64(f.step) * tick
		g.set.variants[s.variant].maskedStrip(f)
	} else {
		g.set.variants[s.variant].strip(f)
	}
	return f.step >= limit
}

// Keep makes the strip remember its cells up to column last, in rows step-1,
// 2*step-1 and so on at least. It returns buf, grown if need be.
func (s *Strip) Keep(buf []float64, last, step int) []float64 {
	set := s.grid.set
	s.keptFrom, s.keptWidth, s.frame.everyRow = s.frame.step, set.keptWidth(step), min(step%depth, 1)
	s.kept = Resize(buf, set.KeptSize(last+1-s.keptFrom, step))
	return s.kept
}

// KeptSize is the room that Keep needs for a strip of so many columns.
func (s *Set) KeptSize(columns, step int) int {
	return (columns - 1 + s.Height() + depth) * s.keptWidth(step)
}

func (s *Set) keptWidth(step int) int {
	if step%depth == 0 {
		return s.Lanes // those rows all lie in the last vector
	}
	return s.Height()
}

// Kept returns the kept cells of row i from column j on, stride apart.
func (s *Strip) Kept(i, j int) (cells []float64, stride int) {
	r, lanes := i-s.top, s.grid.set.Lanes
	return s.kept[(j+r+1-s.keptFrom)*s.keptWidth-depth*lanes+slot(r, lanes):], s.keptWidth
}
