package bounds

import (
	"context"
	"math"
	"slices"
	"sync"
	"unsafe"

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
	round      []entry
	outlined   int
	rounds     int
	leaving    []Candidate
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

// prefetchCodes is for large searches, in which the codes are far apart in memory. Once a few
// lines have been read, the processor fetches the rest by itself.
func (f *Filter) prefetchCodes(targets []target) {
	f.wanted = f.wanted[:0]
	for i := range targets {
		f.wanted = append(f.wanted, &targets[i].summary.codes[0])
	}
	kernel.Prefetch(&f.prefetcher, kernels, f.wanted, 0, min(ceilDiv(f.length, kernel.CodeBlock), 8))
}

// Prefetch asks for the cache line behind each pointer, which a later call of Add will need.
func Prefetch[T any](f *Filter, pointers []*T) {
	kernel.Prefetch(&f.prefetcher, kernels, pointers, 0, 1)
}

// Expect is Prefetch for up to so many summaries, of which any may be nil.
func (f *Filter) Expect(count int, summary func(i int) *Summary) {
	f.expected = f.expected[:0]
	for i := range count {
		f.expected = append(f.expected, summary(i))
	}
	from := unsafe.Offsetof(Summary{}.scale)
	if f.meansFor > 0 {
		from = 0
	}
	kernel.Prefetch(&f.prefetcher, kernels, f.expected, int(from), 2)
}

func (f *Filter) finishRound(ctx context.Context, round []entry) (err error) {
	last := len(f.stages) - 1
	// spent is the work that has gone into the order of the entries since the last seeds.
	spent := f.workOn(round, &f.stages[0])
	for i := 1; i <= last && len(round) > 0; i++ {
		s := &f.stages[i]
		if f.wantsSeeds() {
			if count, work := f.seeds(round); i == last || spent+f.workOn(round, s) >= work {
				if round, err = f.seed(ctx, round, count); err != nil {
					return err
				}
				spent = 0
			}
		}
		spent += f.workOn(round, s)
		if i == last {
			return f.finish(ctx, round, false)
		}
		if round, err = f.pass(ctx, s, round); err != nil {
			return err
		}
	}
	return nil
}

func (f *Filter) handOver(ctx context.Context, promising bool) error {
	if len(f.leaving) == 0 {
		return nil
	}
	err := f.search.Take(ctx, f.leaving, promising)
	f.leaving = f.leaving[:0]
	return err
}

// seed takes so many of the most promising entries straight to the end, so that the limit falls early.
// It returns the others that are within it.
func (f *Filter) seed(ctx context.Context, round []entry, count int) ([]entry, error) {
	selectLeast(round, count)
	err := f.finish(ctx, round[:count], true)
	others := round[count:]
	return others[:f.keepWithin(others, others)], err
}

// selectLeast moves the entries with the least sums to the front.
func selectLeast(round []entry, count int) {
	if count > 2*kernel.MaxLanes {
		slices.SortFunc(round, func(a, b entry) int { return int(math.Float32bits(a.sum)) - int(math.Float32bits(b.sum)) })
		return
	}
	for i := 1; i < len(round) && count < len(round); i++ {
		e, at := round[i], min(i, count-1)
		if e.sum >= round[at].sum && i > at {
			continue
		}
		round[i] = round[at]
		for ; at > 0 && round[at-1].sum > e.sum; at-- {
			round[at] = round[at-1]
		}
		round[at] = e
	}
}

// pass takes the round through a stage, and returns the entries that are left.
func (f *Filter) pass(ctx context.Context, s *stage, round []entry) ([]entry, error) {
	if s.method != outlines {
		sortByLength(round)
	}
	kept := 0
	for rest := round; len(rest) > 0; {
		group, of := f.nextGroup(s, rest)
		rest = rest[len(group):]
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if !f.pays(s, of, len(group)) || f.run(s, group, of, f.abandonAbove(s, group, of)) {
			kept += f.keepWithin(round[kept:], group)
		}
	}
	return round[:kept], nil
}

// finish takes the round through the last stage, and gives the search what is left. It does so
// after each vector, whose upper bounds may lower the limit for the next.
func (f *Filter) finish(ctx context.Context, round []entry, promising bool) error {
	s := &f.stages[len(f.stages)-1]
	sortByLength(round)
	for len(round) > 0 {
		group, of := f.nextGroup(s, round)
		round = round[len(group):]
		if err := ctx.Err(); err != nil {
			return err
		}
		runs := f.pays(s, of, len(group))
		if !runs || f.run(s, group, of, f.abandonAbove(s, group, of)) {
			for _, e := range group[:f.keepWithin(group, group)] {
				f.leaving = append(f.leaving, f.candidate(e, runs && f.ownsWindow(e, of)))
			}
		}
		if runs && !promising || len(round) == 0 {
			if err := f.handOver(ctx, promising); err != nil {
				return err
			}
		}
	}
	return nil
}

// nextGroup returns the first entries that can share a vector.
func (f *Filter) nextGroup(s *stage, round []entry) ([]entry, shape) {
	for count := min(kernel.LanesOf[float32](kernels), len(round)); ; count-- {
		of := f.shapeOf(round[:count])
		if s.method == outlines || of.pointsPerCode == 1 || pointsPerCode(of.shortest, len(f.Channels)) == of.pointsPerCode {
			return round[:count], of
		}
	}
}

// sortByLength makes the targets of one vector alike.
func sortByLength(round []entry) {
	for k := 1; k < len(round); k++ {
		if round[k].length < round[k-1].length {
			slices.SortFunc(round, func(a, b entry) int { return int(a.length - b.length) })
			return
		}
	}
}

// abandonAbove returns a sum that puts the whole group beyond the limit.
func (f *Filter) abandonAbove(s *stage, group []entry, of shape) float32 {
	if s.method < runs {
		return 0
	}
	var slack uint32
	for l := range group {
		slack = max(slack, math.Float32bits(group[l].slack))
	}
	t := f.threshold(f.search.Limit(of.longest), of.longest)
	t.perPrecision = max(t.perPrecision, 1/f.pairing(of.shortest).precision)
	if sum := t.greatest(math.Float32frombits(slack)) * (1 + 0x1p-20); sum < math.MaxFloat32 {
		return float32(sum)
	}
	return float32(math.Inf(1))
}

// keepWithin copies the entries that are within the limit, and counts them. to may overlap from, but not begin after it.
func (f *Filter) keepWithin(to, from []entry) (count int) {
	var t threshold
	length := int32(0)
	for _, e := range from {
		if e.length != length {
			length, t = e.length, f.threshold(f.search.Limit(int(e.length)), int(e.length))
		}
		to[count] = e
		// Written so that it compiles without a branch, which could not be predicted.
		within := 0
		if float64(e.sum) <= t.greatest(e.slack) {
			within = 1
		}
		count += within
	}
	return count
}
