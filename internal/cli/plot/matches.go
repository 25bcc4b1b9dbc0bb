package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"slices"

	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/features"
)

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
			p.bar(colour, box{p.xOf(s.Start), y - 0.3*pitch, p.xOf(s.End), y + 0.3*pitch})
			at := p.place(float64(s.Position), values[s.Position])
			if p.dense(values) {
				p.dot(white, at, 2.8)
			}
			p.dot(colour, at, 2)
		}
	}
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
