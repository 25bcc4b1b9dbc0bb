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
	// sigmas is the blur of each level, in the samples of its octave.
	sigmas []float64
}

func newScaleSpace(s Settings, z []float64, work *scratch) scaleSpace {
	space := scaleSpace{sigmas: make([]float64, s.Levels+3)}
	steps := make([][]float64, len(space.sigmas))
	var variance float64
	for l := range space.sigmas {
		sigma := math.Ldexp(s.Sigma*exp(math.Ln2*float64(l%s.Levels)/float64(s.Levels)), l/s.Levels)
		space.sigmas[l], steps[l] = sigma, gaussian(math.Sqrt(float64(sigma*sigma)-variance))
		variance = float64(sigma * sigma)
	}

	padded := work.take(len(z) + 2*max(len(steps[0]), len(steps[len(steps)-1])) + blurBlock)
	for base := blur(z, steps[0], padded, work); ; {
		levels := [][]float64{base}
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
