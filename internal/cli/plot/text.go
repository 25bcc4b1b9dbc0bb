package plot

import (
	"fmt"
	"image/color"
	"math"
	"strconv"
	"strings"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/sdtw/sdtw/internal/cli/shorten"
	"github.com/sdtw/sdtw/internal/labels"
)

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
	return &page{face: font.Face{Face: face}, png: png, texts: shorten.Texts{}}, err
}

func (p *page) font(s style) font.Face {
	face := p.face
	face.Font.Size = vg.Length(s.size)
	return face
}

// printable escapes control characters, which XML forbids, and in a PNG those that
// the font would all draw as the same box.
func (p *page) printable(text string) string {
	text = labels.Printable(text)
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

// fit cuts the middle out of a text that is too wide.
func (p *page) fit(text string, s style, width float64) string {
	return shorten.Middle(text, p.within(s, width))
}

// fitID is fit for an id. It keeps what tells it from the picture's others.
func (p *page) fitID(id string, s style, width float64) string {
	return p.texts.Fit(&p.ids, id, p.within(s, width))
}

func (p *page) within(s style, width float64) func(string) bool {
	return func(text string) bool { return p.width(text, s) <= width }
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
