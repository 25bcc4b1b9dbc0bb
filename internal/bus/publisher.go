package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// subjectKey in a message's metadata sends it there in place of the topic.
const subjectKey = "sdtw-subject"

// publishWindow keeps the full-sized messages in flight well under the 64 MiB
// at which a server cuts a slow subscriber off.
const publishWindow = 16

// ErrClosed is returned by a Publisher or Subscriber that was closed.
var ErrClosed = errors.New("closed")

// Publisher is a Watermill Publisher on JetStream. A message's UUID is its id
// for deduplication, and its metadata become headers.
type Publisher struct {
	js     jetstream.JetStream
	log    *slog.Logger
	closed atomic.Bool
}

// NewPublisher publishes to streams that exist.
func NewPublisher(js jetstream.JetStream, log *slog.Logger) *Publisher {
	return &Publisher{js: js, log: log}
}

// Publish returns once every message is stored. It waits out a full or absent
// stream for as long as the messages' context lasts.
func (p *Publisher) Publish(topic string, msgs ...*message.Message) error {
	for batch := range slices.Chunk(msgs, publishWindow) {
		ctx := batch[0].Context()
		err := store.Retry(ctx, p.log, func() error {
			stored, err := p.send(ctx, topic, batch)
			batch = batch[len(stored):]
			return err
		})
		if err != nil {
			return fmt.Errorf("publishing: %w", err)
		}
	}
	return nil
}

// PublishFirst is Publish for one output. If an earlier delivery had stored a
// message of its id, it returns the sequence number of that, and otherwise 0.
func (p *Publisher) PublishFirst(m *message.Message) (earlier uint64, err error) {
	err = store.Retry(m.Context(), p.log, func() error {
		acks, err := p.send(m.Context(), "", []*message.Message{m})
		if err == nil && acks[0].Duplicate {
			earlier = acks[0].Sequence
		}
		return err
	})
	return earlier, err
}

// send returns the acknowledgements of the messages at the start of the batch
// that were stored.
func (p *Publisher) send(ctx context.Context, topic string, batch []*message.Message) ([]*jetstream.PubAck, error) {
	if p.closed.Load() {
		return nil, ErrClosed
	}
	acks := make([]jetstream.PubAckFuture, len(batch))
	for i, m := range batch {
		out := &nats.Msg{Subject: cmp.Or(m.Metadata[subjectKey], topic), Data: m.Payload, Header: nats.Header{}}
		for key, value := range m.Metadata {
			if key != subjectKey {
				out.Header.Set(key, value)
			}
		}
		if m.UUID != "" {
			out.Header.Set(jetstream.MsgIDHeader, m.UUID)
		}
		var err error
		if acks[i], err = p.js.PublishMsgAsync(out); err != nil {
			return nil, err
		}
	}
	stored := make([]*jetstream.PubAck, 0, len(batch))
	for _, ack := range acks {
		select {
		case ok := <-ack.Ok():
			stored = append(stored, ok)
		case err := <-ack.Err():
			return stored, err
		case <-ctx.Done():
			return stored, ctx.Err()
		}
	}
	return stored, nil
}

// Close refuses further messages. Nothing is buffered, so nothing is lost.
func (p *Publisher) Close() error {
	p.closed.Store(true)
	return nil
}
