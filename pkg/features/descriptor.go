package features

import "math"

// cellWidth is the stretch that one pair of bins covers, in sigmas.
const cellWidth = 2

// window is the Gaussian that weights the gradients around a keypoint.
type window struct {
	// weights is indexed by distance, in samples; width is that of a cell.
	weights []float64
	width   float64
}

func newWindow(sigma float64, bins int) *window {
	width, half := float64(cellWidth*sigma), float64(float64(bins)/4)
	w := &window{make([]float64, int(width*(half+0.5))+1), width}
	for d := range w.weights {
		w.weights[d] = bell(float64(d), float64(width*half))
	}
	return w
}

// describe fills descriptor from the blurred series around a keypoint. Each
// gradient is shared between the two nearest cells, so that the descriptor
// changes smoothly as a feature moves.
func (w *window) describe(descriptor []uint8, level []float64, k keypoint) {
	// Spare cells, one on the left and two on the right, take what falls outside the descriptor.
	var cells [maxBins + 6]float64
	reach, centre := len(w.weights)-1, float64(float64(len(descriptor)+2)/4)
	for i, last := max(k.index-reach, 1), min(k.index+reach, len(level)-2); i <= last; i++ {
		at := (float64(i-k.index)-k.offset)/w.width + centre
		if at < 0 { // max is slower, for the sake of NaN
			at = 0
		}
		cell := int(at)
		gradient := float64((level[i+1] - level[i-1]) * w.weights[max(i-k.index, k.index-i)])
		// The sign bit picks the falling bin, as a branch would often be mispredicted.
		bin := 2*cell + int(math.Float64bits(gradient)>>63)
		gradient = math.Abs(gradient)
		next := float64(gradient * (at - float64(cell)))
		cells[bin] += gradient - next
		cells[bin+2] += next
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
		descriptor[i] = uint8(round(v * scale))
	}
}

// round is math.Round without its branches, for a number that is not negative. Adding a
// whole half would take the number just under a half up to 1.
func round(x float64) int { return int(float64(x) + 0.49999999999999994) }
