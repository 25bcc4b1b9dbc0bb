package features

import "sync"

// scratch lends the working arrays of one extraction. They come to 16 times the
// series, and allocating them afresh would take longer than filling them.
type scratch struct {
	arrays [][]float64
	lent   int
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// take returns n values of any content.
func (s *scratch) take(n int) []float64 {
	if s.lent == len(s.arrays) {
		s.arrays = append(s.arrays, nil)
	}
	array := &s.arrays[s.lent]
	s.lent++
	if len(*array) < n {
		*array = make([]float64, n)
	}
	return (*array)[:n:n]
}

func (s *scratch) release() {
	s.lent = 0
	scratches.Put(s)
}
