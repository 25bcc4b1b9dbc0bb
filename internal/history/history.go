// Package history finds a shape in whole series, whose samples become points as they would in a watcher.
package history

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/match"
)

// History is the long series in which shapes are looked for.
type History struct {
	Targets []Source
	MaxGap  int
	Spacing series.Spacing
}

// Occurrence is counted in the points of its series as read.
type Occurrence struct {
	match.Occurrence
	In *Source
}

// Finder returns the occurrences in an unbroken run of points.
type Finder func(ctx context.Context, points [][]float64) ([]match.Occurrence, error)

// Best finds occurrences as the library ranks them.
func Best(p *match.Pattern) Finder {
	return func(ctx context.Context, points [][]float64) ([]match.Occurrence, error) {
		in, err := match.Prepare(points...)
		if err != nil {
			return nil, err
		}
		return p.Find(ctx, in)
	}
}

// Find returns the occurrences in every target, best first.
func (h *History) Find(ctx context.Context, s *Shape, find Finder, progress func(targets int)) ([]Occurrence, error) {
	found := make([][]Occurrence, len(h.Targets))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for t := range h.Targets {
		group.Go(func() error {
			defer progress(1)
			target := &h.Targets[t]
			if len(target.Channels) != len(s.Channels) {
				return messages.Errorf(messages.InvalidSeries, "series %q has %d channels and %q has %d", s.ID, len(s.Channels), target.ID, len(target.Channels))
			}
			step := s.StepIn(target, h.Spacing)
			sampled := *target
			sampled.average = s.averaged
			runs, err := sampled.runs(step, h.MaxGap, maxHistoryPoints)
			for _, run := range runs {
				occurrences, err := find(ctx, run.channels)
				if err != nil {
					return fmt.Errorf("series %q: %w", target.ID, err)
				}
				for _, o := range occurrences {
					o.Start, o.End = target.index(&run, step, o.Start), target.index(&run, step, o.End)
					found[t] = append(found[t], Occurrence{o, target})
				}
			}
			return err
		})
	}
	err := group.Wait()
	all := slices.Concat(found...)
	slices.SortStableFunc(all, func(a, b Occurrence) int { return cmp.Compare(a.Distance, b.Distance) })
	return all, err
}

// Pattern makes the shape ready to be found.
func (s *Shape) Pattern(o match.FindOptions) (p *match.Pattern, err error) {
	prepared, err := match.Prepare(s.Points...)
	if err == nil {
		p, err = match.NewPattern(prepared, o)
	}
	if err != nil {
		return nil, fmt.Errorf("shape %q: %w", s.ID, err)
	}
	return p, nil
}

// BestOfAll is Best for a caller that keeps only o.K occurrences in all runs together.
// Once that many are known, later runs are searched only for those that are as near.
func (s *Shape) BestOfAll(p *match.Pattern, o match.FindOptions) Finder {
	var lock sync.Mutex
	var nearest []float64
	return func(ctx context.Context, points [][]float64) ([]match.Occurrence, error) {
		lock.Lock()
		find := Best(p)
		lock.Unlock()
		found, err := find(ctx, points)
		if err != nil || o.K == 0 || len(found) == 0 {
			return found, err
		}
		lock.Lock()
		defer lock.Unlock()
		for _, one := range found {
			nearest = append(nearest, one.Distance)
		}
		if slices.Sort(nearest); len(nearest) < o.K {
			return found, nil
		}
		nearest = nearest[:o.K]
		within := o
		within.MaxDistance, within.MinScore = new(nearest[o.K-1]), nil
		tighter, err := s.Pattern(within)
		if err == nil {
			p = tighter
		}
		return found, err
	}
}

// TooCoarse reports whether a target cannot match, as its samples are over MaxGap of the shape's steps apart.
func (h *History) TooCoarse(s *Shape, target *Source) bool {
	step := s.StepIn(target, h.Spacing)
	return step != 0 && math.Round(float64(target.Interval)/float64(step)) > float64(h.MaxGap)
}
