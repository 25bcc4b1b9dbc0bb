package matcher

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/band"
)

const (
	// loaders overlap the round trips for series that are not cached.
	loaders = 8
	// Reading a whole collection pays for at least sweepLeast missing series, if
	// they are at least one in sweepShare of it.
	sweepLeast, sweepShare = 64, 4
	// guidedGrid is the size from which the salient band is more than the whole grid.
	guidedGrid = 1e6
)

// aids is what comparing the query with a target of that length makes both keep.
func (r *request) aids(length int) catalog.Use {
	switch kind := r.options.Band; {
	case !kind.UsesFeatures(), kind == "" && r.options.K > 0:
		return 0
	case kind != "" && kind != band.Salient:
		return catalog.Paper
	case float64(r.query.length())*float64(length) < guidedGrid:
		return 0
	}
	return catalog.Salient
}

func (r *request) use(length int) catalog.Use { return r.aids(length).Under(r.options.Normalize) }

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
			err = s.obtain(ctx, o, s.use(o.length()))
		}
	}
	return err
}

func (s *search) loadQuery(ctx context.Context) error {
	if s.query.series != nil {
		return nil
	}
	aids := s.aids(s.longest)
	if s.options.Band == band.SakoeChiba || s.options.Band == band.Itakura {
		aids = catalog.Fixed
	}
	if err := s.obtain(ctx, &s.query, aids.Under(s.options.Normalize)); err != nil || s.query.fault == nil {
		return err
	}
	return s.query.fault
}

// gather adds every target: first those at hand, and then those in the stream.
func (s *search) gather(ctx context.Context) error {
	var missing []int
	hits := 0
	for i := range s.targets {
		if o := &s.targets[i]; o.series == nil && o.fault == nil {
			if !s.cached(o, s.use(o.length())) {
				missing = append(missing, i)
				continue
			}
			hits++
		}
		if err := s.add(ctx, i); err != nil {
			return err
		}
	}
	s.bus.Metrics.Cache(hits, len(missing))
	if len(missing) >= sweepLeast && len(missing)*sweepShare >= s.catalog.Count(s.Collection) {
		var err error
		if missing, err = s.sweep(ctx, missing); err != nil {
			return err
		}
	}
	for len(missing) > 0 {
		n := 1
		for held := s.held + s.heft(&s.targets[missing[0]]); n < len(missing) && held < s.chunkRoom(); n++ {
			held += s.heft(&s.targets[missing[n]])
		}
		if err := s.fetch(ctx, missing[:n]); err != nil {
			return err
		}
		missing = missing[n:]
	}
	return nil
}

// sweep adds the targets that one pass over the collection brings, and returns the rest.
func (s *search) sweep(ctx context.Context, missing []int) ([]int, error) {
	wanted, place := make(map[*catalog.Entry]catalog.Use, len(missing)), make(map[*catalog.Entry]int, len(missing))
	for _, i := range missing {
		e := s.targets[i].entry
		wanted[e], place[e] = s.use(e.Length), i
	}
	err := s.catalog.Sweep(ctx, s.Collection, wanted, func(e *catalog.Entry, series *catalog.Series) error {
		s.targets[place[e]].take(series)
		return s.add(ctx, place[e])
	})
	return slices.DeleteFunc(missing, func(i int) bool {
		_, left := wanted[s.targets[i].entry]
		return !left && place[s.targets[i].entry] == i // a request may name a series twice
	}), err
}

// fetch loads some targets one by one, and adds them.
func (s *search) fetch(ctx context.Context, targets []int) error {
	group, loading := errgroup.WithContext(ctx)
	group.SetLimit(loaders)
	for _, i := range targets {
		o := &s.targets[i]
		group.Go(func() (err error) {
			// No middleware guards this goroutine.
			defer func() {
				if v := recover(); v != nil {
					err = fmt.Errorf("panic while loading %q: %v", o.id, v)
				}
			}()
			return s.load(loading, o, s.use(o.length()))
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, i := range targets {
		if err := s.add(ctx, i); err != nil {
			return err
		}
	}
	return nil
}

func (m *matcher) obtain(ctx context.Context, o *operand, use catalog.Use) error {
	if m.cached(o, use) {
		m.bus.Metrics.Cache(1, 0)
		return nil
	}
	m.bus.Metrics.Cache(0, 1)
	return m.load(ctx, o, use)
}

func (m *matcher) cached(o *operand, use catalog.Use) bool {
	series := m.catalog.Cached(o.entry, use)
	if series != nil {
		o.take(series)
	}
	return series != nil
}

// load fetches an operand's series. A fault of that series stays with the operand.
func (m *matcher) load(ctx context.Context, o *operand, use catalog.Use) error {
	series, err := m.catalog.Load(ctx, o.entry, use)
	if fault, ok := errors.AsType[*messages.Error](err); ok {
		o.fault = fault
		return nil
	}
	if err == nil {
		o.take(series)
	}
	return err
}
