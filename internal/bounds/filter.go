package bounds

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/sdtw/sdtw/internal/kernel"
)

// Candidate is a target that has not been ruled out.
type Candidate struct {
	Index int
	// The distance is from Lower to Upper.
	Lower, Upper float64

	summary *Summary
	length  int
	// offset and step decode the first channel.
	offset, step float32
	// Rounding the values changes a distance by at most slack, in the query's units.
	// Adding in float32 raises a sum by less than multiplying it by precision lowers it.
	slack, precision float64
}

// Length is that of the target.
func (c *Candidate) Length() int { return c.length }

// Search is what a Filter works for.
type Search interface {
	// Limit is the greatest distance that a target of up to that length may have, and still be wanted.
	Limit(length int) float64
	// Includes reports whether a target is searched at all. Most are ruled out without asking.
	Includes(index int) bool
	// Take is given the candidates that the filter cannot rule out. Those that are promising should lower
	// the limit at once.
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
	// round holds the candidates on their way through the stages. Those from outlined on have had none.
	round    []Candidate
	outlined int
	rounds   int
	least    []float64
	// last is what all targets of the latest length share.
	last struct {
		length, outlineRun int
		terms, precision   float64
		outlineWindow      kernel.Window
	}
}

var filters = sync.Pool{New: func() any { return new(Filter) }}

// NewFilter returns a filter for a search that keeps so many of the nearest, or with 0 all within its limit.
// mustLoad says that the search has to fetch a target's values before it can compare them.
func NewFilter(q Query, search Search, nearest int, mustLoad bool) *Filter {
	f := filters.Get().(*Filter)
	f.reset(q)
	f.search, f.nearest, f.stages, f.rounds, f.last.length, f.loadWork = search, nearest, f.plan(f.stages), 0, 0, 0
	if mustLoad {
		f.loadWork = 100_000 // about a round trip to a server
	}
	return f
}

// Release ends the use of f.
func (f *Filter) Release() {
	// A pooled filter must not keep the series alive.
	clear(f.round[:cap(f.round)])
	clear(f.coded[:])
	f.round, f.outlined, f.search, f.Query = f.round[:0], 0, nil, Query{}
	filters.Put(f)
}

// Add offers a target. One with other channels than the query's is never ruled out.
func (f *Filter) Add(index int, s *Summary) {
	if int(s.length) != f.last.length {
		f.setLength(int(s.length))
	}
	offset, step, off := f.decoding(&s.scale, 0)
	if s.channels > 1 || len(f.Channels) > 1 {
		off = f.offAll(s, off)
	}
	f.round = append(f.round, Candidate{})
	c := &f.round[len(f.round)-1]
	c.Index, c.Upper, c.summary, c.length, c.offset, c.step = index, math.Inf(1), s, int(s.length), offset, step
	c.slack, c.precision = off*f.last.terms, f.last.precision
}

func (f *Filter) offAll(s *Summary, off float64) float64 {
	if int(s.channels) != len(f.Channels) {
		return math.Inf(1)
	}
	for channel := 1; channel < len(f.Channels); channel++ {
		_, _, other := f.decoding(s.scaleOf(channel), channel)
		off = max(off, other)
	}
	return off
}

func (f *Filter) setLength(m int) {
	n, channels, last := f.length, len(f.Channels), &f.last
	// A path has fewer than n+m cells. By the triangle inequality, moving each of
	// its differences by 1 changes its distance by no more than that of so many ones.
	last.length, last.terms, last.outlineRun = m, f.Cost.Distance(float64(n+m)*float64(channels)), min(n, m)/outlineRuns
	// No stage adds up more terms than the two series have codes.
	added := float64(n/pointsPerCode(n, channels)+m/pointsPerCode(m, channels)+kernel.CodeBlock) * float64(channels)
	last.precision = max(1-float64(added*0x1p-23), 0)
	last.outlineWindow = outlineWindow(f.Window(m), n, m)
}

