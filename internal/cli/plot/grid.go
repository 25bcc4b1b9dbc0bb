package plot

import (
	"fmt"
	"math"
	"slices"
)

const gridSide = 300.0

var (
	bandColour = translucent(sky, 0.4)
	pathPen    = pen{colour: orange, width: 2.8}
	exactPen   = pen{colour: black, width: 0.9}
)

// drawGrid draws the DTW grid, with x along the bottom and y up the side.
func (v pairView) drawGrid(p *page, top float64) {
	const right = pageWidth - margin
	g := panel{p, box{right - gridSide, top, right, top + gridSide}, v.x.axis(), v.y.axis()}
	p.text(point{g.left, pairTop}, "The grid: which points are paired", headingText)
	g.yTicks(true)
	g.xTicks(g.bottom)
	p.text(point{g.centre().x, g.bottom + 25}, p.fitID(v.x.ID, labelText, gridSide), labelText.centred())
	p.text(point{g.left - gutter - 4, g.centre().y}, p.fitID(v.y.ID, labelText, gridSide), labelText.centred().rotated())

	edge := v.bandOutline(g)
	p.fill(bandColour, edge)
	p.outline(pen{colour: sky, width: 0.6}, edge)
	entries := []entry{p.areaEntry("band", bandColour)}
	if v.whole() {
		entries[0].label = "band: all cells"
	}
	trace := func(label string, with pen, path [][2]int) {
		if path != nil {
			g.warpPath(with, path)
			entries = append(entries, p.lineEntry(label, with))
		}
	}
	trace(fmt.Sprintf("path of %d:1 averages", v.sketch.run), pathPen, v.sketch.inGrid(v.x.len(), v.y.len()))
	if !v.whole() {
		trace("its path", pathPen, v.inBand.path)
	}
	trace("exact path", exactPen, v.exact.path)

	cross := func(at point) { p.cross(vermilion, at, 2.2) }
	dot := func(at point) { p.dot(blue, at, 2.4) }
	for _, pair := range samplePairs(v.pruned) {
		cross(g.place(float64(pair.X.Position), float64(pair.Y.Position)))
	}
	for _, pair := range samplePairs(v.kept) {
		dot(g.place(float64(pair.X.Position), float64(pair.Y.Position)))
	}
	if len(v.pairs) > 0 {
		entries = append(entries, entry{"kept", dot}, entry{"pruned", cross})
	}
	g.frame()
	p.legend(point{g.left - gutter, g.bottom + 46}, right+margin, entries...)
}

// bandOutline encloses every cell of the band, in steps no finer than a pixel.
func (v pairView) bandOutline(g panel) []point {
	n := v.x.len()
	steps := min(n, int(gridSide*pixelsPerPoint))
	var lower, upper []point
	for step := range steps {
		from, to := step*n/steps, (step+1)*n/steps
		lo, _ := v.built.Band.Row(from)
		_, hi := v.built.Band.Row(to - 1)
		for _, i := range []int{from, to} {
			lower = append(lower, g.place(float64(i)-0.5, float64(lo)-0.5))
			upper = append(upper, g.place(float64(i)-0.5, float64(hi)+0.5))
		}
	}
	slices.Reverse(upper)
	return append(lower, upper...)
}

// warpPath draws a path without its steps of under a pixel. A path is monotonic, so no detail is lost.
func (p panel) warpPath(with pen, path [][2]int) {
	var points []point
	for k, step := range path {
		at := p.place(float64(step[0]), float64(step[1]))
		if last := len(points) - 1; k == 0 || k == len(path)-1 || math.Hypot(at.x-points[last].x, at.y-points[last].y) >= 1/pixelsPerPoint {
			points = append(points, at)
		}
	}
	p.line(with, points...)
}
