package match

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sdtw/sdtw/internal/bounds"
	"github.com/sdtw/sdtw/internal/kernel"
	"github.com/sdtw/sdtw/pkg/band"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// choice is a search that keeps only some targets. Filters rule most out by their summaries. The others are
// measured in order of lower bound, so that the limit on distance falls early.
type choice struct {
	*search
	source  source
	options Options
	best    shortlist
	// trustUppers lets upper bounds lower the limit.
	trustUppers bool

	mu sync.Mutex
	// pending is the candidates that no filter could rule out. The longer they wait, the fewer are measured.
	pending []bounds.Candidate
	// pruned is how many were left when they were last held to the limit.
	pruned int
}

// nearest returns the matches that o chooses, with their paths and scores.
func (s *search) nearest(ctx context.Context, from source, o Options) ([]Match, error) {
	c, err := s.choose(ctx, from, o, o.K > 0)
	if err == nil && c.best.disappointed() {
		c, err = s.choose(ctx, from, o, false)
	}
	if err != nil {
		return nil, err
	}
	best := c.best.sorted()
	// With an open end, each match has been traced already.
	traces := o.Path && !s.open()
	var matches []Match
	var targets []*Series
	for i, m := range best {
		m.Index = i
		matches = append(matches, m.Match)
		if traces {
			targets = append(targets, m.target)
		}
	}
	if traces {
		if err := s.among(targets).traceAll(ctx, matches, true); err != nil {
			return nil, err
		}
	}
	for i := range matches {
		matches[i].Index = best[i].Index
	}
	return matches, nil
}

