package kernel

// blurVectors is how many vectors of outputs a blur kernel sums at once.
const blurVectors = 4

type blurFrame struct {
	values, weights, out *float64
	radius, blocks       int
}

// Blur convolves values with a symmetric kernel, given by its centre and one
// side, into dst. values has len(weights)-1 more points than dst at each end.
func (s *Set) Blur(dst, values, weights []float64) {
	radius, done := len(weights)-1, 0
	values = values[:len(dst)+2*radius]
	if blocks := len(dst) / (blurVectors * s.Lanes); s.blur != nil && blocks > 0 && radius > 0 {
		s.blur(&blurFrame{&values[radius], &weights[0], &dst[0], radius, blocks})
		done = blocks * blurVectors * s.Lanes
	}
	for i := done; i < len(dst); i++ {
		window := values[i:][:2*radius+1]
		sum := float64(weights[0] * window[radius])
		for k := 1; k <= radius; k++ {
			sum += float64(weights[k] * (window[radius-k] + window[radius+k]))
		}
		dst[i] = sum
	}
}
