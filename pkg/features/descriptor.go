package features

import "math"

// cellWidth is the stretch that one pair of bins covers, in sigmas.
const cellWidth = 2

// window says how the gradients around a keypoint count in its descriptor.
type window []tap

// tap shares the gradient at an offset between two neighbouring cells, so that
// a descriptor changes smoothly as a feature moves. Cell 0 is left of the first.
type tap struct {
	offset, cell int
	near, next   float64
}

func newWindow(sigma float64, bins int) window {
	width, half := float64(cellWidth*sigma), float64(bins)/4
	reach := int(width * (half + 0.5))
	var w window
	for offset := -reach; offset <= reach; offset++ {
		cell, share := math.Modf(max(float64(offset)/width+half+0.5, 0))
		weight := bell(float64(offset), width*half)
		w = append(w, tap{offset, int(cell), weight * (1 - share), weight * share})
	}
	return w
}

// describe fills descriptor from the blurred series around index.
func (w window) describe(descriptor []uint8, level []float64, index int) {
	var cells [maxBins + 6]float64
	for _, t := range w {
		i := index + t.offset
		if i < 1 || i >= len(level)-1 {
			continue
		}
		gradient, bin := level[i+1]-level[i-1], 2*t.cell
		if gradient < 0 {
			gradient, bin = -gradient, bin+1
		}
		cells[bin] += float64(t.near * gradient)
		cells[bin+2] += float64(t.next * gradient)
	}

	histogram := cells[2:][:len(descriptor)]
	var squares float64
	for _, v := range histogram {
		squares += float64(v * v)
	}
	if squares == 0 {
		return
	}
	scale := math.MaxUint8 / math.Sqrt(squares)
	for i, v := range histogram {
		descriptor[i] = uint8(math.Round(v * scale))
	}
}
