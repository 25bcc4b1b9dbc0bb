package kernel

// Keep makes the strip remember its cells up to column last, in rows step-1,
// 2*step-1 and so on at least. It returns buf, grown if need be.
func (s *Strip) Keep(buf []float64, last, step int) []float64 {
	height := s.grid.Height()
	s.keptFrom, s.keptWidth, s.frame.everyRow = s.frame.step, height, 1
	if step%depth == 0 {
		// Those rows all lie in the last vector.
		s.keptWidth, s.frame.everyRow = height/depth, 0
	}
	s.kept = Resize(buf, (last+height+depth-s.keptFrom)*s.keptWidth)
	return s.kept
}

// Kept returns the kept cells of row i from column j on, stride apart.
func (s *Strip) Kept(i, j int) (cells []float64, stride int) {
	r, lanes := i-s.top, s.grid.set.Lanes
	return s.kept[(j+r+1-s.keptFrom)*s.keptWidth-depth*lanes+slot(r, lanes):], s.keptWidth
}
