package related

import "math"

// series is scaled to a range of 1 beside the query, so that no square overflows or vanishes.
type series struct {
	// changes[i] leads from levels[i] to the next.
	levels, changes []float64
	// start is the point that lies beside the query's first.
	start int
}

// farthest bounds an outlier among the points that only a lag reaches.
const farthest = 1e50

func newSeries(values []float64, start int) series {
	s := series{make([]float64, len(values)), make([]float64, len(values)-1), start}
	low, high := bounds(values[start : len(values)-start])
	// Halves cannot overflow.
	span := max(float64(high/2)-float64(low/2), math.SmallestNonzeroFloat64)
	for i, v := range values {
		s.levels[i] = max(-farthest, min((float64(v/2)-float64(low/2))/span, farthest))
		if i > 0 {
			s.changes[i-1] = s.levels[i] - s.levels[i-1]
		}
	}
	return s
}

func bounds(values []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if !math.IsNaN(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	return low, high
}

// rounding is the share of a value that taking means and rates may have changed.
const rounding = 1e-12

func isFlat(values []float64) bool {
	low, high := bounds(values)
	return high-low <= rounding*max(high, -low)
}

func countKnown(values []float64) (known int) {
	for _, v := range values {
		if !math.IsNaN(v) {
			known++
		}
	}
	return known
}

// score is the mean, on Fisher's scale, of two correlations: of the levels and of the changes.
// Levels alone make any two trends alike, and changes alone lose a slow rise in the noise.
// It also counts the points that both series have.
//
// tanh((atanh a + atanh b)/2) is written with roots, which give the same bits on every processor.
func (s series) score(target series, lag int) (score float64, shared int) {
	levels, shared := correlation(s.levels, target.levels[target.start+lag:])
	if math.Abs(levels) == 1 {
		return levels, shared
	}
	changes, _ := correlation(s.changes, target.changes[target.start+lag:])
	alike, unlike := math.Sqrt((1+levels)*(1+changes)), math.Sqrt((1-levels)*(1-changes))
	return (alike - unlike) / (alike + unlike), shared
}

// discount lowers a score by log(cost)/2 on Fisher's scale. 1 stays 1.
func discount(score, cost float64) float64 {
	alike, unlike := 1+score, float64((1-score)*cost)
	return (alike - unlike) / (alike + unlike)
}

// correlation is Pearson's, of x[i] and y[i] wherever both are known, and the count of
// those pairs. It is 0 if either side is constant. y may be the longer.
func correlation(x, y []float64) (r float64, pairs int) {
	var meanX, meanY float64
	for i, a := range x {
		if b := y[i]; !math.IsNaN(a + b) {
			meanX, meanY, pairs = meanX+a, meanY+b, pairs+1
		}
	}
	n := float64(pairs)
	meanX, meanY = meanX/n, meanY/n
	var xx, yy, xy float64
	for i, a := range x {
		if a, b := a-meanX, y[i]-meanY; !math.IsNaN(a + b) {
			xx, yy, xy = xx+float64(a*a), yy+float64(b*b), xy+float64(a*b)
		}
	}
	if min(xx, yy) <= n*rounding*rounding {
		return 0, pairs
	}
	// A copy scores 1 exactly, so that rounding cannot choose among its lags.
	if r = xy / math.Sqrt(xx*yy); math.Abs(r) > 1-rounding {
		r = math.Copysign(1, r)
	}
	return r, pairs
}
