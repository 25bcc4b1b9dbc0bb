package cluster

import (
	"math"
	"slices"
)

// markOutliers marks the series that are beyond the fence of every group. A medoid is at 0
// from itself, so in its own group it is judged by its nearest member, and fails if it has none.
func markOutliers(members []Member, medoids []int, rows [][]float64) {
	spreads := make([][]float64, len(medoids))
	for i, m := range members {
		if medoids[m.Group] != i {
			spreads[m.Group] = append(spreads[m.Group], m.Distance)
		}
	}
	pooled := slices.Concat(spreads...)
	if len(pooled) == 0 {
		return // every series is alone, so none stands out
	}
	slices.Sort(pooled)
	fences := make([]float64, len(medoids))
	for g, spread := range spreads {
		slices.Sort(spread)
		switch len(spread) {
		case 0:
			fences[g] = math.Inf(-1)
		case 1:
			// One distance cannot judge itself. Two series are a group if they are as near
			// as others are, or much nearer to each other than to the rest.
			fences[g] = max(fence(pooled), nearestOutsider(members, g, rows[g])/2)
		default:
			fences[g] = max(fence(spread), 2*quartile(pooled, 2))
		}
	}
	for i := range members {
		fits := false
		for g, row := range rows {
			distance := row[i]
			if medoids[g] == i && len(spreads[g]) > 0 {
				distance = spreads[g][0]
			}
			fits = fits || distance <= fences[g]
		}
		members[i].Outlier = !fits
	}
}

func nearestOutsider(members []Member, g int, row []float64) float64 {
	nearest := math.Inf(1)
	for i, m := range members {
		if m.Group != g {
			nearest = min(nearest, row[i])
		}
	}
	return nearest
}

// fence is Tukey's outer fence of sorted distances. Noise makes those of long series nearly
// equal, which would put it just behind them, so it is at least twice their median.
func fence(sorted []float64) float64 {
	low, high := quartile(sorted, 1), quartile(sorted, 3)
	return max(high+float64(3*(high-low)), 2*quartile(sorted, 2))
}

// quartile rounds down, so that the farthest of a few distances has no say in its own fence.
func quartile(sorted []float64, q int) float64 { return sorted[(len(sorted)-1)*q/4] }
