package bus

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"strconv"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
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

	msg jetstream.Msg
	// free gives up the message's slot. Only the first call counts.
	free func()
	// trial is nil unless the message is a suspect.
	trial *trial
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

type deliveryKey struct{}

// DeliveryOf returns the Delivery of a message from a Subscriber.
func DeliveryOf(m *message.Message) *Delivery {
	d, _ := m.Context().Value(deliveryKey{}).(*Delivery)
	return d
}

func (s *subscription) newDelivery(msg jetstream.Msg) (*Delivery, error) {
	meta, err := msg.Metadata()
	if err != nil {
		return nil, err
	}
	return &Delivery{
		Subject: msg.Subject(), Sequence: meta.Sequence.Stream, Time: meta.Timestamp, Tries: int(meta.NumDelivered),
		Place:  meta.Stream + "." + strconv.FormatUint(meta.Sequence.Stream, 10) + "." + strconv.FormatInt(meta.Timestamp.UnixNano(), 10),
		Taking: s.taking, Behind: meta.NumPending,
		msg: msg, free: sync.OnceFunc(func() { s.slots.give(1) }),
	}, nil
}

func (d *Delivery) message(ctx context.Context) *message.Message {
	headers := d.msg.Headers()
	m := message.NewMessageWithContext(store.WithTrace(ctx, headers), cmp.Or(headers.Get(jetstream.MsgIDHeader), d.Place), d.msg.Data())
	for key := range headers {
		if key != jetstream.MsgIDHeader {
			m.Metadata.Set(key, headers.Get(key))
		}
	}
	return m
}

func (d *Delivery) acknowledge(ctx context.Context, log *slog.Logger) {
	if d.Cleanup == nil {
		_ = d.msg.Ack() // if lost, the message comes again and its outputs are deduplicated
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	err := d.msg.DoubleAck(ctx)
	if err == nil {
		err = d.Cleanup(ctx)
	}
	if err != nil {
		log.Warn("cannot clean up after a message", "subject", d.Subject, "sequence", d.Sequence, "error", err)
	}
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
