package plot

import (
	"math"
	"slices"
)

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

// xOf returns the x on the page of point i.
func (p panel) xOf(i int) float64 { return p.place(float64(i), p.y.low).x }

func (p panel) frame() { p.outline(framePen, p.corners()) }

// yTicks also draws the grid lines, so call it before drawing the data.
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
			p.text(point{p.left - 4, y}, p.fit(t.label, tickText, gutter+margin-6), tickText.rightAligned())
		}
	}
}

// xTicks draws ticks outside the edge at y, which is the panel's top or its bottom.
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

// curve draws values against their indices. Where several share a pixel it fills
// their range, as a line through all of them would.
func (p panel) curve(with pen, values []float64) {
	if !p.dense(values) {
		points := make([]point, len(values))
		for i, v := range values {
			points[i] = p.place(float64(i), v)
		}
		p.line(with, points...)
		return
	}
	var lower, upper []point
	for _, r := range ranges(values, p.pixels(values)) {
		lower, upper = append(lower, p.place(r.middle, r.least)), append(upper, p.place(r.middle, r.greatest))
	}
	slices.Reverse(upper)
	edge := slices.Concat(lower, upper)
	p.fill(with.colour, edge)
	with.width *= 0.7
	p.outline(with, edge)
}

// pixels returns the width of a curve in pixels.
func (p panel) pixels(values []float64) int {
	return int((p.xOf(len(values))-p.xOf(0))*pixelsPerPoint) + 1
}

func (p panel) dense(values []float64) bool { return len(values) > 4*p.pixels(values) }

// extent is the range of the values around an index.
type extent struct{ middle, least, greatest float64 }

// ranges splits values into runs, at most len(values), and keeps their extremes so that no spike is lost.
func ranges(values []float64, runs int) []extent {
	all := make([]extent, runs)
	for run := range all {
		from, to := run*len(values)/runs, (run+1)*len(values)/runs
		all[run] = extent{float64(from+to-1) / 2, slices.Min(values[from:to]), slices.Max(values[from:to])}
	}
	return all
}

// curveForMarks draws a dense curve in grey, since marks on top would vanish on a black area.
func (p panel) curveForMarks(values []float64) {
	with := overPen
	if p.dense(values) {
		with.colour = silver
	}
	p.curve(with, values)
}

// The pens of a series that is drawn over another.
var (
	overPen  = pen{colour: black, width: 0.8}
	underPen = pen{colour: orange, width: 2}
)

// overlay draws one curve, on an axis of its own, over another, then the frame.
func (p panel) overlay(over, under []float64, overAxis axis) {
	p.curve(underPen, under)
	p.x = overAxis
	top := overPen
	if p.dense(over) {
		top.colour = translucent(top.colour, 0.45)
	}
	p.curve(top, over)
	p.frame()
}
