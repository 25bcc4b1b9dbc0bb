package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

const (
	// livePatience is how long the extractors may be behind, or the server silent, before a count is given up.
	livePatience = 10 * time.Second
	// liveStale is the watchers' default --expire, after which they would have deleted a window.
	liveStale = time.Hour
)

// countSeries returns how many series of the live collection each pattern selects. Where that
// collection cannot tell what is watched, it says why in a note and returns nil.
func (f *natsFlags) countSeries(ctx context.Context, console *daemon.Console, patterns ...messages.Pattern) []int {
	if len(patterns) == 0 {
		return nil
	}
	var keys []labels.Key
	err := f.withStore(console, func(s *store.Store) (err error) {
		keys, err = liveKeys(ctx, s)
		return err
	})
	counts := make([]int, len(patterns))
	for i, p := range patterns {
		selector, fault := labels.NewSelector(p.Match, p.Selector)
		err = cmp.Or(err, fault)
		for _, key := range keys {
			if selector.Matches(key) {
				counts[i]++
			}
		}
	}
	if err != nil {
		console.Note("the number of series is unknown: %v", err)
		return nil
	}
	if slices.Contains(counts, 0) {
		console.Note("a count of 0 means none of the %d series in the collection live, which a new series can take minutes to reach", len(keys))
	}
	return counts
}

// liveKeys takes over the connection's error handler.
func liveKeys(ctx context.Context, s *store.Store) ([]labels.Key, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// A request that the server refuses gets no answer, and would be tried again.
	s.Conn.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { cancel(err) })
	silence := time.AfterFunc(livePatience, func() { cancel(errors.New("the server does not answer")) })
	defer silence.Stop()

	queue, err := s.Info(ctx, store.Series)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	if age := queue.TimeStamp.Sub(queue.State.FirstTime); queue.State.Msgs > 0 && age > livePatience {
		return nil, fmt.Errorf("the extractors, which keep the collection live, are %v behind", age.Round(time.Second))
	}
	windows := map[string]labels.Key{}
	var changed time.Time
	_, err = s.ScanMessages(ctx, messages.Live, true, func(m store.Stored) error {
		silence.Reset(livePatience)
		window, err := s.Summary(ctx, m)
		delete(windows, window.ID)
		if err == nil && !window.Deleted {
			changed = m.Time
			windows[window.ID], err = liveKey(ctx, s, window.ID)
		}
		if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrUnreadable) {
			delete(windows, window.ID)
			return nil
		}
		return err
	})
	switch age := queue.TimeStamp.Sub(changed); {
	case err != nil:
		return nil, cmp.Or(context.Cause(ctx), err)
	case len(windows) == 0:
		return nil, errors.New("the collection live is empty; it needs samples, an extractor, and --live-points above 0")
	case age > liveStale:
		return nil, fmt.Errorf("the collection live has not changed for %v", age.Round(time.Minute))
	}
	return slices.Collect(maps.Values(windows)), nil
}

// liveKey reads the labels from an id. Only an id that was cut needs its window fetched.
func liveKey(ctx context.Context, s *store.Store, id string) (labels.Key, error) {
	key, err := labels.FromMap(labels.ParseID(id))
	if err == nil && key.ID() == id {
		return key, nil
	}
	window, err := s.Load(ctx, messages.Live, id, false)
	if err != nil {
		return "", err
	}
	name := window.Labels[labels.Name]
	delete(window.Labels, labels.Name)
	if key, err = labels.FromMap(name, window.Labels); err != nil {
		return "", store.ErrNotFound // no watcher put it there
	}
	return key, nil
}
