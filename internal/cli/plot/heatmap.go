package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"github.com/sdtw/sdtw/internal/dataset"
)

const (
	// maxCellsPerSide leaves each cell at least a pixel. Beyond it, series share cells.
	maxCellsPerSide = 900
	heatSide        = 600.0
	heatLabels      = 170.0
	largestCell     = 90.0
)

// HeatMap collects distances. Its memory is bounded, whatever the number of pairs.
type HeatMap struct {
	rows, cols              heatAxis
	oneSet                  bool // rows and columns are the same series
	symmetric               bool // and each pair is added once
	groups                  int  // that Group found
	cells                   []cell
	pairs, bounds, mirrored int
}

type cell struct {
	distance                 float64
	present, exact, mirrored bool
}

// heatAxis puts a set in order of class, if it has classes, so that they show as blocks.
type heatAxis struct {
	labels     []heatLabel // of each cell
	places     []int       // the cell of each series
	hasClasses bool
}

type heatLabel struct{ id, class string }

func (l heatLabel) fit(p *page) string {
	const room = heatLabels - 6
	var class string
	if l.class != "" {
		class = " (" + p.fit(l.class, tickText, room/2) + ")"
	}
	return p.fitID(l.id, tickText, room-p.width(class, tickText)) + class
}

func newHeatAxis(set []dataset.Series) heatAxis {
	order := make([]int, len(set))
	for i := range order {
		order[i] = i
	}
	a := heatAxis{labels: make([]heatLabel, min(len(set), maxCellsPerSide)), places: make([]int, len(set))}
	a.hasClasses = !slices.ContainsFunc(set, func(s dataset.Series) bool { return s.Class == "" })
	if a.hasClasses {
		slices.SortStableFunc(order, func(i, j int) int { return compareClasses(set[i].Class, set[j].Class) })
	}
	for rank, i := range slices.Backward(order) {
		place := rank * len(a.labels) / len(set)
		a.places[i], a.labels[place] = place, heatLabel{id: set[i].ID}
		if a.hasClasses {
			a.labels[place].class = set[i].Class
		}
	}
	return a
}

// compareClasses puts 2 before 10. A class that is no number counts as 0.
func compareClasses(a, b string) int {
	x, _ := strconv.ParseFloat(a, 64)
	y, _ := strconv.ParseFloat(b, 64)
	return cmp.Or(cmp.Compare(x, y), cmp.Compare(a, b))
}

// NewHeatMap has a row for each query and a column for each target. With no
// targets it is of the queries among themselves.
func NewHeatMap(queries, targets []dataset.Series) *HeatMap {
	if len(targets) == 0 {
		h := NewTwoWayHeatMap(queries)
		h.symmetric = true
		return h
	}
	h := &HeatMap{rows: newHeatAxis(queries), cols: newHeatAxis(targets)}
	h.cells = make([]cell, len(h.rows.labels)*len(h.cols.labels))
	return h
}

// NewTwoWayHeatMap is of a set among itself, with each pair added in both orders.
func NewTwoWayHeatMap(set []dataset.Series) *HeatMap {
	axis := newHeatAxis(set)
	h := &HeatMap{rows: axis, cols: axis, oneSet: true, cells: make([]cell, len(axis.labels)*len(axis.labels))}
	for i := range axis.labels {
		*h.cell(i, i) = cell{present: true, exact: true}
	}
	return h
}

// Add records the distance of a pair, given by its indexes in the two sets.
func (h *HeatMap) Add(query, target int, distance float64, exact, mirrored bool) {
	h.pairs++
	if mirrored {
		h.mirrored++
	}
	if !exact {
		h.bounds++
	}
	row, col := h.rows.places[query], h.cols.places[target]
	if c := h.cell(row, col); !c.present || distance < c.distance {
		*c = cell{distance, true, exact, mirrored}
	}
}

func (h *HeatMap) cell(row, col int) *cell {
	if h.symmetric && row > col {
		row, col = col, row
	}
	return &h.cells[row*len(h.cols.labels)+col]
}

func (h *HeatMap) absent() int {
	n, m := len(h.rows.places), len(h.cols.places)
	switch {
	case h.symmetric:
		return n*(n-1)/2 - h.pairs
	case h.oneSet:
		return n*(n-1) - h.pairs
	}
	return n*m - h.pairs
}

// Picture draws the pairs that were added, and the others as absent.
func (h *HeatMap) Picture() Picture {
	rows, cols := float64(len(h.rows.labels)), float64(len(h.cols.labels))
	v := heatView{HeatMap: h, cellWidth: min(heatSide/cols, largestCell), cellHeight: min(heatSide/rows, largestCell*2/3)}
	var distances []float64
	for _, c := range h.cells {
		if c.present {
			distances = append(distances, c.distance)
		}
	}
	v.scale = newHeatScale(distances)

	n, m := len(h.rows.places), len(h.cols.places)
	title := fmt.Sprintf("Distances from %s (rows) to %s (columns)", count(n, "series", "series"), count(m, "series", "series"))
	if h.symmetric {
		title = "Distances among " + count(n, "series", "series")
	}
	var ids []string
	for _, l := range slices.Concat(h.rows.labels, h.cols.labels) {
		ids = append(ids, l.id)
	}
	return Picture{title: title, ids: ids, notes: []string{v.note()}, body: v.draw, height: heatTop + max(rows*v.cellHeight+heatLabels, keyHeight+60)}
}

