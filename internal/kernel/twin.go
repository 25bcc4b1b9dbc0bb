package kernel

import "math"

// twin is the strip kernel for one lane.
func (s *Strip) twin(masked bool) {
	f, g, state := &s.frame, s.grid, s.state
	left, diagonal := (*[depth]float64)(state.left[:]), (*[depth]float64)(state.diagonal[:])
	if !masked && s.kept == nil && len(g.y) == 1 && !g.cost.Excess && s.variant&channelsVariant == 0 {
		s.twinSteps(masked, min(f.until, depth-1))
		s.twinInterior(left, diagonal)
	}
	s.twinSteps(masked, f.until)
	for f.step < f.limit && min(min(left[0], left[1], left[2], left[3]),
		min(diagonal[0], diagonal[1], diagonal[2], diagonal[3])) <= f.bound {
		s.twinSteps(masked, f.step+1)
	}
}

func (s *Strip) twinSteps(masked bool, until int) {
	g, state := s.grid, s.state
	for t := s.frame.step; t < until; t++ {
		up, clock := g.row[margin+t], float64(t)*tick
		for r := range depth {
			cost, j := math.Inf(1), t-r
			if j >= 0 && j < len(g.y[0]) && (!masked || state.from[r] <= clock && clock <= state.to[r]) {
				cost = 0
				for c, y := range g.y {
					cost += g.cost.Of(s.x[c*depth+r], y[j])
				}
			}
			cell := cost + min(min(state.left[r], up)+g.cost.Penalty, state.diagonal[r])
			if s.top+r == 0 && g.cost.OpenBegin {
				cell = cost
			}
			state.diagonal[r], up, state.left[r] = up, state.left[r], cell
		}
		g.row[margin+t-(depth-1)] = state.left[depth-1]
		if s.kept != nil {
			copy(s.kept[(t-s.keptFrom)*s.keptWidth:], state.left[depth-s.keptWidth:depth])
		}
		s.frame.step = t + 1
	}
}

// twinInterior is twinSteps for the common case, with the state in registers:
// one channel, no mask, and all four cells inside the grid. Costs are never
// negative, so their bits order like integers, whose minimum needs no branch.
func (s *Strip) twinInterior(left, diagonal *[depth]float64) {
	g, t := s.grid, s.frame.step
	y := g.y[0][:min(s.frame.until, len(g.y[0]))]
	if t < depth-1 || t >= len(y) {
		return
	}
	bits, float := math.Float64bits, math.Float64frombits
	row, abs := g.row[margin:][:len(y)], g.cost.Abs
	x0, x1, x2, x3 := s.x[0], s.x[1], s.x[2], s.x[3]
	l0, l1, l2, l3 := bits(left[0]), bits(left[1]), bits(left[2]), bits(left[3])
	d0, d1, d2, d3 := bits(diagonal[0]), bits(diagonal[1]), bits(diagonal[2]), bits(diagonal[3])
	if penalty := g.cost.Penalty; penalty > 0 {
		cell := func(difference float64, left, diagonal, up uint64) uint64 {
			return bits(costOf(abs, difference) + float(min(bits(float(min(left, up))+penalty), diagonal)))
		}
		for ; t < len(y); t++ {
			up := bits(row[t])
			d3, l3 = l2, cell(x3-y[t-3], l3, d3, l2)
			d2, l2 = l1, cell(x2-y[t-2], l2, d2, l1)
			d1, l1 = l0, cell(x1-y[t-1], l1, d1, l0)
			d0, l0 = up, cell(x0-y[t], l0, d0, up)
			row[t-3] = float(l3)
		}
	}
	for ; t < len(y); t++ {
		up := bits(row[t])
		row[t-3] = costOf(abs, x3-y[t-3]) + float(min(l3, d3, l2))
		d3, l3 = l2, bits(row[t-3])
		d2, l2 = l1, bits(costOf(abs, x2-y[t-2])+float(min(l2, d2, l1)))
		d1, l1 = l0, bits(costOf(abs, x1-y[t-1])+float(min(l1, d1, l0)))
		d0, l0 = up, bits(costOf(abs, x0-y[t])+float(min(l0, d0, up)))
	}
	*left = [depth]float64{float(l0), float(l1), float(l2), float(l3)}
	*diagonal = [depth]float64{float(d0), float(d1), float(d2), float(d3)}
	s.frame.step = t
}