func (s *search) choose(ctx context.Context, from source, o Options, trustUppers bool) (*choice, error) {
	c := &choice{search: s, source: from, options: o, best: shortlist{k: o.K, order: from.compare}, trustUppers: trustUppers}
	c.best.limitBits.Store(math.Float64bits(maxDistance(s.dtwOptions)))
	// A worker takes a block of whole vectors at a time.
	const mostInBlock = 64 * sifted
	count, workers := from.count(), max(o.Workers, 1)
	block := min((count/kernel.MaxLanes/workers+1)*kernel.MaxLanes, mostInBlock)
	nearest := o.K
	if nearest >= count {
		nearest = 0 // bounds could rule out none for being further than the k-th
	}
	var next atomic.Int64
	err := s.forEach(ctx, min(workers, (count+block-1)/block), false, func(_, _, _ int) error {
		defer next.Store(int64(count)) // an error stops the other goroutines too
		f := bounds.NewFilter(s.boundsQuery(o.MinAmplitude), c, nearest, !from.inMemory())
		defer f.Release()
		for {
			from.share(&c.best)
			first := min(int(next.Add(int64(block)))-block, count)
			if first == count {
				return f.Sift(ctx, true)
			}
			for end := min(first+block, count); first < end; first += sifted {
				if err := from.offer(s, f, first, min(first+sifted, end)); err != nil {
					return err
				}
				if err := f.Sift(ctx, false); err != nil {
					return err
				}
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return c, c.measureInOrder(ctx, s, c.pending)
}

func maxDistance(o dtw.Options) float64 {
	if o.MaxDistance == nil {
		return math.Inf(1)
	}
	return *o.MaxDistance
}

func (s *search) boundsQuery(minAmplitude float64) bounds.Query {
	n, kind, o := s.query.values.Len(), s.bandOptions.Kind, &s.dtwOptions
	return bounds.Query{
		Channels: s.query.values.Channels(), Z: s.normalize == Z, Factors: s.factors, PerPoint: o.PerPoint, MinAmplitude: minAmplitude,
		Cost:        kernel.Cost{Abs: o.Cost == dtw.Abs, Penalty: o.Penalty, OpenBegin: o.OpenBegin, OpenEnd: o.OpenEnd},
		WholeWindow: kind == band.Full || kind == band.SakoeChiba,
		Window: func(m int) (w kernel.Window) {
			w.Below, w.Above = s.bandOptions.Reach(n, m)
			return w
		},
	}
}

func (c *choice) Limit(length int) float64 { return min(c.best.limit(), c.scoreLimit(length)) }

func (c *choice) Includes(t int) bool { return c.source.includes(t) }

func (c *choice) ruledOut(candidate bounds.Candidate) bool {
	return candidate.Lower > c.Limit(candidate.Length)
}

func (c *choice) Take(ctx context.Context, candidates []bounds.Candidate, promising bool) error {
	for i := range candidates {
		if next := &candidates[i]; c.trustUppers && !math.IsInf(next.Upper, 1) {
			promising = false
			if next.Upper < c.Limit(next.Length) {
				c.best.expect(next.Upper)
			}
		}
	}
	if !promising {
		candidates = c.postpone(candidates)
	}
	if len(candidates) == 0 {
		return nil
	}
	alone := *c.search // the other workers are busy with their filters
	alone.dtwOptions.Workers = 1
	if c.source.count() <= kernel.MaxLanes {
		alone.dtwOptions.Workers = c.dtwOptions.Workers
	}
	return c.measureInOrder(ctx, &alone, candidates)
}

// postpone adds to the pending candidates, and returns them all if they have grown too many.
func (c *choice) postpone(candidates []bounds.Candidate) (due []bounds.Candidate) {
	const mostPending = 128
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pending = append(c.pending, candidates...); len(c.pending) < 2*c.pruned+kernel.MaxLanes {
		return nil
	}
	if c.pending = slices.DeleteFunc(c.pending, c.ruledOut); len(c.pending)/2-mostPending > c.best.k {
		due, c.pending = c.pending, nil
	}
	c.pruned = len(c.pending)
	return due
}

// measureInOrder gives the shortlist those candidates that are within its limit, on the workers of s.
func (c *choice) measureInOrder(ctx context.Context, s *search, candidates []bounds.Candidate) error {
	candidates = slices.DeleteFunc(candidates, c.ruledOut)
	slices.SortFunc(candidates, func(a, b bounds.Candidate) int { return cmp.Compare(a.Lower, b.Lower) })
	size := c.chunkSize(candidates, s.dtwOptions.Workers)
	return s.forEach(ctx, (len(candidates)+size-1)/size, false, func(i, _, workers int) error {
		chunk := candidates[i*size : min((i+1)*size, len(candidates))]
		if c.source.share(&c.best); chunk[0].Lower > c.best.limit() {
			return errStop
		}
		return c.measureChunk(ctx, slices.DeleteFunc(chunk, c.ruledOut), workers)
	})
}

// chunkSize is how many candidates to take at a time. Single ones let the limit fall soonest,
// but several share a call of the batch kernel, or the wait for their values.
func (c *choice) chunkSize(candidates []bounds.Candidate, workers int) int {
	switch {
	case !c.source.inMemory():
		const mostValues = 1 << 20
		longest := 1
		for _, candidate := range candidates {
			longest = max(longest, candidate.Length)
		}
		wanted := min(max(cmp.Or(c.best.k, maxBatch), lanes), maxBatch)
		return max(min(wanted, mostValues/longest/int(c.channels)), 1)
	case c.bandOptions.Kind == band.SakoeChiba:
		return min(len(candidates)/max(workers, 1)+1, lanes)
	}
	return 1
}

func (c *choice) measureChunk(ctx context.Context, chunk []bounds.Candidate, workers int) error {
	targets, err := c.source.load(ctx, c.search, chunk)
	if err != nil {
		return err
	}
	present := 0
	for t, target := range targets {
		// A loaded series may have changed since it was summarised.
		if least := c.options.MinAmplitude; target == nil || least > 0 && amplitude(target.Channels()...) < least {
			continue
		}
		if targets[present], err = c.weigh(target); err != nil {
			return err
		}
		chunk[present] = chunk[t]
		present++
	}
	s, matches := c.among(targets[:present]), make([]Match, present)
	together := s.bandOptions.Kind == band.SakoeChiba && present > 1
	if together {
		if err := s.measureStripes(ctx, 0, c.Limit(math.MaxInt32), matches); err != nil {
			return err
		}
	}
	for t, target := range s.targets {
		m, limit := &matches[t], c.Limit(target.Len())
		if !together {
			*m, err = s.measure(ctx, s.target(t), limit, workers)
			if err != nil {
				return err
			}
			m.Index = t
		}
		if m.Distance > limit {
			continue
		}
		if s.open() {
			if err := s.trace(ctx, m, c.options.Path, workers); err != nil {
				return err
			}
		}
		if s.minScore != nil && s.score(*m) < *s.minScore {
			continue
		}
		if yields, err := s.yields(ctx, *m, workers); err != nil {
			return err
		} else if yields {
			continue
		}
		s.addScores(matches[t:t+1], c.options)
		m.Index = chunk[t].Index
		if !c.options.Path {
			target = nil
		}
		c.best.add(kept{*m, target})
	}
	return nil
}
