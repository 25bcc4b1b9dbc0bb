package plot

import (
	"cmp"
	"context"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
)

const (
	pairChannels = 6
	// maxMarks bounds the features, the kept and the pruned matches. More would hide the series.
	maxMarks = 64

	pairLeft, pairRight = margin + gutter, 500.0
	pairTop             = 24.0
	// What the series need above and below them for captions, ticks and a legend.
	pairAbove, pairBelow = 46.0, 62.0
)

// Pair shows why two series match: their features, the matches between those, and
// the grid with the band and the paths.
func Pair(ctx context.Context, x, y dataset.Series, o PairOptions) (Picture, error) {
	a, err := align(ctx, x, y, o)
	if err != nil {
		return Picture{}, err
	}
	v := pairView{alignment: a, channels: min(len(a.x.Channels), pairChannels)}
	for _, pair := range a.pairs {
		if pair.Kept {
			v.kept = append(v.kept, pair)
		} else {
			v.pruned = append(v.pruned, pair)
		}
	}
	notes := normalizedNote(o.Match.Normalize) + firstOf(pairChannels, len(a.x.Channels), "channels")
	if v.channels > 1 {
		notes += "Each channel has the first series above the second. "
	}
	if max(len(v.kept), len(v.pruned), len(a.x.prepared.Features()), len(a.y.prepared.Features())) > maxMarks {
		notes += fmt.Sprintf("Only a sample is drawn: at most %d kept and %[1]d pruned matches, and the %[1]d strongest features.", maxMarks)
	}
	return Picture{
		title: x.ID + " against " + y.ID, notes: []string{a.verdict() + notes},
		height: v.seriesBottom() + pairBelow + v.alignedHeight(), body: v.draw,
	}, nil
}

type pairView struct {
	*alignment
	channels     int
	kept, pruned []band.Pair
}

// channelHeight holds a channel of both series, and the gap between them.
func (v pairView) channelHeight() float64 { return max(gridSide/float64(v.channels), 150) }

const channelGap = 24.0

func (v pairView) seriesBottom() float64 {
	return pairTop + pairAbove + float64(v.channels)*(v.channelHeight()+channelGap) - channelGap
}

// alignedHeight is 0 where there are several channels, which fill the page already.
func (v pairView) alignedHeight() float64 {
	if v.channels > 1 {
		return 8
	}
	return 140
}

func (v pairView) draw(p *page) {
	top, bottom := pairTop+pairAbove, v.seriesBottom()
	p.text(point{pairLeft, pairTop}, "Features and their matches", headingText)
	p.text(point{pairLeft, top - 24}, v.x.caption(p, pairRight-pairLeft), labelText)
	for c := range v.channels {
		from := top + float64(c)*(v.channelHeight()+channelGap)
		v.drawChannel(p, c, box{pairLeft, from, pairRight, from + v.channelHeight()})
	}
	p.text(point{pairLeft, bottom + 25}, v.y.caption(p, pairRight-pairLeft), labelText)

	entries := []entry{
		{"feature", func(at point) { p.dot(grey, point{at.x + 5, at.y}, 2) }},
		{"its scope", func(at point) { p.scope(grey, box{at.x - 9, at.y - 1, at.x + 9, at.y + 1}) }},
	}
	if cmp.Or(v.Match.Band, band.Salient).UsesFeatures() {
		entries = append(entries,
			p.lineEntry(count(len(v.kept), "match kept", "matches kept"), keptPen),
			p.lineEntry(count(len(v.pruned), "pruned", "pruned"), prunedPen))
	}
	p.legend(point{pairLeft, bottom + 46}, pairRight+30, entries...)

	v.drawGrid(p, top)
	if v.channels == 1 {
		v.drawAligned(p, bottom+pairBelow+24)
	}
}

// drawAligned stretches both series along the path, so that paired points line up.
func (v pairView) drawAligned(p *page, top float64) {
	heading, path, xs, ys := "Both series, stretched along the path", v.inBand.path, v.x.Channels, v.y.Channels
	if path == nil {
		heading, path, xs, ys = "The averages, stretched along their path", v.sketch.path, v.sketch.x, v.sketch.y
	}
	x, y := make([]float64, len(path)), make([]float64, len(path))
	for k, step := range path {
		x[k], y[k] = xs[0][step[0]], ys[0][step[1]]
	}
	const room = 220
	p.text(point{pairLeft, top}, heading, headingText)
	p.legend(point{pairLeft + p.width(heading, headingText) + 20, top}, pageWidth,
		p.lineEntry(p.fit(v.x.ID, labelText, room), overPen), p.lineEntry(p.fit(v.y.ID, labelText, room), underPen))
	aligned := panel{p, box{pairLeft, top + 14, pageWidth - margin, top + 114}, pointAxis(len(path), 0, nil), valueAxis(x, y)}
	aligned.yTicks(true)
	aligned.overlay(x, y)
}

// status says whether a feature was matched, and its match kept. Of several, the greatest is shown.
type status int

const (
	unmatched status = iota
	pruned
	kept
)

var (
	statusColours = [...]color.NRGBA{unmatched: grey, pruned: vermilion, kept: blue}

	keptPen   = pen{colour: blue, width: 0.8}
	prunedPen = pen{colour: vermilion, width: 0.7, dash: 3}
)

