package features

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sdtw/sdtw/internal/kernel"
)

// exp is math.Exp to about 14 digits for small arguments. The library's differs
// in the last bit from one processor to the next.
func exp(x float64) float64 {
	const halvings = 4
	x = math.Ldexp(x, -halvings)
	sum := 1.0
	for k := 18.0; k > 0; k-- {
		sum = 1 + sum*x/k
	}
	for range halvings {
		sum = float64(sum * sum)
	}
	return sum
}

// bell is a Gaussian whose peak is 1.
func bell(offset, sigma float64) float64 { return exp(-offset * offset / (2 * sigma * sigma)) }

// gaussian returns the centre and one side of a kernel that sums to 1.
func gaussian(sigma float64) []float64 {
	weights := make([]float64, int(math.Ceil(3*sigma))+1)
	sum := -1.0
	for i := range weights {
		weights[i] = bell(float64(i), sigma)
		sum += weights[i] + weights[i]
	}
	floats.Scale(1/sum, weights)
	return weights
}

var kernels = kernel.Sets()[0]

// blurBlock is the most outputs that a kernel computes at once. Rounding a length
// up to it spares the slow loop that finishes the rest.
const blurBlock = 32

// blur convolves values with a symmetric kernel, repeating them at each end.
// It overwrites padded.
func blur(values, weights, padded []float64, work *scratch) []float64 {
	n, radius := len(values), len(weights)-1
	blurred := work.take((n + blurBlock - 1) / blurBlock * blurBlock)
	padded = padded[:len(blurred)+2*radius]
	kernel.Fill(padded[:radius], values[0])
	copy(padded[radius:], values)
	kernel.Fill(padded[radius+n:], values[n-1])
	kernels.Blur(blurred, padded, weights)
	return blurred[:n]
}
