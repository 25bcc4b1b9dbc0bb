package resample

import (
	"time"

	"github.com/sdtw/sdtw/internal/sample"
)

// Grid makes an unbroken run of points, Step apart from its first reading on. A
// point is the mean of the readings nearest to it, and points that have none lie
// on the line between their neighbours.
type Grid struct {
	Step time.Duration
	// Origin is the time of point 0, if Started.
	Origin  int64
	Started bool
	// Points have been made so far, and Last is the latest.
	Points int
	Last   float64
	// Open is the point that Count readings, with this Sum, are waiting to make.
	Open, Count int
	Sum         float64
}

// Time is that of a point.
func (g *Grid) Time(point int) time.Time {
	return time.Unix(0, g.Origin+int64(point)*int64(g.Step)).UTC()
}

func (g *Grid) nearest(at int64) int64 { return (at - g.Origin + int64(g.Step/2)) / int64(g.Step) }

// Check says whether a reading ends the run, being over maxGap steps from the one before. A
// counter's rate is then not usable, since it is a mean over the whole hole.
func (g *Grid) Check(r Reading, maxGap int) (ends, usable bool) {
	hole := g.Started && g.nearest(r.Time)-int64(g.Open) > int64(maxGap)
	return hole || !g.Started, !hole || r.Kind != sample.Counter
}

// Beyond reports whether a time is past the open point, so that no later reading can join that.
func (g *Grid) Beyond(at int64) bool { return g.Started && g.nearest(at) > int64(g.Open) }

// Passed reports whether Close has already made the point for that time.
func (g *Grid) Passed(at int64) bool { return g.Started && g.nearest(at) < int64(g.Points) }

// Add takes readings in order, each either the first or within reach, and appends
// the points that it completes. It ignores one that the grid has passed.
func (g *Grid) Add(points []float64, at int64, value float64) []float64 {
	if !g.Started {
		*g = Grid{Step: g.Step, Origin: at, Started: true}
	}
	if point := int(g.nearest(at)); point > g.Open {
		points = g.Close(points)
		g.Open = point
	}
	if g.Open >= g.Points {
		g.Sum += value
		g.Count++
	}
	return points
}

// Close appends the points up to the open one, without waiting for more readings.
func (g *Grid) Close(points []float64) []float64 {
	if g.Count == 0 {
		return points
	}
	mean, span := clamp(g.Sum/float64(g.Count)), g.Open+1-g.Points
	for i := 1; i < span; i++ {
		points = append(points, clamp(g.Last+(mean-g.Last)*float64(i)/float64(span)))
	}
	g.Points, g.Last, g.Count, g.Sum = g.Open+1, mean, 0, 0
	return append(points, mean)
}
