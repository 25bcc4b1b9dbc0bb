package plot

import (
	"fmt"
)

// tile is a small panel for each channel, with one series over another.
type tile struct {
	rank int
	// It is captioned with a series' id, or else with a name.
	id, name, detail string
	over, under      [][]float64
	x                axis
	// stretched spreads over evenly across the whole of x.
	stretched bool
	// A tile without under has many series behind over, each in its own pen.
	behind  []layer
	overPen pen
}

type layer struct {
	channels [][]float64
	pen      pen
}

func (t tile) draw(p panel, channel int) {
	switch over := t.over[channel]; {
	case t.under == nil:
		for _, l := range t.behind {
			p.curve(l.pen, l.channels[channel])
		}
		p.curve(t.overPen, over)
		p.frame()
	case t.stretched:
		p.overlay(over, t.under[channel], pointAxis(len(over), 0, nil))
	default:
		p.overlay(over, t.under[channel], t.x)
	}
}

// tileRow draws tiles side by side under a heading.
type tileRow struct {
	// The heading is followed by the id.
	heading, id, aside string
	tiles              []tile
	across             int // tiles to a line
}

const tileCaption, tileTicks, tileGap = 32.0, 24.0, 20.0

func (r tileRow) headingHeight() float64 {
	if r.heading == "" {
		return 0
	}
	return 26
}

func (r tileRow) panelHeight() float64 {
	return max(400/float64(r.across*len(r.tiles[0].over)), 50)
}

func (r tileRow) tileHeight() float64 {
	return tileCaption + float64(len(r.tiles[0].over))*r.panelHeight() + tileTicks
}

func (r tileRow) height() float64 {
	if len(r.tiles) == 0 {
		return r.headingHeight()
	}
	return r.headingHeight() + float64((len(r.tiles)+r.across-1)/r.across)*r.tileHeight()
}

// values returns the value axis that all the tiles share for a channel.
func (r tileRow) values(channel int) axis {
	var sets [][]float64
	for _, t := range r.tiles {
		sets = append(sets, t.over[channel])
		if t.under != nil {
			sets = append(sets, t.under[channel])
		}
		for _, l := range t.behind {
			sets = append(sets, l.channels[channel])
		}
	}
	return valueAxis(sets...)
}

func (r tileRow) draw(p *page, top float64) {
	const left = margin + gutter
	if r.heading != "" {
		heading := r.heading + p.fitID(r.id, headingText, pageWidth-2*margin-p.width(r.heading, headingText)-12-p.width(r.aside, noteText))
		p.text(point{margin, top + 14}, heading, headingText)
		p.text(point{margin + p.width(heading, headingText) + 12, top + 14}, r.aside, noteText)
	}
	pitch := (pageWidth - margin - left + tileGap) / float64(r.across)
	for i, t := range r.tiles {
		at := point{left + float64(i%r.across)*pitch, top + r.headingHeight() + float64(i/r.across)*r.tileHeight()}
		rank := fmt.Sprintf("%d. ", t.rank)
		room := pitch - tileGap - p.width(rank, labelText)
		name := p.fit(t.name, labelText, room)
		if t.id != "" {
			name = p.fitID(t.id, labelText, room)
		}
		p.text(point{at.x, at.y + 9}, rank+name, labelText)
		p.text(point{at.x, at.y + 23}, t.detail, tickText)
		for c := range t.over {
			y := at.y + tileCaption + float64(c)*r.panelHeight()
			one := panel{p, box{at.x, y, at.x + pitch - tileGap, y + r.panelHeight() - 4}, t.x, r.values(c)}
			one.yTicks(i%r.across == 0)
			t.draw(one, c)
			if c == len(t.over)-1 {
				one.xTicks(one.bottom)
			}
		}
	}
}
