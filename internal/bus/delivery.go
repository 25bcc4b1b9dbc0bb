package bus

import (
	"cmp"
	"context"
	"maps"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// Delivery is what JetStream knows of a message that a Subscriber holds.
type Delivery struct {
	Subject  string
	Sequence uint64
	Time     time.Time
	// Behind counts the later messages that were waiting when it was delivered.
	Behind uint64
	// Tries counts deliveries, this one included.
	Tries int
	// Place names the message for good, even if its stream is made again.
	Place string
	// Taking ends when the Subscriber begins to drain.
	Taking context.Context

	// RetryIn, if the handler sets it, is the pause after a Nack.
	RetryIn time.Duration
	// Cleanup, if the handler sets it, runs once the message can never come again.
	Cleanup func(context.Context) error

	js  jetstream.JetStream
	msg *nats.Msg
	// message is msg as the reader has it, and cancel ends its context.
	message *message.Message
	cancel  context.CancelFunc
	came    time.Time
	ackWait time.Duration
	slots   *slots
	freed   atomic.Bool
	// output, unless nil, must be stored before the message is acknowledged.
	output jetstream.PubAckFuture
	// trial is nil unless the message is a suspect.
	trial *trial
}

// free gives up the message's slot. Only the first call counts.
func (d *Delivery) free() {
	if !d.freed.Swap(true) {
		d.slots.give(1)
	}
}

// Aside runs wait, which must compute nothing, with the message held but its
// slot given up for good.
func (d *Delivery) Aside(wait func() error) error {
	d.free()
	if d.trial == nil {
		return wait()
	}
	return d.trial.adjourn(wait)
}

// Offer sends a short job's only output, and reports whether the handler may now
// return: a goroutine that waits for the stream costs as much as such a job. The
// message is acknowledged once the output is stored as the first of its id. At any
// trouble it comes again, and Offer then declines.
func (d *Delivery) Offer(subject, id string, body []byte) bool {
	if d.Tries > 1 || d.Cleanup != nil || time.Since(d.came) > quick {
		return false
	}
	out := store.NewMsg(d.message.Context(), subject, body)
	out.Header.Set(jetstream.MsgIDHeader, id)
	output, err := d.js.PublishMsgAsync(out)
	if err == nil {
		d.output = output
	}
	return err == nil
}

type deliveryKey struct{}

// DeliveryOf returns the Delivery of a message from a Subscriber.
func DeliveryOf(m *message.Message) *Delivery {
	d, _ := m.Context().Value(deliveryKey{}).(*Delivery)
	return d
}

func (s *subscription) newDelivery(msg *nats.Msg, ackWait time.Duration) (*Delivery, error) {
	meta, err := msg.Metadata()
	if err != nil {
		return nil, err
	}
	d := &Delivery{
		Subject: msg.Subject, Sequence: meta.Sequence.Stream, Time: meta.Timestamp, Tries: int(meta.NumDelivered),
		Place:  meta.Stream + "." + strconv.FormatUint(meta.Sequence.Stream, 10) + "." + strconv.FormatInt(meta.Timestamp.UnixNano(), 10),
		Taking: s.taking, Behind: meta.NumPending,
		js: s.js, msg: msg, came: time.Now(), ackWait: ackWait, slots: s.slots,
	}
	ctx, cancel := context.WithCancel(context.WithValue(store.WithTrace(s.working, msg.Header), deliveryKey{}, d))
	d.message, d.cancel = message.NewMessageWithContext(ctx, cmp.Or(msg.Header.Get(jetstream.MsgIDHeader), d.Place), msg.Data), cancel
	for key := range msg.Header {
		if key != jetstream.MsgIDHeader {
			d.message.Metadata.Set(key, msg.Header.Get(key))
		}
	}
	return d, nil
}

// Output makes a message for a handler to return, with the input's trace headers.
// id must be the same on every delivery of the input, and differ between inputs:
// derive it from Place.
func Output(ctx context.Context, subject, id string, body []byte) *message.Message {
	m := message.NewMessageWithContext(ctx, id, body)
	maps.Copy(m.Metadata, store.Trace(ctx))
	m.Metadata.Set(subjectKey, subject)
	return m
}
