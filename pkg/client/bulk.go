package client

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// A server keeps each block of features that has been read in memory for ten seconds, which in a bulk load is
// gigabytes, and slows it. So a large Put that has the queue to itself counts the writes in place of reading them.
const bulkSeries, bulkPoll = 1000, 20 * time.Millisecond

// progress is the state of the streams that a Put depends on, at about one moment.
type progress struct{ queue, features, rejected *jetstream.StreamInfo }

func (c *Client) progress(ctx context.Context) (p progress, err error) {
	// In this order, an empty queue means that the others have all that came of it.
	if p.queue, err = c.store.Info(ctx, store.Series); err != nil {
		return p, err
	}
	if p.features, err = c.store.Info(ctx, store.Features); err != nil {
		return p, err
	}
	p.rejected, err = c.store.Info(ctx, store.Rejected)
	return p, err
}

// countWrites waits until a call's series have left the queue. If they were its only ones, and each has made a
// write, all are stored, and it returns where the features then ended. In any other case it reports false.
// It assumes that only extractors write features.
func (f *follower) countWrites(ctx context.Context, p *put, before progress) (end uint64, stored bool) {
	s, count := f.client.store, uint64(len(p.series))
	last, moved := before.queue.State, time.Now()
	wantLast, wantEnd := last.LastSeq+count, before.features.State.LastSeq+count
	for len(f.shared) == 0 && time.Since(moved) < store.Idle && store.Sleep(ctx, bulkPoll) == nil {
		queue, err := s.Info(ctx, store.Series)
		if err != nil || queue.State.LastSeq > wantLast {
			break
		}
		if queue.State.LastSeq != last.LastSeq || queue.State.Msgs != last.Msgs {
			last, moved = queue.State, time.Now()
		}
		if last.Msgs > 0 || last.LastSeq < wantLast || f.lastRevision(p) != wantLast {
			continue
		}
		now, err := f.client.progress(ctx)
		if err != nil || now.features.State.LastSeq != wantEnd || !now.features.Created.Equal(before.features.Created) ||
			now.rejected.State.LastSeq != before.rejected.State.LastSeq {
			break
		}
		// Or one of those writes might be that of a later series.
		queue, err = s.Info(ctx, store.Series)
		return wantEnd, err == nil && queue.State.LastSeq == wantLast
	}
	return 0, false
}

// lastRevision is 0 until a call's series are sent.
func (f *follower) lastRevision(p *put) uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	if p.revisions == nil {
		return 0
	}
	return p.revisions[len(p.revisions)-1]
}
