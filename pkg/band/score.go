package band

import "math"

// alignment, the paper's mu_align, prefers large features that are close in time.
func (p *pair) alignment() float64 {
	scopes := float64(p.x.end-p.x.start) + float64(p.y.end-p.y.start)
	return scopes / 2 / (1 + math.Abs(float64(p.x.position-p.y.position)))
}

// sameDescriptor is the distance below which descriptors count as alike. It
// keeps the similarity of equal ones finite.
const sameDescriptor = 0.05

// similarity, the paper's mu_sim, prefers like descriptors and like amplitudes.
// The paper also divides by the least similarity of all pairs, which cancels
// when score scales by the greatest.
func (p *pair) similarity() float64 {
	// A share of the amplitudes themselves would be unstable around zero, so
	// their difference is a share of two deviations.
	return max(0, 1-float64(p.gap/2)) / (sameDescriptor + p.distance)
}

// score sets each pair's mu_comb: the F-measure of its alignment and its
// similarity, each as a share of the greatest.
func score(pairs []pair) {
	var bestAlignment, bestSimilarity float64
	for i := range pairs {
		bestAlignment = max(bestAlignment, pairs[i].alignment())
		bestSimilarity = max(bestSimilarity, pairs[i].similarity())
	}
	for i := range pairs {
		p := &pairs[i]
		if a, s := p.alignment()/bestAlignment, p.similarity()/bestSimilarity; a > 0 && s > 0 {
			p.score = 2 * a * s / (a + s)
		}
	}
}
