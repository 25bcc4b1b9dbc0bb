package bus

import (
	"cmp"
	"context"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Delivery is what JetStream knows of a message that a Subscriber holds.
type Delivery struct {
	Subject  string
	Sequence uint64
	Time     time.Time
	// Pending counts the later messages that were waiting when it was delivered.
	Pending uint64
	// Tries counts deliveries, this one included.
	Tries int
	// UID names the message for good, even if its stream is made again.
	UID string
	// Accepting ends when the Subscriber stops taking messages and begins to drain.
	Accepting context.Context

	store   *store.Store
	msg     *nats.Msg
	message *message.Message
	ctx     context.Context
	cancel  context.CancelFunc
	came    time.Time
	ackWait time.Duration
	slots   *slots
	freed   atomic.Bool

	// triesBefore is the record of earlier deliveries, and triesStored that record as it now stands.
	triesBefore, triesStored store.Tries
	// isolation is set while the message runs as a suspect.
	isolation chan struct{}

	// The Subscriber reads the rest only after the message's Ack or Nack.

	// unconfirmed, unless nil, is an output that must be stored before the acknowledgement.
	unconfirmed jetstream.PubAckFuture
	// objects are deleted once the message can never come again.
	objects   []string
	rejection *messages.Rejected
	// delay, unless 0, is the pause after a Nack.
	delay time.Duration
}

type deliveryKey struct{}

// DeliveryOf returns the Delivery of a message from a Subscriber, or of an Output made
// in its context.
func DeliveryOf(m *message.Message) *Delivery { return deliveryIn(m.Context()) }

func deliveryIn(ctx context.Context) *Delivery {
	d, _ := ctx.Value(deliveryKey{}).(*Delivery)
	return d
}

// UID names a message by its position in a stream and the time at which it was stored.
func UID(stream string, sequence uint64, stored time.Time) string {
	return stream + "." + strconv.FormatUint(sequence, 10) + "." + strconv.FormatInt(stored.UnixNano(), 10)
}

func (s *subscription) newDelivery(msg *nats.Msg, ackWait time.Duration) (*Delivery, error) {
	meta, err := msg.Metadata()
	if err != nil {
		return nil, err
	}
	d := &Delivery{
		Subject: msg.Subject, Sequence: meta.Sequence.Stream, Time: meta.Timestamp, Pending: meta.NumPending,
		Tries: int(meta.NumDelivered), UID: UID(meta.Stream, meta.Sequence.Stream, meta.Timestamp), Accepting: s.accepting,
		store: s.store, msg: msg, came: time.Now(), ackWait: ackWait, slots: s.slots,
	}
	d.ctx, d.cancel = context.WithCancel(context.WithValue(store.WithTrace(s.working, msg.Header), deliveryKey{}, d))
	d.message = message.NewMessageWithContext(d.ctx, cmp.Or(msg.Header.Get(jetstream.MsgIDHeader), d.UID), msg.Data)
	for key := range msg.Header {
		if key != jetstream.MsgIDHeader {
			d.message.Metadata.Set(key, msg.Header.Get(key))
		}
	}
	return d, nil
}

// freeSlot lets the Subscriber take another message. Only the first call counts.
func (d *Delivery) freeSlot() {
	if !d.freed.Swap(true) {
		d.slots.give(1)
	}
}

// WaitIdle runs wait, which must compute nothing, and lets other messages in
// meanwhile. A stop does not wait with it: the message is postponed.
func (d *Delivery) WaitIdle(ctx context.Context, wait func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.Accepting, cancel)()
	d.freeSlot()
	token := d.isolation
	if token != nil {
		// Another suspect may run now, and its crash must not count against this one.
		d.writeTries(d.triesBefore)
		d.endIsolation()
	}
	err := wait(ctx)
	switch {
	case err != nil && ctx.Err() != nil:
		return Postpone(0)
	case err == nil && token != nil:
		return d.isolate(token)
	}
	return err
}
