package match

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// targetOrder compares two targets by their indices. The earlier wins a tie.
type targetOrder func(a, b int) int

func (order targetOrder) nearer(a, b Match) int {
	if a.Distance != b.Distance {
		return cmp.Compare(a.Distance, b.Distance)
	}
	return order(a.Index, b.Index)
}

// kept is a match, with its target's values if its path is still to be traced.
type kept struct {
	Match
	target *Series
}

// shortlist collects the matches within a limit, and with k > 0 keeps the k nearest.
type shortlist struct {
	k     int
	order targetOrder
	// limitBits is the greatest distance that could still be kept. A tie may win on its index.
	limitBits atomic.Uint64

	mu      sync.Mutex
	matches []kept
	// uppers is the k least upper bounds so far, which lower the limit before any distance is known.
	uppers []float64
}

func (l *shortlist) limit() float64 { return math.Float64frombits(l.limitBits.Load()) }

// lowerLimit needs l.mu.
func (l *shortlist) lowerLimit(to float64) { l.limitBits.Store(math.Float64bits(min(l.limit(), to))) }

func (l *shortlist) lowerFromOutside(to float64) {
	if to < l.limit() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.lowerLimit(to)
	}
}

func (l *shortlist) nearer(a, b kept) int { return l.order.nearer(a.Match, b.Match) }

func (l *shortlist) add(m kept) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.matches = keepLeast(l.matches, m, l.k, l.nearer); len(l.matches) == l.k {
		l.lowerLimit(l.matches[l.k-1].Distance)
	}
}

// expect records that one more target will be added, at a distance of at most upper.
func (l *shortlist) expect(upper float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.uppers = keepLeast(l.uppers, upper, l.k, cmp.Compare[float64]); len(l.uppers) == l.k {
		l.lowerLimit(l.uppers[l.k-1])
	}
}

// disappointed reports that the limit fell for an expected target that did not come, or came further away.
func (l *shortlist) disappointed() bool {
	return l.k > 0 && len(l.uppers) == l.k && l.uppers[l.k-1] <= l.limit() && (len(l.matches) < l.k || l.matches[l.k-1].Distance > l.limit())
}

// keepLeast adds an item. Once there are k, it keeps the least k, in order.
func keepLeast[T kept | float64](items []T, item T, k int, compare func(a, b T) int) []T {
	if k == 0 || len(items) < k {
		if items = append(items, item); len(items) == k {
			slices.SortFunc(items, compare)
		}
	} else if at, _ := slices.BinarySearchFunc(items, item, compare); at < k {
		items = slices.Insert(items[:k-1], at, item)
	}
	return items
}

func (l *shortlist) sorted() []kept {
	if l.k > 0 {
		slices.SortFunc(l.matches, l.nearer)
	} else {
		slices.SortFunc(l.matches, func(a, b kept) int { return l.order(a.Index, b.Index) })
	}
	return l.matches
}
