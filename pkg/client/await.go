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

// put is a call of Put. Its follower's lock guards it.
type put struct {
	follower *follower
	series   []messages.Series
	subjects []string // of the series' features
	// revisions is nil until the series are sent. What the follower reads before that is kept in early.
	revisions []uint64
	early     []outcome
	// awaited is the revision that each subject has yet to reach.
	awaited map[string]uint64
	// absent says that the last look found no extractor.
	absent bool
	done   chan error
}

// outcome is a revision that was stored on a subject, or was rejected.
type outcome struct {
	subject  string
	revision uint64
	rejected *messages.Error
}

// sent starts the wait for each series' revision, or a newer one.
func (p *put) sent(revisions []uint64) {
	p.follower.mu.Lock()
	defer p.follower.mu.Unlock()
	p.revisions, p.awaited = revisions, make(map[string]uint64, len(revisions))
	for i, subject := range p.subjects {
		p.awaited[subject] = revisions[i]
	}
	for _, o := range p.early {
		p.note(o)
	}
	p.early = nil
}

func (p *put) note(o outcome) {
	switch {
	case p.revisions == nil:
		p.early = append(p.early, o)
	case o.rejected != nil:
		if i, ours := slices.BinarySearch(p.revisions, o.revision); ours {
			p.finish(&SeriesError{Index: i, ID: p.series[i].ID, Err: o.rejected})
		}
	case o.revision >= p.awaited[o.subject]:
		delete(p.awaited, o.subject)
		if len(p.awaited) == 0 {
			p.finish(nil)
		}
	}
}

// finish ends the call. Only the first result counts.
func (p *put) finish(err error) {
	select {
	case p.done <- err:
	default:
	}
}

// idle takes two looks to give up, so that an extractor that is restarting is not missed.
func (p *put) idle(absent bool) {
	if absent && p.absent {
		p.finish(fmt.Errorf("%w: %d series stay queued until an extractor starts", ErrNoWorker, len(p.awaited)))
	}
	p.absent = absent && p.revisions != nil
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