// drawChannel stacks a channel of x, its scopes, the links, the scopes of y, and y.
func (v pairView) drawChannel(p *page, c int, b box) {
	values, curve, lane := valueAxis(v.x.Channels[c], v.y.Channels[c]), 0.29*b.height(), 0.13*b.height()
	upper := panel{p, box{b.left, b.top, b.right, b.top + curve}, v.x.axis(), values}
	lower := panel{p, box{b.left, b.bottom - curve, b.right, b.bottom}, v.y.axis(), values}
	p.fill(translucent(faint, 0.35), box{b.left, upper.bottom, b.right, lower.top}.corners())
	if c == 0 {
		upper.xTicks(upper.top)
	}
	if c == v.channels-1 {
		lower.xTicks(lower.bottom)
	}
	if v.channels > 1 {
		p.line(framePen, point{b.right + 6, b.top}, point{b.right + 6, b.bottom})
		p.text(point{b.right + 14, b.centre().y}, fmt.Sprint("channel ", c+1), labelText.centred().rotated())
	} else {
		p.text(point{b.left - 4, upper.bottom + lane/2}, "scopes", tickText.rightAligned())
		p.text(point{b.left - 4, b.centre().y}, "matches", tickText.rightAligned())
		p.text(point{b.left - 4, lower.top - lane/2}, "scopes", tickText.rightAligned())
	}

	inX, inY := strongest(v.x, c), strongest(v.y, c)
	for _, pair := range slices.Concat(samplePairs(v.pruned), samplePairs(v.kept)) {
		if pair.Channel != c {
			continue
		}
		f, with := pruned, prunedPen
		if pair.Kept {
			f, with = kept, keptPen
		}
		inX[pair.X], inY[pair.Y] = f, f
		p.line(with, point{upper.xOf(pair.X.Position), upper.bottom + lane + 2}, point{lower.xOf(pair.Y.Position), lower.top - lane - 2})
	}
	upper.features(v.x.Channels[c], inX, upper.bottom+2, lane-2)
	lower.features(v.y.Channels[c], inY, lower.top-2, 2-lane)
}

// samplePairs takes at most maxMarks pairs, evenly along the series.
func samplePairs(pairs []band.Pair) []band.Pair {
	few := make([]band.Pair, min(len(pairs), maxMarks))
	for i := range few {
		few[i] = pairs[i*len(pairs)/len(few)]
	}
	return few
}

// strongest returns those of the maxMarks strongest features that are in a channel.
func strongest(s series, channel int) map[band.Scope]status {
	found, scopes := slices.Clone(s.prepared.Features()), map[band.Scope]status{}
	slices.SortStableFunc(found, func(a, b features.Feature) int { return cmp.Compare(b.Strength, a.Strength) })
	for _, f := range found[:min(len(found), maxMarks)] {
		if start, end := f.Scope(s.len()); f.Channel == channel {
			scopes[band.Scope{Start: start, Position: f.Position, End: end}] = unmatched
		}
	}
	return scopes
}

// features draws a curve with a dot for each feature, and their scopes in a lane
// that runs from edge to edge+depth.
func (p panel) features(values []float64, statuses map[band.Scope]status, edge, depth float64) {
	p.yTicks(true)
	p.curveForMarks(values)
	p.frame()
	scopes := slices.SortedFunc(maps.Keys(statuses), func(a, b band.Scope) int {
		return cmp.Or((b.End-b.Start)-(a.End-a.Start), a.Start-b.Start, a.Position-b.Position)
	})
	rows, used := p.stack(scopes)
	pitch := depth / float64(max(used, 4))
	for f, colour := range statusColours {
		for i, s := range scopes {
			if statuses[s] != status(f) {
				continue
			}
			y := edge + (float64(rows[i])+0.5)*pitch
			p.scope(colour, box{p.xOf(s.Start), y - 0.3*pitch, p.xOf(s.End), y + 0.3*pitch})
			at := p.place(float64(s.Position), values[s.Position])
			if p.dense(values) {
				p.dot(white, at, 2.8)
			}
			p.dot(colour, at, 2)
		}
	}
}

// scope draws the bar of a feature's scope, at least two points wide so that it is visible.
func (p *page) scope(c color.NRGBA, b box) {
	middle := b.centre().x
	b.left, b.right = min(b.left, middle-1), max(b.right, middle+1)
	p.fill(c, b.corners())
}

// stack gives each scope the first row where it touches no other.
func (p panel) stack(scopes []band.Scope) (rows []int, used int) {
	var taken []box
	for _, s := range scopes {
		b := box{p.xOf(s.Start) - 1.5, 0, p.xOf(s.End) + 1.5, 1}
		for slices.ContainsFunc(taken, b.overlaps) {
			b.top, b.bottom = b.bottom, b.bottom+1
		}
		taken, rows, used = append(taken, b), append(rows, int(b.top)), max(used, int(b.bottom))
	}
	return rows, used
}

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
	p.text(point{g.centre().x, g.bottom + 25}, p.fit(v.x.ID, labelText, gridSide), labelText.centred())
	p.text(point{g.left - gutter - 4, g.centre().y}, p.fit(v.y.ID, labelText, gridSide), labelText.centred().rotated())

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
