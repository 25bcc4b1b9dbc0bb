package kernel

import "math"

type momentsFrame struct {
	sumsBefore, sumsAfter, squaresBefore, squaresAfter, means, scales *float64
	vectors                                                           int
	perPoint, rootN, least                                            float64
}

// Moments sets means[t] and scales[t] to the mean and the inverse deviation of the n values
// from t. sums and squares are running totals, each of the values before its index. A window's
// spread, the sum of its squared deviations, is taken to be at least least.
func (s *Set) Moments(means, scales, sums, squares []float64, n int, least float64) {
	scales, sums, squares = scales[:len(means)], sums[:len(means)+n], squares[:len(means)+n]
	t, perPoint, rootN := 0, 1/float64(n), math.Sqrt(float64(n))
	if vectors := len(means) / s.Lanes; s.moments != nil && vectors > 0 {
		s.moments(&momentsFrame{&sums[0], &sums[n], &squares[0], &squares[n], &means[0], &scales[0], vectors, perPoint, rootN, least})
		t = vectors * s.Lanes
	}
	for ; t < len(means); t++ {
		sum := sums[t+n] - sums[t]
		means[t] = float64(sum * perPoint)
		scales[t] = rootN / math.Sqrt(max(squares[t+n]-squares[t]-float64(sum*means[t]), least))
	}
}
