package bounds

import (
	"context"
	"math"
	"slices"

	"github.com/sdtw/sdtw/internal/kernel"
)

// finishRound takes the entries that the outlines have left through the other stages.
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
