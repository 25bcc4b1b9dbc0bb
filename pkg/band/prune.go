package band

import (
	"cmp"
	"slices"
)

// boundary is a time in x and the time in y that corresponds to it.
type boundary struct{ x, y int }

func (a boundary) compare(b boundary) int {
	return cmp.Or(cmp.Compare(a.x, b.x), cmp.Compare(a.y, b.y))
}

// prune takes pairs in order of score, and keeps each whose scope boundaries
// fall in the same order in both series: starts go with starts, ends with ends,
// and equal times do not conflict. It returns the boundaries in order, from
// the first corner to the last.
func prune(pairs []pair, n, m int) []boundary {
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.score, a.score) })
	kept := append(make([]boundary, 0, 2*len(pairs)+2), boundary{0, 0})
	kept = insert(kept, boundary{n - 1, m - 1})
	for i := range pairs {
		p := &pairs[i]
		start, end := boundary{int(p.x.start), int(p.y.start)}, boundary{int(p.x.end), int(p.y.end)}
		p.kept = consistent(kept, start) && consistent(kept, end)
		if p.kept {
			kept = insert(insert(kept, start), end)
		}
	}
	return kept
}

// consistent reports whether b crosses no kept boundary. Those rise in both
// series, so only the two on either side of b need checking.
func consistent(kept []boundary, b boundary) bool {
	i, found := slices.BinarySearchFunc(kept, b, boundary.compare)
	return found || kept[i-1].y <= b.y && b.y <= kept[i].y
}

func insert(kept []boundary, b boundary) []boundary {
	i, found := slices.BinarySearchFunc(kept, b, boundary.compare)
	if found {
		return kept
	}
	return slices.Insert(kept, i, b)
}
