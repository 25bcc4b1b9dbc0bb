package matcher

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/messages"
)

func (m *matcher) handleQueued(msg *message.Message) ([]*message.Message, error) {
	ctx, d := msg.Context(), bus.DeliveryOf(msg)
	r, err := m.accept(ctx, msg.Payload)
	if err != nil {
		return nil, err
	}
	r.ID, d.Cleanup = requestID(r.ID, d), m.bus.Consume(r.Object)
	missing, err := m.find(ctx, r)
	if err != nil {
		return nil, err
	}
	// A first delivery waits in full however old it is: after an outage, its
	// series may still be in their own queue.
	if len(missing) > 0 && m.Wait > 0 {
		switch {
		case m.parked.TryAcquire(weight(r.bytes)):
			defer m.parked.Release(weight(r.bytes))
			if err := m.park(ctx, d, r, missing); err != nil {
				return nil, err
			}
		case d.Tries == 1 || time.Since(d.Time) < m.Wait:
			d.RetryIn = m.Wait // no room here, so it waits in the stream
			return nil, bus.ErrLater
		}
	}
	bodies, err := m.answer(ctx, r, d.Place)
	if err != nil {
		return nil, err
	}
	return m.outputs(ctx, d, r.Reply, bodies...), nil
}

// park waits for series without a slot or a worker. A stop does not wait with it.
func (m *matcher) park(ctx context.Context, d *bus.Delivery, r *request, missing []*operand) error {
	d.Park()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.Taking, cancel)()
	err := m.await(ctx, r, missing)
	if err != nil && ctx.Err() != nil {
		return bus.ErrLater
	}
	return err
}

func (m *matcher) refuseQueued(msg *message.Message, why *messages.Error) ([]*message.Message, error) {
	d := bus.DeliveryOf(msg)
	id, reply := address(msg.Payload)
	body, err := failure(requestID(id, d), why)
	return m.outputs(msg.Context(), d, reply, body), err
}

func (m *matcher) outputs(ctx context.Context, d *bus.Delivery, reply string, bodies ...[]byte) []*message.Message {
	out := make([]*message.Message, len(bodies))
	for i, body := range bodies {
		out[i] = bus.Output(ctx, m.bus.Prefix.Distances(reply), d.Place+"/"+strconv.Itoa(i+1), body)
	}
	return out
}

func requestID(given string, d *bus.Delivery) string {
	return cmp.Or(given, strconv.FormatUint(d.Sequence, 10))
}
