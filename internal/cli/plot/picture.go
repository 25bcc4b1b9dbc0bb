// Package plot draws sdtw's pictures, as SVG or PNG.
//
// It draws on gonum/plot's canvases, but lays out its own axes: the root package
// of gonum/plot parses twelve fonts and loads a PDF writer as a program starts,
// which every command would pay for.
package plot

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Lengths are in points.
const (
	pageWidth = 900.0
	margin    = 16.0
	// pixelsPerPoint is the resolution of a PNG, and the detail kept in an SVG.
	pixelsPerPoint = 1.5
)

// Picture is ready to be saved.
type Picture struct {
	title  string      // or none, for one that sets the first two ids against each other
	ids    []string    // of the series that it names
	notes  []string    // the paragraphs under the title
	body   func(*page) // draws the rest, from a y of 0 down to height
	height float64
}

// ErrFormat is wrapped by the error for a file name that names no format.
var ErrFormat = errors.New("a picture's name must end in .svg or .png")

func isPNG(path string) (bool, error) {
	extension := strings.ToLower(filepath.Ext(path))
	if extension != ".png" && extension != ".svg" {
		return false, fmt.Errorf("%s: %w", path, ErrFormat)
	}
	return extension == ".png", nil
}

// Check reports why Save would fail on path, without changing the file.
func Check(path string) error {
	if _, err := isPNG(path); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		return errors.Join(f.Close(), os.Remove(path))
	}
	if errors.Is(err, fs.ErrExist) {
		f, err = os.OpenFile(path, os.O_WRONLY, 0)
		if err == nil {
			return f.Close()
		}
	}
	return err
}

// Save writes the picture in the format that the path's extension names.
func (pic Picture) Save(path string) error {
	png, err := isPNG(path)
	if err != nil {
		return err
	}
	data, err := pic.encode(png)
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}

func (pic Picture) encode(png bool) ([]byte, error) {
	p, err := newPage(png)
	if err != nil {
		return nil, err
	}
	p.ids.Add(pic.ids...)
	var lines []string
	for _, note := range pic.notes {
		lines = append(lines, p.wrap(note, noteText, pageWidth-2*margin)...)
	}
	const titleHeight, lineHeight = 40.0, 15.0
	header := titleHeight + lineHeight*float64(len(lines))
	p.height = header + pic.height + margin

	if png {
		p.canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(pageWidth, vg.Length(p.height)), vgimg.UseDPI(72*pixelsPerPoint))}
	} else {
		p.canvas = vgsvg.New(pageWidth, vg.Length(p.height))
		p.fill(white, box{0, 0, pageWidth, p.height}.corners())
	}
	p.text(point{margin, 22}, pic.heading(p), titleText)
	for i, line := range lines {
		p.text(point{margin, titleHeight + 2 + lineHeight*float64(i)}, line, noteText)
	}
	p.height -= header
	pic.body(p)

	var out bytes.Buffer
	if _, err := p.canvas.WriteTo(&out); err != nil || png {
		return out.Bytes(), err
	}
	return []byte(patchSVG(out.String())), nil
}

func (pic Picture) heading(p *page) string {
	const room, against = pageWidth - 2*margin, " against "
	if pic.title != "" {
		return p.fit(pic.title, titleText, room)
	}
	both := room - p.width(against, titleText)
	first := p.fitID(pic.ids[0], titleText, max(both/2, both-p.width(pic.ids[1], titleText)))
	return first + against + p.fitID(pic.ids[1], titleText, both-p.width(first, titleText))
}

// patchSVG adds what vgsvg cannot write: anchors for text, other fonts for viewers
// that lack ours, round joins as in a PNG, and the true type of embedded images.
// Each pattern has a character that is escaped in text, so no id can match one.
func patchSVG(svg string) string {
	return strings.NewReplacer(
		`"font-family:Liberation Sans;font-variant:`, `"text-anchor:`,
		`<svg `, `<svg font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linejoin="round" `,
		`"data:image/jpg;`, `"data:image/png;`,
	).Replace(svg)
}
