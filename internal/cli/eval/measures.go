package eval

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// Distances holds the distance between every two series of a set.
type Distances [][]float64

// NewDistances returns zeros for n series.
func NewDistances(n int) Distances {
	d := make(Distances, n)
	for i := range d {
		d[i] = make([]float64, n)
	}
	return d
}

// Set records a distance for both orders of the pair.
func (d Distances) Set(i, j int, distance float64) { d[i][j], d[j][i] = distance, distance }

// nearest returns the k series nearest to series i, ties in order.
func (d Distances) nearest(i, k int) []int {
	others := make([]int, 0, len(d))
	for j := range d {
		if j != i {
			others = append(others, j)
		}
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(d[i][a], d[i][b]) })
	return others[:k]
}

// Error is the mean relative excess of the summed cost over the exact one, among
// the pairs that counts accepts (nil for all). It is +Inf if a pair at exact
// distance 0 has another here, and NaN without pairs.
func (d Distances) Error(exact Distances, cost dtw.Cost, counts func(i, j int) bool) float64 {
	var excess []float64
	for i := range d {
		for j := range i {
			if counts != nil && !counts(i, j) {
				continue
			}
			ratio := 1.0
			if d[i][j] != exact[i][j] {
				ratio = d[i][j] / exact[i][j]
			}
			if cost != dtw.Abs {
				ratio *= ratio
			}
			excess = append(excess, ratio-1)
		}
	}
	return stat.Mean(excess, nil)
}

// Worst returns the greatest relative excess of a distance over the exact one, and
// the first pair i < j that has it. That excess is 0 if all are exact.
func (d Distances) Worst(exact Distances) (excess float64, i, j int) {
	for a := range d {
		for b := a + 1; b < len(d); b++ {
			if over := d[a][b]/exact[a][b] - 1; over > excess {
				excess, i, j = over, a, b
			}
		}
	}
	return excess, i, j
}

// Retrieval is the mean share of a series' k exact nearest neighbours that are
// also its k nearest here. It is NaN unless there are more than k to choose from.
func (d Distances) Retrieval(exact Distances, k int) float64 {
	if len(d)-1 <= k {
		return math.NaN()
	}
	shares := make([]float64, len(d))
	for i := range d {
		want := exact.nearest(i, k)
		shares[i] = float64(common(d.nearest(i, k), want)) / float64(len(want))
	}
	return stat.Mean(shares, nil)
}

// Classification is the mean overlap, intersection over union, between the
// classes that a series' k nearest neighbours vote for here and under exact DTW.
func (d Distances) Classification(exact Distances, classes []string, k int) float64 {
	if len(d)-1 <= k {
		return math.NaN()
	}
	overlaps := make([]float64, len(d))
	for i := range d {
		got, want := vote(d.nearest(i, k), classes), vote(exact.nearest(i, k), classes)
		both := common(got, want)
		overlaps[i] = float64(both) / float64(len(got)+len(want)-both)
	}
	return stat.Mean(overlaps, nil)
}

// vote returns every class that is most frequent among the neighbours.
func vote(neighbours []int, classes []string) (winners []string) {
	votes, most := map[string]int{}, 0
	for _, j := range neighbours {
		votes[classes[j]]++
		most = max(most, votes[classes[j]])
	}
	for class, count := range votes {
		if count == most {
			winners = append(winners, class)
		}
	}
	return winners
}

func common[T comparable](a, b []T) (count int) {
	for _, v := range a {
		if slices.Contains(b, v) {
			count++
		}
	}
	return count
}
