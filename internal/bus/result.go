package bus

import (
	"bytes"
	"errors"
	"strconv"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Two deliveries of one request can compute different results: a series may have
// changed, or the time run out. The one whose first message JetStream stores is
// the result. If that has more parts, they are in an object by then, from which
// any later delivery finishes it.

// Attempt begins the name of each object of this delivery's result.
func (d *Delivery) Attempt() string { return "result." + d.UID + "." + strconv.Itoa(d.Tries) }

// Result makes the outputs for the parts of a result. A part has the same id on every delivery.
func (d *Delivery) Result(subject string, bodies ...[]byte) []*message.Message {
	parts := make([]*message.Message, len(bodies))
	for i, body := range bodies {
		parts[i] = Output(d.ctx, subject, d.UID+"/"+strconv.Itoa(i+1), body)
	}
	return parts
}

// commitResult stores these parts, or if an earlier delivery came first, the rest of its own.
func (p *Publisher) commitResult(d *Delivery, topic string, parts []*message.Message) error {
	if len(parts) == 1 && p.sendUnconfirmed(d, natsMsg(topic, parts[0])) {
		return nil
	}
	if len(parts) > 1 {
		if err := p.stage(d, parts); err != nil {
			return err
		}
	}
	earlier, err := p.publishFirst(d, topic, parts[0])
	if err != nil {
		return err
	}
	if earlier == nil {
		return p.publish(topic, parts[1:])
	}
	var first messages.Result
	if first.Decode(earlier.Data) == nil && first.Error == nil {
		d.rejection = nil // the request has been answered after all
	}
	return p.resume(d, earlier)
}

// sendUnconfirmed sends a short job's only output, and leaves the wait for the stream to
// the Subscriber, which has one goroutine for all. If the output is refused or is a
// repeat, the input comes again, and a second delivery never goes this way.
func (p *Publisher) sendUnconfirmed(d *Delivery, out *nats.Msg) bool {
	if d.Tries > 1 || d.rejection != nil || d.objects != nil || time.Since(d.came) > shortJob {
		return false
	}
	ack, err := p.store.JS.PublishMsgAsync(out)
	if err == nil {
		d.unconfirmed = ack
	}
	return err == nil
}

// stage puts all the parts in an object, a line each.
func (p *Publisher) stage(d *Delivery, parts []*message.Message) error {
	bodies := make([][]byte, len(parts))
	for i, m := range parts {
		bodies[i] = m.Payload
	}
	lines := bytes.Join(bodies, []byte{'\n'})
	d.markStaged(d.Attempt(), parts)
	return p.store.Retry(d.ctx, func() error { return p.store.PutObject(d.ctx, store.Transit, d.Attempt(), lines) })
}

func (d *Delivery) markStaged(object string, parts []*message.Message) {
	d.objects = append(d.objects, object)
	for _, m := range parts {
		m.Metadata.Set(store.AttemptHeader, object)
	}
}

// publishFirst returns the message that an earlier delivery stored under m's id, if any.
func (p *Publisher) publishFirst(d *Delivery, topic string, m *message.Message) (earlier *jetstream.RawStreamMsg, err error) {
	err = p.store.Retry(d.ctx, func() error {
		sent, err := p.store.JS.PublishMsgAsync(natsMsg(topic, m))
		if err != nil {
			return err
		}
		ack, err := await(d.ctx, sent)
		if err == nil && ack.Duplicate {
			earlier, err = p.store.Message(d.ctx, store.Distances, ack.Sequence)
		}
		return err
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil // its reader has removed it, and ours is all that we have
	}
	return earlier, err
}

// resume stores the parts that follow the first, if that has any.
func (p *Publisher) resume(d *Delivery, first *jetstream.RawStreamMsg) error {
	object := first.Header.Get(store.AttemptHeader)
	if object == "" {
		return nil
	}
	lines, err := store.RetryValue(d.ctx, p.store, func() ([]byte, error) { return p.store.Object(d.ctx, store.Transit, object, nil) })
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil // it is removed only after the last part is stored
	}
	if err != nil {
		return err
	}
	parts := d.Result(first.Subject, bytes.Split(lines, []byte{'\n'})...)
	d.markStaged(object, parts)
	return p.publish("", parts[1:])
}
