package kernel

// Window is a band along the diagonal: row i has the columns from i-Below to i+Above.
// It must hold the grid's last cell.
type Window struct{ Below, Above int }

// Clip returns the narrowest window with the same cells in a grid of that size.
func (w Window) Clip(rows, cols int) Window {
	return Window{min(w.Below, rows-1), min(w.Above, cols-1)}
}

// Join returns the narrowest window that holds both.
func (w Window) Join(other Window) Window {
	return Window{max(w.Below, other.Below), max(w.Above, other.Above)}
}

// Width is the number of columns of a row that no edge of the grid cuts.
func (w Window) Width() int { return w.Below + w.Above + 1 }

// Cells is the area of the window in a grid of that size.
func (w Window) Cells(rows, cols int) int64 {
	w = w.Clip(rows, cols)
	triangle := func(side int) int64 { return int64(side) * int64(side+1) / 2 }
	return int64(rows)*int64(cols) - triangle(rows-1-w.Below) - triangle(cols-1-w.Above)
}
