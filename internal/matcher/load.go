package matcher

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/messages"
)

// loaders overlap the round trips for series that are not cached.
const loaders = 8

// loadAhead reads the series of a small request before it takes a worker, which
// would otherwise spend longer on round trips than on the comparison.
func (s *search) loadAhead(ctx context.Context) error {
	const mostTargets, mostValues = 4, 1 << 14
	large := func(o operand) bool { return o.values() > mostValues }
	if len(s.targets) > mostTargets || large(s.query) || slices.ContainsFunc(s.targets, large) {
		return nil
	}
	err := s.loadQuery(ctx)
	for i := range s.targets {
		if o := &s.targets[i]; err == nil && o.entry != nil {
			err = s.obtain(ctx, o)
		}
	}
	return err
}

func (s *search) loadQuery(ctx context.Context) error {
	if s.query.series != nil {
		return nil
	}
	if err := s.obtain(ctx, &s.query); err != nil || s.query.fault == nil {
		return err
	}
	return s.query.fault
}

// loadAll gives each operand its series or a fault, and then calls each: first for those in memory, and
// then for those in the stream.
func (s *search) loadAll(ctx context.Context, operands []operand, each func(i int) error) error {
	var missing []int
	hits := 0
	for i := range operands {
		if o := &operands[i]; o.series == nil && o.fault == nil {
			o.series = s.catalog.Cached(o.entry)
			if o.series == nil {
				missing = append(missing, i)
				continue
			}
			hits++
		}
		if err := each(i); err != nil {
			return err
		}
	}
	s.metrics.hits.Add(float64(hits))
	s.metrics.misses.Add(float64(len(missing)))
	if s.catalog.WorthAPass(s.Collection, len(missing)) {
		var err error
		if missing, err = s.scan(ctx, operands, missing, each); err != nil {
			return err
		}
	}
	// In about the order of the stream, so that the server loads each of its blocks once.
	slices.SortFunc(missing, func(a, b int) int { return cmp.Compare(operands[a].entry.Revision, operands[b].entry.Revision) })
	for len(missing) > 0 {
		n := 1
		for held := s.held + s.chunkValues(&operands[missing[0]]); n < len(missing) && held < s.chunkLimit(); n++ {
			held += s.chunkValues(&operands[missing[n]])
		}
		if err := s.fetch(ctx, operands, missing[:n], each); err != nil {
			return err
		}
		missing = missing[n:]
	}
	return nil
}

// scan takes the missing operands that one pass over the collection brings, and returns the rest.
func (s *search) scan(ctx context.Context, operands []operand, missing []int, each func(int) error) ([]int, error) {
	// A request may name a series twice. The pass then brings it for the later target.
	wanted, brought := make(map[*catalog.Entry]int, len(missing)), make([]bool, len(operands))
	for _, i := range missing {
		wanted[operands[i].entry] = i
	}
	err := s.catalog.LoadMany(ctx, s.Collection, wanted, func(i int, series *catalog.Series) error {
		operands[i].series, brought[i] = series, true
		return each(i)
	})
	return slices.DeleteFunc(missing, func(i int) bool { return brought[i] }), err
}

// fetch loads the missing operands one by one.
func (s *search) fetch(ctx context.Context, operands []operand, missing []int, each func(int) error) error {
	group, loading := errgroup.WithContext(ctx)
	group.SetLimit(loaders)
	for _, i := range missing {
		group.Go(func() (err error) {
			defer bus.Recover(&err) // no middleware guards this goroutine
			return s.load(loading, &operands[i])
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, i := range missing {
		if err := each(i); err != nil {
			return err
		}
	}
	return nil
}

func (m *matcher) obtain(ctx context.Context, o *operand) error {
	o.series = m.catalog.Cached(o.entry)
	if o.series != nil {
		m.metrics.hits.Inc()
		return nil
	}
	m.metrics.misses.Inc()
	return m.load(ctx, o)
}

// load reads an operand's series. A fault of that series stays with the operand.
func (m *matcher) load(ctx context.Context, o *operand) (err error) {
	o.series, err = m.catalog.Load(ctx, o.entry)
	if fault, ok := errors.AsType[*messages.Error](err); ok {
		o.fault = fault
		return nil
	}
	return err
}
