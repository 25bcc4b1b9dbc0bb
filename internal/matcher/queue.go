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
)

// patience is how long a large queued request keeps its slot while the workers
// for its size stand still. It is then handed back, so that the small requests
// behind it get in and another matcher can start it.
const patience = time.Second

func (m *matcher) handleQueued(msg *message.Message) ([]*message.Message, error) {
	d, start := bus.DeliveryOf(msg), time.Now()
	r, err := m.accept(msg.Context(), msg.Payload, m.Limits.Size)
	if err != nil {
		return nil, err
	}
	r.ID, r.patience, d.Cleanup = requestID(r.ID, d), patience, m.bus.Consume(r.Object)
	reading := time.Since(start)
	var bodies [][]byte
	err = r.within(msg.Context(), d.Time, func(ctx context.Context) (err error) {
		if err = m.awaitQueued(ctx, d, r); err == nil {
			bodies, err = m.answer(ctx, r, attempt(d))
		}
		return err
	})
	if errors.Is(err, pool.ErrStalled) {
		d.RetryIn, err = m.returns.next(reading), bus.ErrLater
	}
	if err != nil {
		return nil, err
	}
	if len(bodies) == 1 && d.Offer(m.bus.Prefix.Distances(r.Reply), partID(d, 1), bodies[0]) {
		return nil, nil
	}
	rest, _, err := m.commit(msg.Context(), d, r.Reply, bodies)
	return rest, err
}

// awaitQueued looks up a request's series, and waits for those that are missing.
func (m *matcher) awaitQueued(ctx context.Context, d *bus.Delivery, r *request) error {
	missing, err := m.find(ctx, r, func(ctx context.Context) error { return m.syncQueued(ctx, d, r) })
	// A first delivery waits in full however old it is: after an outage, its
	// series may still be in their own queue.
	switch {
	case err != nil || len(missing) == 0 || m.Wait <= 0:
	case m.parked.TryAcquire(weight(r.bytes)):
		defer m.parked.Release(weight(r.bytes))
		return park(ctx, d, func(ctx context.Context) error { return m.await(ctx, r, missing) })
	case d.Tries == 1 || time.Since(d.Time) < m.Wait:
		d.RetryIn = m.Wait // no room here, so it waits in the stream
		return bus.ErrLater
	}
	return err
}

// synced is how far down the queue the catalog is known to be new enough.
type synced struct {
	through uint64
	at      time.Time
}

// syncQueued saves most round trips under load: one that began after a delivery
// serves every request that was then waiting behind it. That is trusted only
// briefly, since a queue that is made again starts its numbers afresh.
func (m *matcher) syncQueued(ctx context.Context, d *bus.Delivery, r *request) error {
	if s := m.synced.Load(); s != nil && d.Sequence <= s.through && time.Since(s.at) < 250*time.Millisecond {
		return nil
	}
	s := &synced{d.Sequence + d.Behind, time.Now()}
	last, err := m.seriesAhead(ctx)
	if err == nil && last > 0 {
		err = m.letPassQueued(ctx, d, r, last)
	}
	if err == nil {
		err = m.catalog.Sync(ctx)
	}
	if err == nil {
		m.synced.Store(s)
	}
	return err
}

func (m *matcher) letPassQueued(ctx context.Context, d *bus.Delivery, r *request, last uint64) error {
	if !m.parked.TryAcquire(weight(r.bytes)) {
		d.RetryIn = patience
		return bus.ErrLater
	}
	defer m.parked.Release(weight(r.bytes))
	return park(ctx, d, func(ctx context.Context) error { return m.letPass(ctx, last) })
}

// park waits for series without a slot or a worker. A stop does not wait with it.
func park(ctx context.Context, d *bus.Delivery, wait func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.Taking, cancel)()
	err := d.Aside(func() error { return wait(ctx) })
	if err != nil && ctx.Err() != nil {
		return bus.ErrLater
	}
	return err
}

// returns spaces out the requests that were handed back. JetStream delivers those
// before new ones, so a long backlog of them would otherwise keep us reading it.
type returns struct {
	mu   sync.Mutex
	last time.Time
}

// next is the delay for a request that took that long to read.
func (r *returns) next(reading time.Duration) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	delay := max(time.Until(r.last), patience) + min(max(10*reading, 20*time.Millisecond), 10*time.Second)
	r.last = time.Now().Add(delay)
	return delay
}

func requestID(given string, d *bus.Delivery) string {
	return cmp.Or(given, strconv.FormatUint(d.Sequence, 10))
}
