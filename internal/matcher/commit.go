package matcher

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Two deliveries of one request can compute different results: a series may have
// changed, or the time run out. The one whose first message JetStream stores is
// the result. If that has more parts, they are in an object by then, from which
// any later delivery finishes it.

// attempt names the objects of one delivery's result.
func attempt(d *bus.Delivery) string { return "result." + d.Place + "." + strconv.Itoa(d.Tries) }

// partID is the same for a part, counted from 1, on every delivery.
func partID(d *bus.Delivery, part int) string { return d.Place + "/" + strconv.Itoa(part) }

// commit stores the first message of a result, and returns those that must follow.
// If an earlier delivery came first, they are its parts, and earlier is its first.
func (m *matcher) commit(ctx context.Context, d *bus.Delivery, reply string, bodies [][]byte) (rest []*message.Message, earlier []byte, err error) {
	staged := ""
	if len(bodies) > 1 {
		staged = attempt(d)
		m.cleanUp(d, staged)
		lines := bytes.Join(bodies, []byte{'\n'})
		if err := store.Retry(ctx, m.bus.Log, func() error { return m.bus.PutObject(ctx, store.Transit, staged, lines) }); err != nil {
			return nil, nil, err
		}
	}
	out := m.outputs(ctx, d, reply, staged, bodies)
	sequence, err := m.publisher.PublishFirst(out[0])
	if err != nil || sequence == 0 {
		return out[1:], nil, err
	}
	var first *jetstream.RawStreamMsg
	err = store.Retry(ctx, m.bus.Log, func() (err error) {
		first, err = m.bus.Message(ctx, store.Distances, sequence)
		return err
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return out[1:], nil, nil // its reader has removed it, and ours is all that we have
	}
	if err != nil {
		return nil, nil, err
	}
	rest, err = m.resume(ctx, d, reply, first.Header.Get(store.AttemptHeader))
	return rest, first.Data, err
}

// resume returns the parts after the first of a staged result.
func (m *matcher) resume(ctx context.Context, d *bus.Delivery, reply, staged string) ([]*message.Message, error) {
	if staged == "" {
		return nil, nil
	}
	var lines []byte
	err := store.Retry(ctx, m.bus.Log, func() (err error) {
		lines, err = m.bus.Object(ctx, store.Transit, staged, nil)
		return err
	})
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, nil // it is removed only after the last part is stored
	}
	if err != nil {
		return nil, err
	}
	m.cleanUp(d, staged)
	return m.outputs(ctx, d, reply, staged, bytes.Split(lines, []byte{'\n'}))[1:], nil
}

// cleanUp adds an object to what is removed once the request is acknowledged.
func (m *matcher) cleanUp(d *bus.Delivery, object string) {
	before, remove := d.Cleanup, m.bus.Consume(object)
	if d.Cleanup = remove; before != nil {
		d.Cleanup = func(ctx context.Context) error { return errors.Join(before(ctx), remove(ctx)) }
	}
}

func (m *matcher) outputs(ctx context.Context, d *bus.Delivery, reply, staged string, bodies [][]byte) []*message.Message {
	out := make([]*message.Message, len(bodies))
	for i, body := range bodies {
		out[i] = bus.Output(ctx, m.bus.Prefix.Distances(reply), partID(d, i+1), body)
		if staged != "" {
			out[i].Metadata.Set(store.AttemptHeader, staged)
		}
	}
	return out
}

func (m *matcher) refuseQueued(msg *message.Message, why *messages.Error) (rest []*message.Message, stands bool, err error) {
	d := bus.DeliveryOf(msg)
	id, reply := address(msg.Payload)
	body, err := failure(requestID(id, d), why)
	if err != nil {
		return nil, false, err
	}
	rest, earlier, err := m.commit(msg.Context(), d, reply, [][]byte{body})
	var first messages.Result
	return rest, earlier == nil || first.Decode(earlier) != nil || first.Error != nil, err
}
