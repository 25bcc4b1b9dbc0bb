package cluster

import (
	"math"
	"slices"
)

// weak is the silhouette up to which Kaufman and Rousseeuw see no substantial structure.
const weak = 0.25

// Weak reports whether there are several groups, but with a silhouette so low that they may not be real.
func (r Result) Weak() bool { return r.Silhouette <= weak }

func (d matrix) assign(medoids []int) []Member {
	rows := make([][]float64, len(medoids))
	for g, m := range medoids {
		rows[g] = d[m]
	}
	return assign(medoids, rows)
}

// score is the mean silhouette, but with no group of outliers counted as a neighbour. Beside one
// far series the rest always look like one tight group, which would hide the groups among them.
// The members of the only true group score weak, so that it is split only where that shows structure.
// An outlier among them scores less than it would alone.
func (d matrix) score(medoids []int) (score float64) {
	members := d.assign(medoids)
	counts := make([]bool, len(medoids))
	for _, m := range members {
		counts[m.Group] = counts[m.Group] || !m.Outlier
	}
	for i, s := range d.silhouettes(members, counts) {
		switch {
		case !math.IsNaN(s):
			score += s
		case members[i].Outlier:
			score -= weak
		default:
			score += weak
		}
	}
	return score / float64(len(d))
}

// plainSilhouettes are those of the textbook.
func (d matrix) plainSilhouettes(medoids []int) []float64 {
	return d.silhouettes(d.assign(medoids), slices.Repeat([]bool{true}, len(medoids)))
}

// silhouettes takes a series' neighbouring group from those that count. Without one, it gives NaN.
func (d matrix) silhouettes(members []Member, counts []bool) []float64 {
	sizes, sums := make([]float64, len(counts)), make([]float64, len(counts))
	for _, m := range members {
		sizes[m.Group]++
	}
	all := make([]float64, len(d))
	for i, m := range members {
		clear(sums)
		for j, distance := range d[i] {
			sums[members[j].Group] += distance
		}
		a, b := sums[m.Group]/(sizes[m.Group]-1), math.Inf(1)
		for g, sum := range sums {
			if g != m.Group && counts[g] {
				b = min(b, sum/sizes[g])
			}
		}
		switch {
		case math.IsInf(b, 1):
			all[i] = math.NaN()
		case sizes[m.Group] > 1 && a != b:
			all[i] = (b - a) / max(a, b)
		}
	}
	return all
}
