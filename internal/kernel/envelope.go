package kernel

import "math"

// Padded is n rounded up to whole vectors of any set.
func Padded(n int) int { return (n + maxLanes - 1) / maxLanes * maxLanes }

// Envelope is, for each point of one series, the range of the values of another that a band lets it meet.
// The zero value is ready for Around.
type Envelope struct {
	// Lower and Upper are Padded with ranges that hold everything.
	Lower, Upper []float64
	frame        widenFrame // here, so that a call allocates nothing
}

type widenFrame struct {
	lower, upper, nextLower, nextUpper *float64
	vectors                            int
}

// Around makes e the ranges of values within radius of each point.
func (e *Envelope) Around(s *Set, values []float64, radius int) {
	n := len(values)
	radius = min(radius, n-1)
	width := 2*radius + 1
	// Repeating the ends changes no range, and gives every point a whole window.
	size := n + width + maxLanes
	lower, upper := Resize(e.Lower, size), Resize(e.Upper, size)
	Fill(lower[:radius], values[0])
	Fill(lower[radius+copy(lower[radius:], values):], values[n-1])
	copy(upper, lower)
	// Each pass up to doubles the number of points that a range covers.
	for covered := 1; covered < width; {
		shift := min(covered, width-covered)
		covered += shift
		needed := n + width - covered
		if s.widen != nil {
			e.frame = widenFrame{&lower[0], &upper[0], &lower[shift], &upper[shift], Padded(needed) / s.Lanes}
			s.widen(&e.frame)
			continue
		}
		for i := range needed {
			lower[i], upper[i] = min(lower[i], lower[i+shift]), max(upper[i], upper[i+shift])
		}
	}
	e.Lower, e.Upper = lower[:Padded(n)], upper[:Padded(n)]
	for i := n; i < len(e.Lower); i++ {
		e.Lower[i], e.Upper[i] = math.Inf(-1), math.Inf(1)
	}
}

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
func (p *Projection) Project(s *Set, values []float64, e *Envelope, mean, scale float64, abs bool, bound float64) (sum float64) {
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
