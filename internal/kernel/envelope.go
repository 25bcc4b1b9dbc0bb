package kernel

import (
	"math"
	"unsafe"
)

// Padded is n rounded up to whole vectors of any set.
func Padded(n int) int { return (n + maxLanes - 1) / maxLanes * maxLanes }

// Envelope is, for each point of one series, the range of the values of another that a band lets it meet.
// The zero value is ready for use.
type Envelope[T Float] struct {
	Lower, Upper []T
	frame        widenFrame // here, so that a call allocates nothing
}

type widenFrame struct {
	lower, upper, nextLower, nextUpper unsafe.Pointer
	vectors                            int
}

// Around makes e the ranges of values within radius of each point, Padded with ranges that hold everything.
func (e *Envelope[T]) Around(s *Set, values []T, radius int) {
	n := len(values)
	e.Within(s, values, 1, Window{radius, radius}, n)
	e.Lower, e.Upper = e.Lower[:Padded(n)], e.Upper[:Padded(n)]
	for i := n; i < len(e.Lower); i++ {
		e.Lower[i], e.Upper[i] = T(math.Inf(-1)), T(math.Inf(1))
	}
}

// Within makes e the range of the columns that w gives to each of so many rows. A column, and so
// a row, is size values in a row, each with a range of its own.
func (e *Envelope[T]) Within(s *Set, columns []T, size int, w Window, rows int) {
	w = w.Clip(rows, len(columns)/size)
	width, widen, lanes := w.Width(), kernelsOf[T](s).widen, LanesOf[T](s)
	// Repeating the ends changes no range, and gives every row a whole window.
	length := (rows+width)*size + MaxLanes
	lower, upper := Resize(e.Lower, length), Resize(e.Upper, length)
	repeat(lower[:w.Below*size], columns[:size])
	repeat(lower[w.Below*size+copy(lower[w.Below*size:], columns):], columns[len(columns)-size:])
	copy(upper, lower)
	// Each pass up to doubles the number of columns that a range covers.
	for covered := 1; covered < width; {
		shift := min(covered, width-covered) * size
		covered = min(2*covered, width)
		needed := (rows + width - covered) * size
		if widen != nil {
			e.frame = widenFrame{pointer(lower, 0), pointer(upper, 0), pointer(lower, shift), pointer(upper, shift), (needed + lanes - 1) / lanes}
			widen(&e.frame)
			continue
		}
		for i := range needed {
			lower[i], upper[i] = min(lower[i], lower[i+shift]), max(upper[i], upper[i+shift])
		}
	}
	e.Lower, e.Upper = lower[:rows*size], upper[:rows*size]
}

// repeat fills s with copies of pattern.
func repeat[T Float](s, pattern []T) {
	if len(pattern) == 1 {
		Fill(s, pattern[0])
		return
	}
	repeatHead(s, copy(s, pattern))
}

func pointer[T Float | uint16](s []T, i int) unsafe.Pointer { return unsafe.Pointer(&s[i]) }

type projectFrame struct {
	values, lower, upper, out *float64
	vectors                   int
	mean, scale               float64
	sums                      [maxLanes]float64
}

// Projection is a series with each point moved to the nearest value within an envelope.
// The zero value is ready for Project.
type Projection struct {
	Values []float64
	frame  projectFrame
}

// Project makes p that of values, less mean and times scale, and returns what the moves cost, which is
// LB_Keogh. values must be as long as e with its padding. The sum's last bits depend on the set. Once
// it is above bound, it and p may be left unfinished.
func (p *Projection) Project(s *Set, values []float64, e *Envelope[float64], mean, scale float64, abs bool, bound float64) (sum float64) {
	n, project := len(e.Lower), s.project[0]
	p.Values, values = Resize(p.Values, n), values[:n]
	if abs {
		project = s.project[1]
	}
	if f := &p.frame; project != nil {
		f.values, f.lower, f.upper, f.out = &values[0], &e.Lower[0], &e.Upper[0], &p.Values[0]
		f.vectors, f.mean, f.scale, f.sums = n/s.Lanes, mean, scale, [maxLanes]float64{}
		project(f)
		return (f.sums[0] + f.sums[1]) + (f.sums[2] + f.sums[3]) + ((f.sums[4] + f.sums[5]) + (f.sums[6] + f.sums[7]))
	}
	for i := 0; i < n && sum <= bound; i++ {
		z := float64((values[i] - mean) * scale)
		p.Values[i] = min(max(z, e.Lower[i]), e.Upper[i])
		sum += costOf(abs, z-p.Values[i])
	}
	return sum
}
