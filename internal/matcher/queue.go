package matcher

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/pool"
	"github.com/sdtw/sdtw/messages"
)

// maxWorkerWait is how long a large queued request waits while no worker for its size comes
// free. It is then postponed, so that the small requests behind it get in and another
// matcher can start it.
const maxWorkerWait = time.Second

func (m *matcher) handleQueued(msg *message.Message) ([]*message.Message, error) {
	d, start := bus.DeliveryOf(msg), time.Now()
	r, err := m.accept(msg.Context(), msg.Payload, m.Limits.Object)
	if err != nil {
		return nil, err
	}
	r.ID, r.maxWorkerWait = requestID(r.ID, d), maxWorkerWait
	reading := time.Since(start)
	var parts [][]byte
	err = r.withTimeout(msg.Context(), d.Time, func(ctx context.Context) (err error) {
		if err = m.resolveQueued(ctx, d, r); err == nil {
			parts, err = m.answer(ctx, r, d.Attempt())
		}
		return err
	})
	if errors.Is(err, pool.ErrStalled) {
		return nil, bus.Postpone(m.backoff.next(reading))
	}
	if err != nil {
		return nil, err
	}
	return d.Result(m.bus.Prefix.Distances(r.Reply), parts...), nil
}

func (m *matcher) answerRejected(msg *message.Message, why *messages.Error) ([]*message.Message, error) {
	d := bus.DeliveryOf(msg)
	id, reply := address(msg.Payload)
	body, err := failure(requestID(id, d), why)
	return d.Result(m.bus.Prefix.Distances(reply), body), err
}

func requestID(given string, d *bus.Delivery) string {
	return cmp.Or(given, strconv.FormatUint(d.Sequence, 10))
}

// resolveQueued looks up a request's series, and waits for those that are missing.
func (m *matcher) resolveQueued(ctx context.Context, d *bus.Delivery, r *request) error {
	missing, err := m.find(ctx, r, func(ctx context.Context) error { return m.syncQueued(ctx, d, r) })
	// A first delivery waits in full however old it is: after an outage, its
	// series may still be in their own queue.
	switch {
	case err != nil || len(missing) == 0 || m.Wait <= 0:
	case m.waiting.TryAcquire(heldSize(r.bytes)):
		defer m.waiting.Release(heldSize(r.bytes))
		return d.WaitIdle(ctx, func(ctx context.Context) error { return m.await(ctx, r, missing) })
	case d.Tries == 1 || time.Since(d.Time) < m.Wait:
		return bus.Postpone(m.Wait) // no room here, so it waits in the stream
	}
	return err
}

// synced says that the catalog is new enough for the requests up to a sequence number.
type synced struct {
	through uint64
	at      time.Time
}

// syncQueued saves most round trips under load: a sync that began after a delivery
// serves every request that was then waiting behind it. That is trusted only
// briefly, since a queue that is made again starts its numbers afresh.
func (m *matcher) syncQueued(ctx context.Context, d *bus.Delivery, r *request) error {
	if s := m.synced.Load(); s != nil && d.Sequence <= s.through && time.Since(s.at) < 250*time.Millisecond {
		return nil
	}
	s := &synced{d.Sequence + d.Pending, time.Now()}
	last, err := m.seriesAhead(ctx)
	if err == nil && last > 0 {
		if !m.waiting.TryAcquire(heldSize(r.bytes)) {
			return bus.Postpone(maxWorkerWait)
		}
		defer m.waiting.Release(heldSize(r.bytes))
		err = d.WaitIdle(ctx, func(ctx context.Context) error { return m.awaitExtracted(ctx, last) })
	}
	if err == nil {
		err = m.catalog.Sync(ctx)
	}
	if err == nil {
		m.synced.Store(s)
	}
	return err
}

// backoff spaces out the postponed requests. JetStream delivers those before new ones,
// so a long backlog of them would otherwise keep us reading it.
type backoff struct {
	mu     sync.Mutex
	latest time.Time // when the last postponed request is due
}

// next is the delay for a request that took that long to read.
func (b *backoff) next(reading time.Duration) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	delay := max(time.Until(b.latest), maxWorkerWait) + min(max(10*reading, 20*time.Millisecond), 10*time.Second)
	b.latest = time.Now().Add(delay)
	return delay
}
