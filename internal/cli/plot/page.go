package plot

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"sort"
	"strconv"
	"strings"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/sdtw/sdtw/internal/cli/report"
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
	png    bool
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

// anchor is the part of a text that lies on its point.
type anchor int

const (
	atStart anchor = iota
	atMiddle
	atEnd
)

type style struct {
	size   float64
	colour color.NRGBA
	anchor anchor
	upward bool // the text runs up the page
}

var (
	titleText   = style{size: 16, colour: black}
	headingText = style{size: 13, colour: black}
	noteText    = style{size: 11, colour: slate}
	labelText   = style{size: 11, colour: black}
	tickText    = style{size: 9.5, colour: slate}
)

func (s style) centred() style      { s.anchor = atMiddle; return s }
func (s style) rightAligned() style { s.anchor = atEnd; return s }
func (s style) rotated() style      { s.upward = true; return s }

func newPage(png bool) (*page, error) {
	face, err := opentype.Parse(liberationsansregular.TTF)
	return &page{face: font.Face{Face: face}, png: png}, err
}

func (p *page) font(s style) font.Face {
	face := p.face
	face.Font.Size = vg.Length(s.size)
	return face
}

// printable escapes control characters, which XML forbids, and in a PNG those that
// the font would all draw as the same box.
func (p *page) printable(text string) string {
	text = report.Printable(text)
	if !p.png {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		if glyph, err := p.face.Face.GlyphIndex(nil, r); err == nil && glyph != 0 {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// width measures a text. In an SVG it adds a margin, since the viewer's font may be wider, as DejaVu Sans is.
func (p *page) width(text string, s style) float64 {
	face := p.font(s)
	width := float64(face.Width(p.printable(text)))
	if !p.png {
		width *= 1.13
	}
	return width
}

// text draws one line, vertically centred on at.
func (p *page) text(at point, text string, s style) {
	if text == "" {
		return
	}
	face, back, down := p.font(s), 0.0, 0.35*s.size
	if p.png {
		back = float64(s.anchor) / 2 * p.width(text, s)
	} else {
		// A viewer's font may be wider than ours, so it must do the aligning.
		// patchSVG turns the variant into a text-anchor.
		face.Font.Variant = [...]font.Variant{atStart: "start", atMiddle: "middle", atEnd: "end"}[s.anchor]
	}
	p.canvas.SetColor(s.colour)
	if !s.upward {
		p.canvas.FillString(face, p.at(point{at.x - back, at.y + down}), p.printable(text))
		return
	}
	p.canvas.Push()
	p.canvas.Translate(p.at(point{at.x + down, at.y + back}))
	p.canvas.Rotate(math.Pi / 2)
	p.canvas.FillString(face, vg.Point{}, p.printable(text))
	p.canvas.Pop()
}

// fit cuts the middle out of a text that is too wide, since ids tend to differ at
// their ends.
func (p *page) fit(text string, s style, width float64) string {
	if p.width(text, s) <= width {
		return text
	}
	runes := []rune(text)
	cut := func(keep int) string { return string(runes[:keep/2]) + "…" + string(runes[len(runes)-(keep+1)/2:]) }
	return cut(sort.Search(len(runes)-1, func(keep int) bool { return p.width(cut(keep+1), s) > width }))
}

func (p *page) wrap(text string, s style, width float64) (lines []string) {
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && p.width(lines[last]+" "+word, s) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, p.fit(word, s, width))
		}
	}
	return lines
}

const boundNote = "~ marks an upper bound on the exact distance."

// distanceText formats a distance, with ~ before an upper bound as in a table.
func distanceText(d float64, exact bool, digits int) string {
	text := strconv.FormatFloat(d, 'g', digits, 64)
	if strings.Contains(text, "e+") && d < 1e6 {
		text = strconv.FormatFloat(d, 'f', 0, 64)
	}
	if exact {
		return text
	}
	return "~" + text
}

// count writes n with its thousands grouped, then the singular or plural noun.
func count(n int, one, many string) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n == 1 {
		return digits + " " + one
	}
	return digits + " " + many
}

// firstOf returns a sentence on how many are drawn, or "" if all are.
func firstOf(most, all int, what string) string {
	if all <= most {
		return ""
	}
	return fmt.Sprintf("The first %d of %s are drawn. ", most, count(all, what, what))
}
