package plot

import "math"

// panel is a box with two axes.
type panel struct {
	*page
	box
	x, y axis
}

// gutter is the room for tick labels left of a panel.
const gutter = 46.0

var (
	framePen = pen{colour: grey, width: 0.6}
	rulePen  = pen{colour: faint, width: 0.6}
)

func (p panel) place(x, y float64) point {
	return point{p.left + p.x.share(x)*p.box.width(), p.bottom - p.y.share(y)*p.box.height()}
}

// across is how far across the page point i is.
func (p panel) across(i int) float64 { return p.place(float64(i), p.y.low).x }

func (p panel) frame() { p.outline(framePen, p.corners()) }

// yTicks also rules the panel, so it comes before the data.
func (p panel) yTicks(labelled bool) {
	previous := math.Inf(1)
	for _, t := range p.y.ticks(max(2, int(p.box.height()/36))) {
		y := p.place(p.x.low, t.value).y
		if previous-y < 1.2*tickText.size {
			continue
		}
		previous = y
		p.line(rulePen, point{p.left, y}, point{p.right, y})
		if labelled {
			p.text(point{p.left - 4, y}, p.fit(t.label, tickText, gutter+margin-6), tickText.ending())
		}
	}
}

// xTicks go outside the edge at y, which is the panel's top or its bottom.
func (p panel) xTicks(y float64) {
	outward, taken := 1.0, math.Inf(-1)
	if y == p.top {
		outward = -1
	}
	for _, t := range p.x.ticks(max(3, int(p.box.width()/65))) {
		x, half := p.place(t.value, p.y.low).x, p.page.width(t.label, tickText)/2
		if x-half < taken+6 || x+half > pageWidth {
			continue
		}
		taken = x + half
		p.line(framePen, point{x, y}, point{x, y + 3*outward})
		p.text(point{x, y + 10*outward}, t.label, tickText.centred())
	}
}

// curve draws values against their indices.
func (p panel) curve(with pen, values []float64) {
	span := p.across(len(values)) - p.across(0)
	var points []point
	for _, i := range extremes(values, int(span*pixelsPerPoint)+1) {
		points = append(points, p.place(float64(i), values[i]))
	}
	p.line(with, points...)
}

// extremes returns the indices, in order, of both ends and of the least and
// greatest value in each of so many runs. No spike is lost.
func extremes(values []float64, runs int) []int {
	n := len(values)
	runs = min(runs, n)
	indices := []int{0}
	for run := range runs {
		from, to := run*n/runs, (run+1)*n/runs
		least, greatest := from, from
		for i := from; i < to; i++ {
			if values[i] < values[least] {
				least = i
			}
			if values[i] > values[greatest] {
				greatest = i
			}
		}
		indices = append(indices, min(least, greatest), max(least, greatest))
	}
	return append(indices, n-1)
}

// crowded reports whether a curve would be a solid area, which hides what it meets.
func (p panel) crowded(values []float64) bool { return float64(len(values)) > 8*p.box.width() }

// lone draws a curve that will be marked.
func (p panel) lone(values []float64) {
	with := overPen
	if p.crowded(values) {
		with = pen{colour: slate, width: 0.4}
	}
	p.curve(with, values)
}

// The pens of a series that is drawn over another.
var (
	overPen  = pen{colour: black, width: 0.8}
	underPen = pen{colour: orange, width: 2}
)

// overlay frames the panel with one curve over another.
func (p panel) overlay(over, under []float64) {
	p.curve(underPen, under)
	top := overPen
	if p.crowded(over) {
		top.colour = translucent(top.colour, 0.6)
	}
	p.curve(top, over)
	p.frame()
}