// Sift rules out what the outlines can of the targets added since the last call. Once enough are left, or
// at the end, it takes those through the other stages, and gives the search what remains.
func (f *Filter) Sift(ctx context.Context, end bool) error {
	kept, lanes := f.round[:f.outlined], kernel.LanesOf[float32](kernels)
	for group := range slices.Chunk(f.round[f.outlined:], lanes) {
		limit := f.outlines(group)
		for l := range group {
			if c := &group[l]; c.Lower <= limit && f.search.Includes(c.Index) {
				kept = append(kept, *c)
			}
		}
	}
	f.round, f.outlined = kept, len(kept)
	// A larger round fills the vectors of the last stages. A smaller one stays in the processor's cache.
	const leastRound = 512
	if len(kept) == 0 || !end && len(kept) < leastRound {
		return nil
	}
	f.round, f.outlined = kept[:0], 0
	f.rounds++
	return f.finishRound(ctx, kept)
}

// outlines sets the first bounds, and returns the limit for them.
func (f *Filter) outlines(group []Candidate) (limit float64) {
	var w kernel.Window
	var weights [kernel.MaxLanes]float64
	longest := 0
	for l := range group {
		c, coded := &group[l], &f.coded[l]
		if c.length != f.last.length {
			f.setLength(c.length)
		}
		w, weights[l], longest = w.Join(f.last.outlineWindow), float64(f.last.outlineRun), max(longest, c.length)
		coded.Codes, coded.Offset, coded.Step = c.summary.outline[:], c.offset, c.step
	}
	if f.length >= outlineRuns {
		kernel.DecodeRanges(&f.ranged, kernels, outlineRuns, f.coded[:len(group)])
		f.batch.Run(f.Cost, f.outline, &f.ranged, w, float32(math.Inf(1)))
		for l := range group {
			f.raise(&group[l], weights[l]*float64(f.batch.Sum(l, outlineRuns)))
		}
	}
	return f.search.Limit(longest)
}

var tuneSeeds = 2
var tuneGain = 1.0

func (f *Filter) finishRound(ctx context.Context, round []Candidate) (err error) {
	// The kernels cannot take a target with other channels, and no bound helps where the slack is infinite.
	if bounded := partition(round, func(c *Candidate) bool { return !math.IsInf(c.slack, 1) }); bounded < len(round) {
		if err := f.search.Take(ctx, round[bounded:], false); err != nil {
			return err
		}
		round = round[:bounded]
	}
	seeds, last, fresh := 0, len(f.stages)-1, true
	for i := 0; i <= last && len(round) > 0; i++ {
		if f.nearest > 0 && fresh && (f.rounds == 1 && seeds < tuneSeeds || math.IsInf(f.search.Limit(math.MaxInt32), 1)) {
			seeds++
			if round, err = f.seed(ctx, round); err != nil {
				return err
			}
		}
		s := &f.stages[i]
		s.tried, s.ruledOut = s.tried*0.9, s.ruledOut*0.9
		tried := s.tried
		if round, err = f.pass(ctx, i, round); err != nil {
			return err
		}
		fresh = s.tried > tried
	}
	return f.search.Take(ctx, round, false)
}

// partition moves the candidates that satisfy first to the front, and counts them.
func partition(round []Candidate, first func(*Candidate) bool) (count int) {
	for i := range round {
		if first(&round[i]) {
			if i != count {
				round[count], round[i] = round[i], round[count]
			}
			count++
		}
	}
	return count
}

// ByLower orders candidates by their lower bounds.
func ByLower(a, b Candidate) int { return cmp.Compare(a.Lower, b.Lower) }

// seed takes the most promising candidates straight to the end, so that the limit falls early.
// It returns the others.
func (f *Filter) seed(ctx context.Context, round []Candidate) ([]Candidate, error) {
	last, lanes := len(f.stages)-1, kernel.LanesOf[float32](kernels)
	count := min(f.nearest, len(round))
	if f.worthAll(last, f.shapeOf(round[:1]), lanes/4+count) {
		count = min(ceilDiv(count, lanes)*lanes, len(round))
	}
	f.selectLeast(round, count)
	seeds, err := f.pass(ctx, last, round[:count])
	if err != nil {
		return nil, err
	}
	return round[count:], f.search.Take(ctx, seeds, true)
}

