package bounds

import (
	"context"
	"math"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Candidate is a target that has not been ruled out.
type Candidate struct {
	Index, Length int
	// The distance is from Lower to Upper.
	Lower, Upper float64
}

// Search is what a Filter works for.
type Search interface {
	// Limit is the greatest distance that a target of up to that length may have, and still be wanted.
	Limit(length int) float64
	// Includes reports whether a target is searched at all. Most are ruled out without asking.
	Includes(index int) bool
	// Take is given the candidates that the filter cannot rule out, in a slice that it must not keep.
	// Those that are promising should lower the limit at once.
	Take(ctx context.Context, candidates []Candidate, promising bool) error
}

// Filter passes targets through ever dearer bounds. It is for one goroutine.
type Filter struct {
	vector
	search Search
	// nearest is how many the search keeps, or 0 for all within its limit.
	nearest  int
	loadWork float64
	stages   []stage
	// round holds the entries on their way through the stages. Those from outlined on have had none.
	round    []entry
	outlined int
	// rounds counts those that are finished, and leaving holds the candidates not yet given to the search.
	rounds  int
	leaving []Candidate

	prefetcher kernel.Prefetcher
	wanted     []*uint16
	expected   []*Summary
}

var filters = sync.Pool{New: func() any { return new(Filter) }}

// NewFilter returns a filter for a search that keeps so many of the nearest, or with 0 all within its limit.
// mustLoad says that the search has to fetch a target's values before it can compare them.
func NewFilter(q Query, search Search, nearest int, mustLoad bool) *Filter {
	f := filters.Get().(*Filter)
	f.reset(q)
	f.search, f.nearest, f.stages, f.rounds, f.loadWork = search, nearest, f.plan(f.stages), 0, 0
	if mustLoad {
		f.loadWork = 100_000 // about a round trip to a server
	}
	return f
}

// Release ends the use of f. The summaries that it still points to are let go when the pool is emptied.
func (f *Filter) Release() {
	f.round, f.targets, f.leaving, f.outlined, f.search, f.Query = f.round[:0], f.targets[:0], f.leaving[:0], 0, nil, Query{}
	filters.Put(f)
}

// Add offers a target. One with other channels than the query's is never ruled out.
func (f *Filter) Add(index int, s *Summary) {
	offset, step, off := f.decoding(&s.scale, 0)
	if s.channels() != len(f.Channels) {
		off = math.Inf(1)
	} else {
		if f.MinAmplitude > 0 && s.amplitude() < f.MinAmplitude {
			return
		}
		for channel := 1; channel < len(f.Channels); channel++ {
			_, _, other := f.decoding(s.scaleOf(channel), channel)
			off = max(off, other)
		}
	}
	slack := off * f.pairing(int(s.length)).terms
	if slack > math.MaxFloat32 {
		if f.search.Includes(index) {
			f.leaving = append(f.leaving, Candidate{index, int(s.length), 0, math.Inf(1)})
		}
		return
	}
	f.round = append(f.round, entry{slack: float32(slack), slot: int32(len(f.targets)), length: s.length})
	f.targets = append(f.targets, target{s, index, offset, step})
}

// Sift rules out what the outlines can of the targets added since the last call. Once enough are left, or
// at the end, it takes those through the other stages, and gives the search what remains.
func (f *Filter) Sift(ctx context.Context, end bool) error {
	if err := f.handOver(ctx, false); err != nil {
		return err
	}
	left, err := f.pass(ctx, &f.stages[0], f.round[f.outlined:])
	if err != nil {
		return err
	}
	count := f.outlined
	for _, e := range left {
		if t := &f.targets[e.slot]; f.search.Includes(t.index) {
			e.slot = int32(count)
			f.targets[count], f.round[count] = *t, e
			count++
		}
	}
	if f.rounds > 0 {
		f.prefetchCodes(f.targets[f.outlined:count])
	}
	f.round, f.targets, f.outlined = f.round[:count], f.targets[:count], count
	// A larger round fills the vectors of the last stages. A smaller one stays in the processor's cache.
	const leastRound = 512
	if count == 0 || !end && count < leastRound {
		return nil
	}
	err = f.finishRound(ctx, f.round)
	f.round, f.targets, f.outlined = f.round[:0], f.targets[:0], 0
	f.rounds++
	return err
}
