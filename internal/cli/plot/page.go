package plot

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/sdtw/sdtw/internal/cli/shorten"
)

// The hues are Okabe and Ito's, which colour-blind readers can tell apart. Lines
// that share a panel also differ in weight or dash.
var (
	white     = color.NRGBA{255, 255, 255, 255}
	faint     = color.NRGBA{232, 232, 232, 255}
	grey      = color.NRGBA{150, 150, 150, 255}
	silver    = color.NRGBA{120, 120, 120, 255}
	slate     = color.NRGBA{85, 85, 85, 255}
	black     = color.NRGBA{20, 20, 20, 255}
	blue      = color.NRGBA{0, 114, 178, 255}
	sky       = color.NRGBA{86, 180, 233, 255}
	green     = color.NRGBA{0, 158, 115, 255}
	orange    = color.NRGBA{230, 159, 0, 255}
	vermilion = color.NRGBA{213, 94, 0, 255}
	purple    = color.NRGBA{204, 121, 167, 255}
)

func translucent(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

// point is measured from the top left.
type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

func (b box) width() float64  { return b.right - b.left }
func (b box) height() float64 { return b.bottom - b.top }
func (b box) centre() point   { return point{(b.left + b.right) / 2, (b.top + b.bottom) / 2} }

func (b box) corners() []point {
	return []point{{b.left, b.top}, {b.right, b.top}, {b.right, b.bottom}, {b.left, b.bottom}}
}

func (b box) overlaps(o box) bool {
	return b.left < o.right && o.left < b.right && b.top < o.bottom && o.top < b.bottom
}

type pen struct {
	colour      color.NRGBA
	width, dash float64 // dash is the length of a dash, or 0 for a solid line
}

// page is a canvas whose y runs down.
type page struct {
	canvas vg.CanvasWriterTo
	height float64
	face   font.Face
	// ids are those of the picture, and texts what has been drawn for them.
	ids   shorten.Set
	texts shorten.Texts
	png   bool
}

// at converts to canvas coordinates, rounded to a tenth of a point to keep an SVG small.
func (p *page) at(q point) vg.Point {
	return vg.Point{X: vg.Length(math.Round(10*q.x) / 10), Y: vg.Length(math.Round(10*(p.height-q.y)) / 10)}
}

func (p *page) path(points []point) (path vg.Path) {
	for i, q := range points {
		if i == 0 {
			path.Move(p.at(q))
		} else if to := p.at(q); to != path[len(path)-1].Pos {
			path.Line(to)
		}
	}
	return path
}

// line joins the points, or draws a dot if they all coincide.
func (p *page) line(with pen, points ...point) {
	path := p.path(points)
	if len(path) == 1 {
		p.dot(with.colour, points[0], with.width+1.5)
	}
	if len(path) < 2 {
		return
	}
	var dashes []vg.Length
	if with.dash > 0 {
		dashes = []vg.Length{vg.Length(with.dash), vg.Length(with.dash * 0.75)}
	}
	p.canvas.SetColor(with.colour)
	p.canvas.SetLineWidth(vg.Length(with.width))
	p.canvas.SetLineDash(dashes, 0)
	p.canvas.Stroke(path)
}

func (p *page) outline(with pen, corners []point) { p.line(with, append(corners, corners[0])...) }

func (p *page) fill(c color.NRGBA, corners []point) {
	path := p.path(corners)
	path.Close()
	p.canvas.SetColor(c)
	p.canvas.Fill(path)
}

// bar fills a box, at least two points wide so that it is visible.
func (p *page) bar(c color.NRGBA, b box) {
	middle := b.centre().x
	b.left, b.right = min(b.left, middle-1), max(b.right, middle+1)
	p.fill(c, b.corners())
}

// polygon returns the corners of a regular polygon, the first at turn (0 to 1) clockwise from the top.
func polygon(centre point, radius float64, sides int, turn float64) []point {
	corners := make([]point, sides)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (turn + float64(i)/float64(sides)))
		corners[i] = point{centre.x + radius*sin, centre.y - radius*cos}
	}
	return corners
}

func (p *page) dot(c color.NRGBA, centre point, radius float64) {
	var path vg.Path
	path.Move(p.at(centre).Add(vg.Point{X: vg.Length(radius)}))
	path.Arc(p.at(centre), vg.Length(radius), 0, 2*math.Pi)
	p.canvas.SetColor(c)
	p.canvas.Fill(path)
}

func (p *page) cross(c color.NRGBA, at point, reach float64) {
	for _, rise := range []float64{reach, -reach} {
		p.line(pen{colour: c, width: 1.2}, point{at.x - reach, at.y - rise}, point{at.x + reach, at.y + rise})
	}
}

// raster fills a box with cells. It makes every pixel itself, since viewers blur
// an image that they have to enlarge.
func (p *page) raster(b box, rows, cols int, colour func(row, col int) color.NRGBA) {
	width, height := max(int(b.width()*pixelsPerPoint), cols), max(int(b.height()*pixelsPerPoint), rows)
	img := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			img.SetNRGBA(x, y, colour(y*rows/height, x*cols/width))
		}
	}
	p.canvas.DrawImage(vg.Rectangle{Min: p.at(point{b.left, b.bottom}), Max: p.at(point{b.right, b.top})}, img)
}

// entry is one item of a legend. mark draws its sample around a point.
type entry struct {
	label string
	mark  func(point)
}

func (p *page) lineEntry(label string, with pen) entry {
	return entry{label, func(at point) { p.line(with, point{at.x - 9, at.y}, point{at.x + 9, at.y}) }}
}

func (p *page) areaEntry(label string, c color.NRGBA) entry {
	return entry{label, func(at point) { p.fill(c, box{at.x - 9, at.y - 5, at.x + 9, at.y + 5}.corners()) }}
}

// legend draws entries in rows, wrapping at right.
func (p *page) legend(from point, right float64, entries ...entry) {
	const markWidth, gap, rowHeight = 23, 14, 16
	at := from
	for _, e := range entries {
		width := markWidth + p.width(e.label, labelText)
		if at.x > from.x && at.x+width > right {
			at = point{from.x, at.y + rowHeight}
		}
		e.mark(point{at.x + 9, at.y})
		p.text(point{at.x + markWidth, at.y}, e.label, labelText)
		at.x += width + gap
	}
}
