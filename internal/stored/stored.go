// Package stored reads the series of a collection with their times, as if they came from a file.
package stored

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// windowAge allows for live windows being sent only now and then.
const windowAge = 5 * time.Minute

// RangeError is a fault in the range that was asked for.
type RangeError struct{ error }

// Load returns part of a stored series. It refuses a range that goes beyond the series,
// since a live window would otherwise stand in for a longer time.
func Load(ctx context.Context, s *store.Store, collection, id string, from, to dataset.Instant) (dataset.Series, error) {
	f, err := s.Load(ctx, collection, id, false)
	var whole dataset.Series
	if err == nil {
		whole, err = WithTimes(f)
	}
	if err != nil {
		return whole, fmt.Errorf("series %q: %w", id, err)
	}
	if whole.Times != nil {
		first, last, step := whole.Times[0], whole.Times[len(whole.Times)-1], time.Duration(f.Step)
		if first.Sub(from.Time(first)) > step || to.Time(last).Sub(last) > step+windowAge {
			return whole, RangeError{fmt.Errorf("collection %q has %s only %s, which is less than --from and --to ask for", collection, id, lineup.Span{First: first, Last: last})}
		}
	}
	part, err := whole.Cut(from, to)
	if err != nil {
		return part, RangeError{fmt.Errorf("series %q: %w", id, err)}
	}
	return part, nil
}

// Scan calls each once for every series in some slots of a collection, and counts those that cannot be read.
func Scan(ctx context.Context, s *store.Store, collection string, slots *share.Slots, each func(dataset.Series) error) (unreadable int, err error) {
	// A series that is replaced during the scan comes again.
	seen := map[string]bool{}
	inSlots := func(m store.Stored) bool {
		summary, _ := s.Summary(ctx, m)
		return slots.Has(share.SlotOf(summary.ID))
	}
	_, err = s.ScanMessages(ctx, collection, false, func(m store.Stored) error {
		if seen[m.Subject] || *slots != share.All && !inSlots(m) {
			return nil
		}
		f, err := store.DecodeFeatures(m.Body, false)
		if err == nil && f.Object != "" {
			f, err = s.Load(ctx, collection, f.ID, false)
		}
		if errors.Is(err, store.ErrNotFound) || err == nil && f.Deleted {
			return nil
		}
		seen[m.Subject] = true
		var one dataset.Series
		if err == nil {
			one, err = WithTimes(f)
		}
		switch {
		case err == nil:
			return each(one)
		case errors.Is(err, store.ErrUnreadable):
			unreadable++
			return nil
		}
		return err
	})
	return unreadable, err
}

// WithTimes gives a series its times if it was stored with a start and a step.
func WithTimes(f *messages.Features) (dataset.Series, error) {
	s := dataset.Series{ID: f.ID, Labels: f.Labels, Channels: f.Samples()}
	if len(s.Channels) == 0 || f.Length == 0 {
		return s, fmt.Errorf("%w: it has no values", store.ErrUnreadable)
	}
	for _, values := range s.Channels {
		if len(values) != f.Length {
			return s, fmt.Errorf("%w: a channel has %d values, not %d", store.ErrUnreadable, len(values), f.Length)
		}
	}
	s.Times = metric.StoredTimes(f.Start, time.Duration(f.Step), f.Trimmed, f.Length)
	return s, nil
}

// Collections counts the stored series of each collection. It reads every
// series' header, because the stream's own counts include deleted ones.
func Collections(ctx context.Context, s *store.Store) (map[string]int, error) {
	type name struct{ collection, id string }
	live := map[name]bool{}
	_, err := s.Scan(ctx, "*", func(m messages.Summary) { live[name{m.Collection, m.ID}] = !m.Deleted })
	counts := map[string]int{}
	for series, stored := range live {
		if stored {
			counts[series.collection]++
		}
	}
	return counts, err
}
