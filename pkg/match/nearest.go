package match

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/pkg/dtw"
)

// candidate is a target with a lower bound on its distance.
type candidate struct {
	target int
	bound  float64
}

// nearest tries targets in order of lower bound, so that the limit on distance falls early.
// The rest are then ruled out by their bounds, or abandoned part of the way through a grid.
func (s *search) nearest(ctx context.Context, k int) ([]Match, error) {
	best := shortlist{k: k, cutoff: maxDistance(s.dtwOptions)}
	candidates, err := s.candidates(ctx, best.cutoff)
	if err != nil {
		return nil, err
	}
	err = s.forEach(ctx, len(candidates), false, func(i, _, workers int) error {
		c, limit := candidates[i], best.limit()
		if c.bound > limit {
			return errStop
		}
		limit = min(limit, s.scoreLimit(c.target))
		b, m, err := s.buildBand(ctx, c.target)
		if err != nil {
			return err
		}
		m.Distance, err = s.distance(ctx, c.target, b, limit, workers)
		if err == nil && m.Distance <= limit && (s.minScore == nil || s.score(m) >= *s.minScore) {
			best.add(m)
		}
		return err
	})
	return best.sorted(), err
}

func maxDistance(o dtw.Options) float64 {
	if o.MaxDistance == nil {
		return math.Inf(1)
	}
	return *o.MaxDistance
}

// candidates returns the targets that may be within cutoff and reach MinScore, in order of lower bound.
func (s *search) candidates(ctx context.Context, cutoff float64) ([]candidate, error) {
	candidates := make([]candidate, len(s.targets))
	err := s.forEach(ctx, len(candidates), true, func(from, to, _ int) error {
		values := make([]*dtw.Series, to-from)
		for k := range values {
			values[k] = s.target(from + k).values
		}
		bounds, err := dtw.LowerBounds(ctx, s.query.values, values, s.dtwOptions.Cost)
		for k, bound := range bounds {
			candidates[from+k] = candidate{from + k, bound}
		}
		return err
	})
	candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return c.bound > min(cutoff, s.scoreLimit(c.target)) })
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.bound, b.bound) })
	return candidates, err
}

// shortlist collects the matches within cutoff, and with k > 0 keeps the k nearest in order.
type shortlist struct {
	mu      sync.Mutex
	k       int
	cutoff  float64
	matches []Match
}

func nearer(a, b Match) int {
	return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Index, b.Index))
}

// limit is the greatest distance that could still be kept. A tie may win on its index.
func (l *shortlist) limit() float64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.cutoff
}

func (l *shortlist) add(m Match) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.k == 0 || len(l.matches) < l.k {
		l.matches = append(l.matches, m)
		if len(l.matches) != l.k {
			return
		}
		slices.SortFunc(l.matches, nearer)
	} else if at, _ := slices.BinarySearchFunc(l.matches, m, nearer); at < l.k {
		l.matches = slices.Insert(l.matches[:l.k-1], at, m)
	}
	l.cutoff = l.matches[l.k-1].Distance
}

func (l *shortlist) sorted() []Match {
	if l.k > 0 {
		slices.SortFunc(l.matches, nearer)
	} else {
		slices.SortFunc(l.matches, func(a, b Match) int { return cmp.Compare(a.Index, b.Index) })
	}
	return l.matches
}
