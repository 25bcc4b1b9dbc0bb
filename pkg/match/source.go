package match

import (
	"cmp"
	"context"

	"github.com/sdtw/sdtw/internal/bounds"
	"github.com/sdtw/sdtw/internal/kernel"
)

// source is the targets among which a search chooses, by their indices.
type source interface {
	count() int
	// offer adds the summaries of some targets to a filter.
	offer(s *search, f *bounds.Filter, from, to int) error
	includes(t int) bool
	compare(a, b int) int
	// inMemory says that load is cheap.
	inMemory() bool
	// share exchanges limits with the searches of other sources.
	share(best *shortlist)
	// load returns the candidates' series, fit for s, with nil for any that is to be left out.
	load(ctx context.Context, s *search, candidates []bounds.Candidate) ([]*Series, error)
}

// sifted is how many targets are offered at a time. With few, the work on them hides the wait for the next.
const sifted = kernel.MaxLanes

// leastFar is the number of targets from which their summaries are unlikely to be in the processor's cache.
const leastFar = 1 << 13

type seriesSlice []*Series

func (targets seriesSlice) count() int   { return len(targets) }
func (seriesSlice) includes(int) bool    { return true }
func (seriesSlice) compare(a, b int) int { return cmp.Compare(a, b) }
func (seriesSlice) inMemory() bool       { return true }
func (seriesSlice) share(*shortlist)     {}

func (targets seriesSlice) offer(s *search, f *bounds.Filter, from, to int) error {
	// The series lie far apart in memory, and so do their summaries. Each is asked for a step ahead.
	if ahead := targets[to:]; len(targets) >= leastFar && len(ahead) >= 2*sifted {
		bounds.Prefetch(f, ahead[sifted:2*sifted])
		f.Expect(sifted, func(i int) *bounds.Summary {
			if ahead[i] == nil {
				return nil
			}
			return ahead[i].summary.Load()
		})
	}
	for t := from; t < to; t++ {
		if s.misfit(targets[t]) != nil {
			return s.check()
		}
		f.Add(t, targets[t].summarize())
	}
	return nil
}

func (targets seriesSlice) load(_ context.Context, _ *search, candidates []bounds.Candidate) ([]*Series, error) {
	series := make([]*Series, len(candidates))
	for i := range candidates {
		series[i] = targets[candidates[i].Index]
	}
	return series, nil
}
