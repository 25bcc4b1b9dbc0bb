package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/metric"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// windowAge allows for live windows being sent only now and then.
const windowAge = 5 * time.Minute

// checkTargets is for a command that takes its targets from a second set or a collection.
func checkTargets(in string, collection collectionName, r secondSetFlags) error {
	switch {
	case (in == "") == (collection == ""):
		return daemon.Misuse("give either --in or --collection")
	case collection != "" && r != (secondSetFlags{}):
		return daemon.Misuse("--in-from and the other flags for a second set need --in: a collection has only the latest version of each series, and no history")
	}
	return nil
}

// isStoredID reports whether a SET that is given with a collection names one of its series.
func isStoredID(set string) bool {
	if set == "-" || strings.HasPrefix(set, promqlPrefix) {
		return false
	}
	// An id need not be a valid path, so any other error will do.
	_, err := os.Stat(set)
	return err != nil && !errors.Is(err, fs.ErrPermission)
}

// readStored reads a stored series as the first SET. It refuses a range that goes beyond
// the series, since a live window would otherwise stand in for a longer time.
func (f *inputFlags) readStored(ctx context.Context, s *store.Store, collection, id string) (dataset.Series, error) {
	from, to, err := f.parseRange(f.From, f.To)
	if err != nil {
		return dataset.Series{}, err
	}
	stored, err := s.Load(ctx, collection, id, false)
	if errors.Is(err, store.ErrNotFound) {
		return dataset.Series{}, fmt.Errorf("%s is no such file, and no series of collection %q", id, collection)
	}
	var whole dataset.Series
	if err == nil {
		whole, err = storedSeries(stored)
	}
	if err != nil {
		return whole, fmt.Errorf("series %q: %w", id, err)
	}
	if whole.Times != nil {
		first, last, step := whole.Times[0], whole.Times[len(whole.Times)-1], time.Duration(stored.Step)
		if first.Sub(from.Time(first)) > step || to.Time(last).Sub(last) > step+windowAge {
			return whole, fmt.Errorf("collection %q has %s only %s, which is less than --from and --to ask for", collection, id, lineup.Span{First: first, Last: last})
		}
	}
	part, err := whole.Cut(from, to)
	if err != nil {
		return part, fmt.Errorf("series %q: %w", id, err)
	}
	return part, nil
}

// scanStored calls each once for every series in some slots of a collection, and counts those that cannot be read.
func scanStored(ctx context.Context, s *store.Store, collection string, slots *share.Slots, each func(dataset.Series) error) (unreadable int, err error) {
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
			one, err = storedSeries(f)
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

// storedSeries gives a series its times if it was stored with a start and a step.
func storedSeries(f *messages.Features) (dataset.Series, error) {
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
