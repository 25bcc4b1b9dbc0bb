package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// subjectKey in a message's metadata sends it there in place of the topic.
const subjectKey = "sdtw-subject"

// The most that one call has in flight. That is well under the 64 MiB at which a
// server cuts a slow subscriber off.
const windowMessages, windowBytes = 256, 16 << 20

// ErrClosed is returned by a Publisher or Subscriber that was closed.
var ErrClosed = errors.New("closed")

// Output makes a message for a handler to return, with the input's trace headers.
// id, unless empty, must be the same on every delivery of the input, and differ
// between inputs: derive it from the UID.
func Output(ctx context.Context, subject, id string, body []byte) *message.Message {
	m := message.NewMessageWithContext(ctx, id, body)
	maps.Copy(m.Metadata, store.Trace(ctx))
	m.Metadata.Set(subjectKey, subject)
	return m
}

// Publisher is a Watermill Publisher on JetStream. A message's UUID is its id
// for deduplication, and its metadata become headers.
type Publisher struct {
	store  *store.Store
	closed atomic.Bool
}

// NewPublisher publishes to streams that exist.
func NewPublisher(s *store.Store) *Publisher { return &Publisher{store: s} }

// Publish returns once every message is stored, each by the rule of its stream. It waits
// out a full or absent stream for as long as the messages' context lasts.
//
// Watermill's contract has nothing published after a message that fails. Here messages for
// one stream go together, to save a round trip each, so a later one may be stored. The
// contract holds for each subject of an Ordered stream, and from one stream to the next.
func (p *Publisher) Publish(topic string, msgs ...*message.Message) (err error) {
	if p.closed.Load() {
		return ErrClosed
	}
	for len(msgs) > 0 && err == nil {
		stream, n := p.route(topic, msgs[0]), 1
		for n < len(msgs) && p.route(topic, msgs[n]) == stream {
			n++
		}
		switch d := DeliveryOf(msgs[0]); {
		case stream.Area == store.Features:
			err = p.saveFeatures(topic, msgs[:n])
		case stream.Area == store.Distances && d != nil:
			err = p.commitResult(d, topic, msgs[:n])
		default:
			err = p.publish(topic, msgs[:n])
		}
		msgs = msgs[n:]
	}
	return err
}

func (p *Publisher) route(topic string, m *message.Message) *store.Spec {
	return p.store.Route(subjectOf(topic, m))
}

func subjectOf(topic string, m *message.Message) string { return cmp.Or(m.Metadata[subjectKey], topic) }

// saveFeatures keeps the newest revision of each series, whichever comes last.
func (p *Publisher) saveFeatures(topic string, msgs []*message.Message) error {
	for _, m := range msgs {
		ctx, out := m.Context(), natsMsg(topic, m)
		summary, err := p.store.Summary(ctx, store.Stored{Subject: out.Subject, Header: out.Header, Body: out.Data})
		if err == nil && len(msgs) == 1 && !summary.Deleted && p.sendAsNew(m, out) {
			return nil
		}
		if err == nil {
			err = p.store.Retry(ctx, func() error { return p.store.Save(ctx, summary, out.Data) })
		}
		if errors.Is(err, messages.ErrNewerFormat) {
			return messages.Errorf(messages.Internal, "%v", err) // no later try could succeed
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sendAsNew spares a bulk load the read before each write, which costs the server more than
// the write. If the series is stored after all, the write is refused and the input comes again.
func (p *Publisher) sendAsNew(m *message.Message, out *nats.Msg) bool {
	d := DeliveryOf(m)
	if d == nil || !p.store.InBulkLoad() || len(out.Data) > p.store.MaxBody() {
		return false
	}
	out.Header.Set(jetstream.ExpectedLastSubjSeqHeader, "0")
	return p.sendUnconfirmed(d, out)
}

func (p *Publisher) publish(topic string, msgs []*message.Message) error {
	if len(msgs) == 0 {
		return nil
	}
	err := p.store.Retry(msgs[0].Context(), func() (err error) {
		msgs, err = p.Try(topic, msgs...)
		return err
	})
	if err != nil {
		return fmt.Errorf("publishing: %w", err)
	}
	return nil
}

// Try appends messages to their streams without retrying, for a caller that cannot
// wait. With an error it returns those that are not known to be stored.
func (p *Publisher) Try(topic string, msgs ...*message.Message) (left []*message.Message, err error) {
	for len(msgs) > 0 && err == nil {
		var window []*message.Message
		window, msgs = p.nextWindow(topic, msgs)
		acks := make([]jetstream.PubAckFuture, len(window))
		for i := 0; i < len(window) && err == nil; i++ {
			acks[i], err = p.store.JS.PublishMsgAsync(natsMsg(topic, window[i]))
		}
		for i, m := range window {
			if acks[i] == nil {
				left = append(left, m)
			} else if _, failed := await(m.Context(), acks[i]); failed != nil {
				left, err = append(left, m), failed
			}
		}
	}
	return slices.Concat(left, msgs), err
}

// nextWindow picks the messages to send together. An Ordered stream gets one for each
// subject, or a later one could pass one that was refused.
func (p *Publisher) nextWindow(topic string, msgs []*message.Message) (window, rest []*message.Message) {
	bytes, taken := 0, map[string]bool{}
	for _, m := range msgs {
		subject := subjectOf(topic, m)
		if len(window) == windowMessages || bytes >= windowBytes || taken[subject] {
			rest = append(rest, m)
			continue
		}
		window, bytes, taken[subject] = append(window, m), bytes+len(m.Payload), p.store.Route(subject).Ordered
	}
	return window, rest
}

func natsMsg(topic string, m *message.Message) *nats.Msg {
	out := &nats.Msg{Subject: subjectOf(topic, m), Data: m.Payload, Header: nats.Header{}}
	for key, value := range m.Metadata {
		if key != subjectKey {
			out.Header.Set(key, value)
		}
	}
	if m.UUID != "" {
		out.Header.Set(jetstream.MsgIDHeader, m.UUID)
	}
	return out
}

func await(ctx context.Context, ack jetstream.PubAckFuture) (*jetstream.PubAck, error) {
	select {
	case stored := <-ack.Ok():
		return stored, nil
	case err := <-ack.Err():
		return nil, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Close refuses further messages. Nothing is buffered, so nothing is lost.
func (p *Publisher) Close() error {
	p.closed.Store(true)
	return nil
}
