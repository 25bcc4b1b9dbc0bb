package match

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/subsequence"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
	"github.com/sdtw/sdtw/pkg/features"
)

// lengthRatio is the eighth root of 2. Lengths so near leave the rest to a radius of 10%.
const lengthRatio = 1.0905077326652577

// windowLengths returns, in order, the lengths that are tried for a pattern of m points:
// m times each power of lengthRatio, to the nearest point, and the least and most allowed.
func windowLengths(m int, stretch float64) []int {
	shortest, longest := max(int(math.Ceil(float64(m)/stretch)), 2), int(float64(m)*stretch)
	lengths := []int{shortest, longest}
	for factor := 1.0; factor < stretch; factor *= lengthRatio {
		lengths = append(lengths, max(int(math.Round(float64(m)/factor)), shortest), min(int(math.Round(float64(float64(m)*factor))), longest))
	}
	slices.Sort(lengths)
	return slices.Compact(lengths)
}

// scaledPatterns returns a normalised shape at each length at which it is not constant.
func scaledPatterns(shape *dtw.Series, stretch float64, o band.Options) (all []subsequence.Scaled, err error) {
	for _, n := range windowLengths(shape.Len(), stretch) {
		channels := slices.Clone(shape.Channels())
		for c := 0; c < len(channels) && n != shape.Len(); c++ {
			var deviation float64
			// Resampling can leave nothing of a zigzag but rounding errors.
			if channels[c], _, deviation = features.Normalize(resize(channels[c], n)); deviation < 1e-9 {
				clear(channels[c])
			}
		}
		if amplitude(channels...) == 0 {
			continue
		}
		series, err := dtw.NewSeries(channels...)
		if err != nil {
			return nil, err
		}
		forBand := band.NewSeries(series, nil)
		b, err := band.Build(context.Background(), forBand, forBand, o)
		if err != nil {
			return nil, err
		}
		all = append(all, subsequence.Scaled{Series: series, Band: b.Band})
	}
	return all, nil
}

// resize resamples values to n points on the lines between the old ones, which keeps a step as
// sharp as a faster incident has it. Fewer points could pass over a spike of one sample, so a
// point is the mean of its span where that lies beyond it and both its neighbours.
func resize(values []float64, n int) []float64 {
	m, lines := len(values), make([]float64, n)
	for i := range lines {
		// The new point is rest/(n-1) of the way from old point j to the next.
		j, rest := i*(m-1)/(n-1), i*(m-1)%(n-1)
		lines[i] = values[j] + (values[min(j+1, m-1)]-values[j])*float64(rest)/float64(n-1)
	}
	if n > m {
		return lines
	}
	resized := slices.Clone(lines)
	for i := range resized {
		// In units of 1/n of an old point, the new one spans from i*m to (i+1)*m.
		var sum float64
		for j := i * m / n; j*n < (i+1)*m; j++ {
			sum += float64(values[j] * float64(min((j+1)*n, (i+1)*m)-max(j*n, i*m)))
		}
		if mean, near := sum/float64(m), lines[max(i-1, 0):min(i+2, n)]; mean < floats.Min(near) || mean > floats.Max(near) {
			resized[i] = mean
		}
	}
	return resized
}
