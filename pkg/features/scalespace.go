package features

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// scaleSpace is a series at ever greater blur. Each octave has half the samples
// of the one before, and three levels more than are searched, since a keypoint
// needs a difference of Gaussians on either side.
type scaleSpace struct {
	octaves [][][]float64
}

// filters is the Gaussians of each level. They depend only on the settings, and take
// longer to work out than to apply to a short series.
type filters struct {
	settings Settings
	// sigmas is the blur of each level, in the samples of its octave.
	sigmas []float64
	// steps blurs each level from the one before.
	steps [][]float64
	// windows has one for each level that is searched.
	windows []*window
}

func newFilters(s Settings) filters {
	levels := s.Levels + 3
	f := filters{s, make([]float64, levels), make([][]float64, levels), make([]*window, s.Levels+1)}
	var variance float64
	for l := range levels {
		sigma := math.Ldexp(s.Sigma*exp(math.Ln2*float64(l%s.Levels)/float64(s.Levels)), l/s.Levels)
		f.sigmas[l], f.steps[l] = sigma, gaussian(math.Sqrt(float64(sigma*sigma)-variance))
		variance = float64(sigma * sigma)
	}
	for l := 1; l <= s.Levels; l++ {
		f.windows[l] = newWindow(f.sigmas[l], s.Bins)
	}
	return f
}

func newScaleSpace(s Settings, z []float64, work *scratch) (space scaleSpace) {
	if work.settings != s {
		work.filters = newFilters(s)
	}
	steps := work.steps
	padded := work.take(len(z) + 2*max(len(steps[0]), len(steps[len(steps)-1])) + blurBlock)
	for base := blur(z, steps[0], padded, work); ; {
		levels := append(make([][]float64, 0, len(steps)), base)
		for _, step := range steps[1:] {
			levels = append(levels, blur(levels[len(levels)-1], step, padded, work))
		}
		space.octaves = append(space.octaves, levels)
		if len(space.octaves) == s.Octaves || len(z)>>len(space.octaves) < s.MinOctaveLength {
			return space
		}
		base = everySecond(levels[s.Levels], work)
	}
}

// differences fills dst with the differences of Gaussians of one octave.
func (s scaleSpace) differences(dst [][]float64, octave int) {
	levels := s.octaves[octave]
	for l := range dst {
		dst[l] = floats.SubTo(dst[l][:len(levels[l])], levels[l+1], levels[l])
	}
}

func everySecond(values []float64, work *scratch) []float64 {
	half := work.take((len(values) + 1) / 2)
	for i := range half {
		half[i] = values[2*i]
	}
	return half
}