const heatTop, keyHeight = 30.0, 180.0

type heatView struct {
	*HeatMap
	cellWidth, cellHeight float64
	scale                 heatScale
}

func (v heatView) numbered() bool { return v.cellWidth >= 46 && v.cellHeight >= 12 }
func (v heatView) dotted() bool   { return min(v.cellWidth, v.cellHeight) >= 6 }

func (v heatView) note() string {
	note := "Darker is more alike. "
	if v.rows.hasClasses || v.cols.hasClasses {
		note += "Series are in order of class, which is in brackets. "
	} else if v.groups > 1 {
		note += fmt.Sprintf("Series are in order of group, which is in brackets: k-medoids finds %d. ", v.groups)
	}
	if max(len(v.rows.places), len(v.cols.places)) > maxCellsPerSide {
		note += "Several pairs share a cell, which shows the nearest. "
	}
	if v.absent() > 0 {
		note += count(v.absent(), "pair is", "pairs are") + " over --max-distance, and absent. "
	}
	if v.mirrored > 0 {
		note += count(v.mirrored, "pair matches", "pairs match") + " mirrored, with one series upside down"
		if v.dotted() {
			note += ", marked by a line across a corner"
		}
		note += ". "
	}
	switch {
	case v.bounds == 0:
		return note + "Every distance is exact."
	case v.numbered():
		return note + boundNote
	case v.bounds == v.pairs:
		return note + "Every distance is an upper bound on the exact one."
	case v.dotted():
		return note + "A dot marks an upper bound on the exact distance."
	}
	return note + fmt.Sprintf("%d of the %d distances are upper bounds on the exact ones.", v.bounds, v.pairs)
}

func (v heatView) draw(p *page) {
	rows, cols := len(v.rows.labels), len(v.cols.labels)
	b := box{left: margin + heatLabels, top: heatTop}
	b.right, b.bottom = b.left+float64(cols)*v.cellWidth, b.top+float64(rows)*v.cellHeight
	p.raster(b, rows, cols, func(row, col int) color.NRGBA {
		if c := v.cell(row, col); c.present {
			return heatColour(v.scale.share(c.distance))
		}
		return faint
	})
	p.outline(framePen, b.corners())
	centre := func(row, col int) point {
		return point{b.left + (float64(col)+0.5)*v.cellWidth, b.top + (float64(row)+0.5)*v.cellHeight}
	}
	for i := range v.cells {
		v.annotate(p, centre(i/cols, i%cols), *v.cell(i/cols, i%cols))
	}

	every := func(size float64) int { return int(math.Ceil(1.2 * tickText.size / size)) }
	for row := 0; row < rows; row += every(v.cellHeight) {
		y := centre(row, 0).y
		p.line(framePen, point{b.left - 3, y}, point{b.left, y})
		p.text(point{b.left - 6, y}, v.rows.labels[row].fit(p), tickText.rightAligned())
	}
	for col := 0; col < cols; col += every(v.cellWidth) {
		x := centre(0, col).x
		p.line(framePen, point{x, b.bottom}, point{x, b.bottom + 3})
		p.text(point{x, b.bottom + 6}, v.cols.labels[col].fit(p), tickText.rightAligned().rotated())
	}

	key := box{b.right + 22, b.top, b.right + 36, b.top + keyHeight}
	v.scale.drawKey(p, key)
	if v.absent() > 0 {
		p.legend(point{key.left - 2, key.bottom + 20}, pageWidth, p.areaEntry("absent", faint))
	}
}

// annotate writes a cell's distance if it fits, or else a dot for an upper bound, and marks a mirrored match.
func (v heatView) annotate(p *page, at point, c cell) {
	if !c.present {
		return
	}
	text := tickText.centred()
	text.colour = black
	if v.scale.share(c.distance) < 0.55 {
		text.colour = white
	}
	if c.mirrored && v.dotted() {
		corner, side := point{at.x - v.cellWidth/2, at.y - v.cellHeight/2}, min(v.cellWidth/2, v.cellHeight/2, 12)
		p.line(pen{colour: text.colour, width: 1}, point{corner.x + side, corner.y}, point{corner.x, corner.y + side})
	}
	if v.numbered() {
		p.text(at, distanceText(c.distance, c.exact, 3), text)
	} else if v.dotted() && !c.exact && v.bounds < v.pairs {
		p.dot(text.colour, at, 1.3)
	}
}
