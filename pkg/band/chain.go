package band

import (
	"slices"
)

// chain returns the keypoints of the heaviest sequence of pairs that keeps its order in both
// series, with a corner at each end. A pair weighs its strength times its similarity, so unlike
// in prune, several good pairs outweigh a better one that crosses them. Pairs must be in order of x.
func chain(pairs []pair, n, m int) []boundary {
	type link struct {
		weight   float64
		previous int
	}
	links, last := make([]link, len(pairs)), -1
	for i := range pairs {
		p, best := &pairs[i], link{previous: -1}
		for j := range i {
			if q := &pairs[j]; links[j].weight > best.weight && q.x.position < p.x.position && q.y.position < p.y.position {
				best = link{links[j].weight, j}
			}
		}
		best.weight += float64(float64(min(p.x.strength, p.y.strength)) * p.similarity())
		links[i] = best
		if last < 0 || best.weight > links[last].weight {
			last = i
		}
	}

	centres := append(make([]boundary, 0, len(pairs)+2), boundary{n - 1, m - 1})
	for i := last; i >= 0; i = links[i].previous {
		pairs[i].kept = true
		centres = append(centres, boundary{int(pairs[i].x.position), int(pairs[i].y.position)})
	}
	centres = append(centres, boundary{0, 0})
	slices.Reverse(centres)
	return centres
}
