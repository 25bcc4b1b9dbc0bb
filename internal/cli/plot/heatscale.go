package plot

import (
	"image/color"
	"math"
	"slices"
)

// viridis rises evenly in lightness, so that it can be read in greyscale.
var viridis = [...][3]float64{
	{68, 1, 84}, {71, 45, 123}, {59, 82, 139}, {44, 114, 142}, {33, 145, 140},
	{40, 174, 128}, {94, 201, 98}, {173, 220, 48}, {253, 231, 37},
}

func heatColour(share float64) color.NRGBA {
	place := share * float64(len(viridis)-1)
	stop := min(int(place), len(viridis)-2)
	mix := func(k int) uint8 {
		return uint8(viridis[stop][k] + (place-float64(stop))*(viridis[stop+1][k]-viridis[stop][k]))
	}
	return color.NRGBA{mix(0), mix(1), mix(2), 255}
}

// heatScale maps the distances from low to high onto colours.
type heatScale struct {
	low, high   float64
	logarithmic bool
}

// newHeatScale is logarithmic where a few far pairs would leave the near ones all
// one colour.
func newHeatScale(distances []float64) heatScale {
	distances = slices.DeleteFunc(distances, func(d float64) bool { return d < 1e-290 })
	if len(distances) == 0 {
		return heatScale{high: 1}
	}
	slices.Sort(distances)
	if high := distances[len(distances)-1]; high <= 50*distances[len(distances)/4] {
		return heatScale{high: high}
	}
	return heatScale{distances[0], distances[len(distances)-1], true}
}

func (s heatScale) share(d float64) float64 {
	if s.logarithmic {
		return (math.Log(max(d, s.low)) - math.Log(s.low)) / (math.Log(s.high) - math.Log(s.low))
	}
	return d / s.high
}

func (s heatScale) ticks() (ticks []tick) {
	if !s.logarithmic {
		return numberTicks(0, s.high, roundStep(s.high/5))
	}
	first, last := int(math.Ceil(math.Log10(s.low))), int(math.Floor(math.Log10(s.high)))
	for power := first; power <= last; power += (last-first)/10 + 1 {
		ticks = append(ticks, tick{math.Pow10(power), numberText(math.Pow10(power), 1)})
	}
	return ticks
}

func (s heatScale) drawKey(p *page, b box) {
	const shades = 128
	p.raster(b, shades, 1, func(row, _ int) color.NRGBA { return heatColour(1 - float64(row)/(shades-1)) })
	caption := "distance"
	if s.logarithmic {
		caption += " (log)"
	}
	p.text(point{b.left, b.top - 12}, caption, labelText)
	for _, t := range s.ticks() {
		y := b.bottom - s.share(t.value)*b.height()
		p.line(framePen, point{b.right, y}, point{b.right + 3, y})
		p.text(point{b.right + 6, y}, t.label, tickText)
	}
}
