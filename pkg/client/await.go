package client

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// awaitStored returns when each series' revision, or a newer one, is stored.
func (c *Client) awaitStored(ctx context.Context, tail *store.Tail, series []messages.Series, revisions []uint64) error {
	awaited := make(map[string]uint64, len(series))
	for i, s := range series {
		awaited[c.store.Prefix.Features(s.Collection, s.ID)] = revisions[i]
	}
	for absent := false; len(awaited) > 0; {
		m, err := tail.NextOrIdle()
		if errors.Is(err, store.ErrIdle) {
			// Two looks, so that an extractor that is restarting is not missed.
			was := absent
			absent = c.noExtractor(ctx)
			if absent && was {
				return fmt.Errorf("%w: %d series stay queued until an extractor starts", ErrNoWorker, len(awaited))
			}
			continue
		}
		if err != nil {
			return err
		}
		absent = false
		if revision, ok := awaited[m.Subject]; ok {
			if summary, err := c.store.Summary(ctx, m); err == nil && summary.Revision >= revision {
				delete(awaited, m.Subject)
			}
		}
	}
	return nil
}

// noExtractor reports that nobody asks for series, or is alive to hold one.
func (c *Client) noExtractor(ctx context.Context) bool {
	consumer, err := c.store.JS.Consumer(ctx, c.store.Name(store.Series), store.Extractor)
	if err != nil {
		return errors.Is(err, jetstream.ErrConsumerNotFound)
	}
	info := consumer.CachedInfo()
	if info.NumWaiting > 0 || info.NumAckPending == 0 {
		return info.NumWaiting == 0
	}
	// What a dead extractor held stays pending until another asks for it.
	ctx, cancel := context.WithTimeout(ctx, store.Idle)
	defer cancel()
	_, err = c.store.Conn.RequestWithContext(ctx, "$SRV.PING."+c.store.ServiceName(store.Extractor), nil)
	return errors.Is(err, nats.ErrNoResponders)
}

// firstRejection returns the error of the first of our series to be rejected,
// or why it could not go on looking.
func (c *Client) firstRejection(tail *store.Tail, series []messages.Series, revisions []uint64) error {
	for {
		m, err := tail.Next()
		if err != nil {
			return err
		}
		var r messages.Rejected
		if r.Decode(m.Body) != nil || r.Subject != c.store.Prefix.Series() || r.Error == nil {
			continue
		}
		if i, ours := slices.BinarySearch(revisions, r.Sequence); ours {
			return &SeriesError{Index: i, ID: series[i].ID, Err: r.Error}
		}
	}
}
