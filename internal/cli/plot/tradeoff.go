package plot

import (
	"image/color"
	"math"
	"slices"
	"strings"

	"github.com/sdtw/sdtw/internal/cli/eval"
	"github.com/sdtw/sdtw/pkg/band"
)

// symbol is the marker of a kind of band. Markers differ in shape as well as colour.
type symbol struct {
	kind   band.Kind
	colour color.NRGBA
	sides  int
	turn   float64
}

var symbols = []symbol{
	{band.Full, black, 4, 0.125}, {band.Salient, blue, 20, 0}, {band.SakoeChiba, orange, 3, 0}, {band.Itakura, green, 3, 0.5},
	{band.FCAW, purple, 4, 0}, {band.ACFW, vermilion, 3, 0.25}, {band.ACAW, sky, 3, 0.75}, {band.AC2AW, slate, 5, 0},
}

// Tradeoff draws each trial's error against its time gain, and rings the one to use.
func Tradeoff(results []eval.Result) Picture {
	best, why := eval.Recommend(results)
	v := tradeoffView{best: best}
	for _, r := range results {
		if sum := errorCoord(r.Error) + gainCoord(r.TimeGain); !math.IsNaN(sum) && !math.IsInf(sum, 0) {
			v.results = append(v.results, r)
		}
	}
	note := "Lower is more accurate and further right is faster. Both scales are logarithmic. "
	if missing := len(results) - len(v.results); missing > 0 {
		note += count(missing, "trial has", "trials have") + " no finite measure to draw."
	}
	return Picture{
		title: "Error against time gain", notes: []string{"Use " + best.Flags() + ": " + why + ".", note},
		height: 480, body: v.draw,
	}
}

// gainCoord is the logarithm of the speed-up, since a gain has no lower limit.
func gainCoord(gain float64) float64 { return -math.Log10(1 - gain) }

// errorCoord is logarithmic from 0.1% up, and has room for 0.
func errorCoord(e float64) float64 { return math.Log10(1 + 1000*max(e, 0)) }

// shareAxis spans the coordinates in places, with a tick at each of the percentages that falls within it.
func shareAxis(places []float64, place func(float64) float64, shares ...float64) axis {
	a := valueAxis(places)
	a.ticks = func(int) (ticks []tick) {
		for _, share := range shares {
			if at := place(share); a.low <= at && at <= a.high {
				ticks = append(ticks, tick{at, numberText(100*share, 3) + "%"})
			}
		}
		return ticks
	}
	return a
}

type tradeoffView struct {
	results []eval.Result
	best    eval.Trial
}

func (v tradeoffView) draw(p *page) {
	gains, errs := []float64{gainCoord(-0.5), gainCoord(0.5)}, []float64{0, errorCoord(0.1)}
	for _, r := range v.results {
		gains, errs = append(gains, gainCoord(r.TimeGain)), append(errs, errorCoord(r.Error))
	}
	g := panel{
		p, box{margin + gutter + 16, 14, pageWidth - 170, 440},
		shareAxis(gains, gainCoord, -999, -99, -49, -19, -9, -4, -2, -1, -0.5, 0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999),
		shareAxis(errs, errorCoord, 0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100, 1e3, 1e4, 1e6),
	}
	g.yTicks(true)
	g.xTicks(g.bottom)
	even := g.place(0, 0).x
	p.line(pen{colour: grey, width: 0.8, dash: 4}, point{even, g.top}, point{even, g.bottom})
	g.frame()
	p.text(point{g.centre().x, g.bottom + 30}, "time gain: the share of exact DTW's time that is saved (below 0%, the band is slower)", labelText.centred())
	p.text(point{margin + 6, g.centre().y}, "error: the mean excess over exact DTW's summed cost", labelText.centred().rotated())

	ring := func(at point) { p.outline(pen{colour: black, width: 1}, polygon(at, 8, 24, 0)) }
	var entries []entry
	var taken []box
	place := func(r eval.Result) point { return g.place(gainCoord(r.TimeGain), errorCoord(r.Error)) }
	for _, s := range symbols {
		solid := func(at point) { p.fill(s.colour, polygon(at, 5.5, s.sides, s.turn)) }
		entries = append(entries, entry{string(s.kind), solid})
		for _, r := range v.results {
			if r.Band != s.kind {
				continue
			}
			at := place(r)
			taken = append(taken, box{at.x - 4, at.y - 4, at.x + 4, at.y + 4})
			if r.Bins == 0 {
				solid(at)
			} else {
				p.outline(pen{colour: s.colour, width: 0.8}, polygon(at, 3.5, s.sides, s.turn))
			}
		}
	}
	for _, r := range v.results {
		if r.Trial == v.best {
			ring(place(r))
		}
		if r.Bins == 0 {
			taken = append(taken, g.annotate(place(r), strings.TrimSpace(string(r.Band)+" "+r.Radius), taken))
		}
	}
	if slices.ContainsFunc(v.results, func(r eval.Result) bool { return r.Bins != 0 }) {
		entries = append(entries, entry{"with other --bins", func(at point) { p.outline(pen{colour: slate, width: 0.8}, polygon(at, 3.5, 4, 0)) }})
	}
	p.legend(point{g.right + 16, g.top + 8}, 0, append(entries, entry{"the one to use", ring})...)
}

// annotate writes a label at the nearest free place beside a point, if there is
// one, and returns the room that it took.
func (p panel) annotate(at point, label string, taken []box) box {
	const gap, height = 11.0, 11.0
	width := p.page.width(label, tickText)
	for _, rise := range []float64{0, 1, -1, 2, -2, 3, -3, 4, -4} {
		for _, side := range []float64{1, -1} {
			near := point{at.x + side*gap, at.y - rise*height}
			b := box{min(near.x, near.x+side*width), near.y - height/2, max(near.x, near.x+side*width), near.y + height/2}
			if b.left < p.left || b.right > p.right || b.top < p.top || b.bottom > p.bottom || slices.ContainsFunc(taken, b.overlaps) {
				continue
			}
			if rise != 0 {
				p.line(framePen, at, near)
			}
			p.text(point{b.left, near.y}, label, tickText)
			return b
		}
	}
	return box{}
}
