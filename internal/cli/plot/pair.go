package plot

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/pkg/band"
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
		ids: []string{x.ID, y.ID}, notes: []string{a.verdict() + notes},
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
	if v.x.Times != nil || v.y.Times != nil {
		return 170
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
		{"its scope", func(at point) { p.bar(grey, box{at.x - 9, at.y - 1, at.x + 9, at.y + 1}) }},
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
	run := 1
	if path == nil {
		run = v.sketch.run
		heading, path, xs, ys = "The averages, stretched along their path", v.sketch.path, v.sketch.x, v.sketch.y
	}
	x, y := make([]float64, len(path)), make([]float64, len(path))
	for k, step := range path {
		x[k], y[k] = xs[0][step[0]], ys[0][step[1]]
	}
	const room = 220
	p.text(point{pairLeft, top}, heading, headingText)
	p.legend(point{pairLeft + p.width(heading, headingText) + 20, top}, pageWidth,
		p.lineEntry(p.fitID(v.x.ID, labelText, room), overPen), p.lineEntry(p.fitID(v.y.ID, labelText, room), underPen))
	aligned := panel{p, box{pairLeft, top + 14, pageWidth - margin, top + 114}, pointAxis(len(path), 0, nil), valueAxis(x, y)}
	aligned.yTicks(true)
	aligned.overlay(x, y, aligned.x)

	// Each series has its own times along the path, in a row of ticks that begins with its pen.
	row := aligned.bottom
	for side, s := range []series{v.x, v.y} {
		if s.Times == nil {
			continue
		}
		times := make([]time.Time, len(path))
		for k, step := range path {
			times[k] = s.Times[step[side]*run]
		}
		aligned.x = pointAxis(len(path), 0, times)
		aligned.xTicks(row)
		p.line([]pen{overPen, underPen}[side], point{margin, row + 10}, point{margin + 18, row + 10})
		row += 17
	}
}