// selectLeast moves the candidates with the least bounds to the front.
func (f *Filter) selectLeast(round []Candidate, count int) {
	if count == len(round) {
		return
	}
	least := f.least[:0]
	for i := range round {
		lower, at := round[i].Lower, len(least)
		if at < count {
			least = append(least, 0)
		} else if at--; lower >= least[at] {
			continue
		}
		for ; at > 0 && least[at-1] > lower; at-- {
			least[at] = least[at-1]
		}
		least[at] = lower
	}
	f.least = least
	under := partition(round, func(c *Candidate) bool { return c.Lower < least[count-1] })
	partition(round[under:], func(c *Candidate) bool { return c.Lower == least[count-1] })
}

// pass takes the round through one stage, as far as that pays, and returns the candidates that are left.
func (f *Filter) pass(ctx context.Context, i int, round []Candidate) ([]Candidate, error) {
	s, lanes := &f.stages[i], kernel.LanesOf[float32](kernels)
	round = f.within(round[:0], round)
	byLength := func(a, b Candidate) int { return a.length - b.length }
	for k := 1; k < len(round); k++ {
		if round[k].length < round[k-1].length {
			slices.SortFunc(round, byLength)
			break
		}
	}
	kept := round[:0]
	for len(round) > 0 {
		count := min(lanes, len(round))
		for pointsPerCode(round[count-1].length, len(f.Channels)) != pointsPerCode(round[0].length, len(f.Channels)) {
			count--
		}
		group, of := round[:count], f.shapeOf(round[:count])
		round = round[count:]
		limit := f.search.Limit(of.longest)
		if !f.pays(i, of, count, len(kept)+count+len(round), limit) {
			kept = append(kept, group...)
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f.run(s, group, of, limit)
		before := len(kept)
		kept = f.within(kept, group)
		s.tried, s.ruledOut = s.tried+float64(count), s.ruledOut+float64(count-(len(kept)-before))
		Stats[s.method][s.level] += count
		Batches[s.method][s.level]++
	}
	return kept, nil
}

var Stats, Batches [8][32]int

// within appends the candidates that are within the limit.
func (f *Filter) within(kept, candidates []Candidate) []Candidate {
	length, limit := 0, 0.0
	for i := range candidates {
		c := &candidates[i]
		if c.length != length {
			length, limit = c.length, f.search.Limit(c.length)
		}
		if c.Lower <= limit {
			kept = append(kept, *c)
		}
	}
	return kept
}

// pays reports whether stage i is likely to save more work than it takes, on count of the total that are left.
func (f *Filter) pays(i int, of shape, count, total int, limit float64) bool {
	s, last := &f.stages[i], len(f.stages)-1
	if !f.worthAll(i, of, count) {
		return false
	}
	if i == last && f.nearest > 0 {
		return true
	}
	if math.IsInf(limit, 1) && f.nearest == 0 {
		return false
	}
	lanes := kernel.LanesOf[float32](kernels)
	if i < last && total <= lanes && s.work > tuneFew*f.stages[last].work && f.worthAll(last, of, total) {
		return false // one vector of the last stage takes them all
	}
	const trial = 32
	saved := float64(lanes) * f.distanceWork(of)
	if i < last {
		saved = min(saved, f.stages[min(i+2, last)].work)
	}
	return s.tried < trial || s.ruledOut*saved*tuneGain >= s.tried*s.work
}

var tuneFew = 0.2

// worthAll reports whether stage i takes less work than the distances of count targets would.
func (f *Filter) worthAll(i int, of shape, count int) bool {
	return f.applies(&f.stages[i], of) && f.work(&f.stages[i], of) < float64(count)*f.distanceWork(of)
}

// distanceWork estimates the time of one distance, in the unit of work. About half the cells are
// skipped under a limit, and the start and end of each row cost about as much as so many cells.
func (f *Filter) distanceWork(of shape) float64 {
	const perRow = 24
	cells := of.window.Cells(f.length, of.longest)
	return float64(float64(cells/int64(2*kernels.Lanes)+perRow*int64(f.length))*float64(len(f.Channels))) + f.loadWork
}
