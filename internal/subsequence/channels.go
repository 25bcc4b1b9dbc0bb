package subsequence

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/kernel"
)

// channels holds the values of a stretch, a slice for each channel.
type channels [][]float64

func (c channels) len() int { return len(c[0]) }

// cut makes c the points of whole from one index to before another.
func (c *channels) cut(whole channels, from, to int) channels {
	*c = kernel.Resize(*c, len(whole))
	for i, values := range whole {
		(*c)[i] = values[from:to]
	}
	return *c
}

// layOut makes c so many channels of n points, within a buffer.
func (c *channels) layOut(buffer *[]float64, count, n int) channels {
	*c, *buffer = kernel.Resize(*c, count), kernel.Resize(*buffer, count*n)
	for i := range count {
		(*c)[i] = (*buffer)[i*n:][:n]
	}
	return *c
}

// split returns the channels of a stream, which has a value of each in turn.
func (w *workspace) split(stream []float64, count int) channels {
	if count == 1 {
		w.part = append(w.part[:0], stream)
		return w.part
	}
	for c, values := range w.part.layOut(&w.buffers[0], count, len(stream)/count) {
		for i := range values {
			values[i] = stream[i*count+c]
		}
	}
	return w.part
}

// weigh returns the values with each channel multiplied by its factor, or as they are without any.
func (w *workspace) weigh(values channels, factors []float64) channels {
	if factors == nil {
		return values
	}
	for c, weighted := range w.derived.layOut(&w.buffers[1], len(values), values.len()) {
		floats.ScaleTo(weighted, factors[c], values[c])
	}
	return w.derived
}
