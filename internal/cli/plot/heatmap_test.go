package plot

import (
	"bytes"
	"fmt"
	"image/color"
	"image/png"
	"slices"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
)

func named(n int) []dataset.Series {
	set := make([]dataset.Series, n)
	for i := range set {
		set[i].ID = fmt.Sprint("s", i)
	}
	return set
}

func TestHeatMapColoursItsCells(t *testing.T) {
	h := NewHeatMap(named(2), named(2))
	h.Add(0, 0, 0, true, false)
	h.Add(0, 1, 8, false, false)
	h.Add(1, 1, 4, true, false)
	says(t, h.Picture(), "1 pair is over --max-distance", "0 ~8 4 ", boundNote)

	img := must(png.Decode(bytes.NewReader(must(h.Picture().encode(true)))))
	for i, want := range []color.NRGBA{heatColour(0), heatColour(1), faint, heatColour(0.5)} {
		x, y := margin+heatLabels+10+float64(i%2)*largestCell, 55+heatTop+10+float64(i/2)*largestCell*2/3
		if got := color.NRGBAModel.Convert(img.At(int(x*pixelsPerPoint), int(y*pixelsPerPoint))); got != want {
			t.Errorf("cell %d is %v, want %v", i, got, want)
		}
	}
}

func TestHeatMapGroupsClassesAndMirrors(t *testing.T) {
	set := named(3)
	set[0].Class, set[1].Class, set[2].Class = "10", "2", "10"
	h := NewHeatMap(set, nil)
	h.Add(0, 1, 7, true, false)
	if want := []heatLabel{{"s1", "2"}, {"s0", "10"}, {"s2", "10"}}; !slices.Equal(h.rows.labels, want) {
		t.Errorf("got %v, want %v", h.rows.labels, want)
	}
	if h.cell(0, 1).distance != 7 || h.cell(1, 0).distance != 7 || h.cell(0, 2).present || h.absent() != 2 {
		t.Errorf("got %v", h.cells)
	}
}

func TestHugeHeatMapKeepsTheNearest(t *testing.T) {
	h := NewHeatMap(named(1), named(3*maxCellsPerSide))
	for target, distance := range []float64{5, 2, 9} {
		h.Add(0, target, distance, target != 0, false)
	}
	if len(h.cells) != maxCellsPerSide || h.cells[0].distance != 2 {
		t.Errorf("%d cells, the first %v", len(h.cells), h.cells[0])
	}
	says(t, h.Picture(), "Several pairs share a cell", "1 of the 3 distances are upper bounds")
}

func TestHeatScaleTurnsLogarithmic(t *testing.T) {
	if s := newHeatScale([]float64{0, 1, 10, 1e6}); tickLabels(s.ticks()) != "1|10|100|1000|10000|100000|1M" || s.share(0) != 0 || s.share(1e6) != 1 {
		t.Errorf("got %+v", s)
	}
	if s := newHeatScale([]float64{1, 10}); s.share(5) != 0.5 {
		t.Errorf("got %+v", s)
	}
}

func TestHeatMapOrdersByGroup(t *testing.T) {
	places := []float64{0, 50, 1, 52, 3}
	for _, h := range []*HeatMap{NewHeatMap(named(5), nil), NewTwoWayHeatMap(named(5))} {
		for i, x := range places {
			for j, y := range places {
				if d := max(x-y, y-x); d < 52 && (i < j || i > j && !h.symmetric) {
					h.Add(i, j, d, true, false)
				}
			}
		}
		absent := h.absent()
		if err := h.Group(t.Context()); err != nil {
			t.Fatal(err)
		}
		if want := []heatLabel{{"s2", "1"}, {"s0", "1"}, {"s4", "1"}}; !slices.Equal(h.rows.labels[:3], want) || absent == 0 || h.absent() != absent {
			t.Errorf("got %v, with %d pairs absent", h.rows.labels, h.absent())
		}
		for i, x := range places {
			for j, y := range places {
				if c, d := h.cell(h.rows.places[i], h.cols.places[j]), max(x-y, y-x); c.present != (d < 52) || c.present && c.distance != d {
					t.Errorf("the cell of %d and %d is %v", i, j, c)
				}
			}
		}
		says(t, h.Picture(), "in order of group", "s1 (2)")
	}
}
