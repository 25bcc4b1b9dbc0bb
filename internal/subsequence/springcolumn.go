package subsequence

import "math"

// springColumn is SPRING a sample at a time: for each point of the pattern, the cheapest
// path so far, and how many samples ago it started. It ends with the last path that is within
// the limit, so a stream that is nothing like the pattern costs a few cells a sample.
type springColumn struct {
	*spring
	sums []float64
	ages []int32
}

func (s *spring) track() tracker {
	if s.channels > 1 || s.factors != nil {
		return stateless{}
	}
	return &springColumn{s, make([]float64, 0, s.pattern), make([]int32, s.pattern)}
}

func (c *springColumn) restore(values []float64, limit float64) {
	c.sums = c.sums[:0]
	for i := range values {
		c.step(values[:i+1], limit)
	}
}

func (c *springColumn) step(values []float64, limit float64) float64 {
	v, cost := values[len(values)-1], kernelCost(c.options)
	sums, oldest, pattern := c.sums, int32(c.longest), c.forwards[0][:c.pattern]
	// Costs are never negative, so their bits compare, and without a branch.
	var up, diagonal uint64
	var upAge, diagonalAge int32
	ages := c.ages[:len(sums)]
	for i, p := range pattern[:len(sums)] {
		left, leftAge := math.Float64bits(sums[i]), min(ages[i]+1, oldest)
		across := left
		if cost.Penalty > 0 {
			up, across = math.Float64bits(math.Float64frombits(up)+cost.Penalty), math.Float64bits(sums[i]+cost.Penalty)
		}
		if diagonal < up {
			upAge = diagonalAge
		}
		up = min(up, diagonal)
		if across < up {
			upAge = leftAge
		}
		sums[i], ages[i] = cost.Of(p, v)+math.Float64frombits(min(up, across)), upAge
		up, diagonal, diagonalAge = math.Float64bits(sums[i]), left, leftAge
	}
	// Past the end of the last column, a path can only go on from the cell before.
	if up = math.Float64bits(math.Float64frombits(up) + cost.Penalty); diagonal < up {
		up, upAge = diagonal, diagonalAge
	}
	maxSum, sum := summedCost(c.options, limit), math.Float64frombits(up)
	for i := len(sums); i < len(pattern) && sum <= maxSum; i++ {
		sum += cost.Of(pattern[i], v)
		sums, c.ages[i] = append(sums, sum), upAge
		sum += cost.Penalty
	}
	for len(sums) > 0 && !(sums[len(sums)-1] <= maxSum) {
		sums = sums[:len(sums)-1]
	}
	c.sums = sums
	if len(sums) < len(pattern) {
		return math.Inf(1)
	}
	return cost.Distance(sums[len(sums)-1])
}

func (c *springColumn) canBeat(ago int, distance float64) bool {
	for i, sum := range c.sums {
		if int(c.ages[i]) >= ago && kernelCost(c.options).Distance(sum) < distance {
			return true
		}
	}
	return false
}
