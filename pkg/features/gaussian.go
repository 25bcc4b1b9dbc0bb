package features

import (
	"math"

	"gonum.org/v1/gonum/floats"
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

// blurBlock is how many outputs blur sums at once, to keep the adders busy.
const blurBlock = 4

// blur convolves values with a symmetric kernel, repeating them at each end.
// padded is scratch space.
func blur(values, weights, padded []float64) []float64 {
	n, radius := len(values), len(weights)-1
	padded = padded[:n+2*radius+blurBlock]
	for i := range radius {
		padded[i] = values[0]
	}
	for i := radius + copy(padded[radius:], values); i < len(padded); i++ {
		padded[i] = values[n-1]
	}

	blurred := make([]float64, n+blurBlock)
	for i := 0; i < n; i += blurBlock {
		c, w := (*[blurBlock]float64)(padded[i+radius:]), weights[0]
		s0, s1, s2, s3 := float64(w*c[0]), float64(w*c[1]), float64(w*c[2]), float64(w*c[3])
		for k := 1; k < len(weights); k++ {
			l, r, w := (*[blurBlock]float64)(padded[i+radius-k:]), (*[blurBlock]float64)(padded[i+radius+k:]), weights[k]
			s0 += float64(w * (l[0] + r[0]))
			s1 += float64(w * (l[1] + r[1]))
			s2 += float64(w * (l[2] + r[2]))
			s3 += float64(w * (l[3] + r[3]))
		}
		*(*[blurBlock]float64)(blurred[i:]) = [blurBlock]float64{s0, s1, s2, s3}
	}
	return blurred[:n]
}
