package eval

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/pkg/match"
)

// leaveOneOut sets Wrong for each choice of each sweep: the held-out series whose nearest other
// series has another class. A tie goes to the earlier series. Along a sweep no distance may fall,
// and none may be under that with the loosest options.
func (s *Study) leaveOneOut(ctx context.Context, set []*match.Series, loosest match.Options, sweeps ...[]Choice) error {
	held := s.heldOut()
	neighbours := make([][][]int, len(held)) // by held-out series, sweep and step
	jobs, ctx := errgroup.WithContext(ctx)
	jobs.SetLimit(runtime.GOMAXPROCS(0))
	for h, i := range held {
		jobs.Go(func() error {
			defer s.step()
			others := slices.Delete(slices.Clone(set), i, i+1)
			matches, err := match.Search(ctx, set[i], others, loosest)
			if err != nil {
				return err
			}
			for _, sweep := range sweeps {
				nearest, err := nearestAlong(ctx, set[i], others, matches, sweep)
				if err != nil {
					return err
				}
				neighbours[h] = append(neighbours[h], nearest)
			}
			return nil
		})
	}
	if err := jobs.Wait(); err != nil {
		return err
	}
	for w, sweep := range sweeps {
		for h, i := range held {
			for step, j := range neighbours[h][w] {
				if j >= i {
					j++
				}
				if s.Train[j].Class != s.Train[i].Class {
					sweep[step].Wrong++
				}
			}
		}
	}
	return nil
}

// nearestAlong returns the nearest target under each choice. A distance under an earlier choice
// is a lower bound, so a target is measured again only when its bound lets it be the nearest.
func nearestAlong(ctx context.Context, query *match.Series, targets []*match.Series, loosest []match.Match, sweep []Choice) ([]int, error) {
	bounds := make([]float64, len(targets))
	for t, m := range loosest {
		bounds[t] = m.Distance
	}
	least := func() int { return slices.Index(bounds, slices.Min(bounds)) }
	nearest := make([]int, len(sweep))
	for step, choice := range sweep {
		first := least()
		m, err := match.Compare(ctx, query, targets[first], choice.options)
		if err != nil {
			return nil, err
		}
		bounds[first] = m.Distance
		var places []int
		var rivals []*match.Series
		for t, bound := range bounds {
			if bound < m.Distance || bound == m.Distance && t < first {
				places, rivals = append(places, t), append(rivals, targets[t])
			}
		}
		matches, err := match.Search(ctx, query, rivals, choice.options)
		if err != nil {
			return nil, err
		}
		for r, m := range matches {
			bounds[places[r]] = m.Distance
		}
		nearest[step] = least()
	}
	return nearest, nil
}

// heldOut returns at most Study.HeldOut series, spread evenly over Train.
func (s *Study) heldOut() []int {
	count := len(s.Train)
	if s.HeldOut > 0 {
		count = min(count, s.HeldOut)
	}
	held := make([]int, count)
	for h := range held {
		held[h] = h * len(s.Train) / count
	}
	return held
}
