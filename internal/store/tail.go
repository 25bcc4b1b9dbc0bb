package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Idle is how long Tail.NextOrIdle waits before it returns ErrIdle.
const Idle = 2 * time.Second

// ErrIdle says that no message came for a while. The Tail still works.
var ErrIdle = errors.New("no message for a while")

// Selection says which messages of a stream a Tail reads.
type Selection struct {
	Area    Area
	Subject string
	// After is the sequence number after which to start.
	After       uint64
	HeadersOnly bool
}

// Tail reads a stream in order, and carries on after a lost connection. It is
// for one goroutine.
type Tail struct {
	ctx      context.Context
	store    *Store
	consumer jetstream.Consumer
	messages jetstream.MessagesContext
	release  func() bool
	pending  uint64 // messages selected at the start
}

// Tail starts reading. The caller must close it.
func (s *Store) Tail(ctx context.Context, sel Selection) (*Tail, error) {
	consumer, err := s.JS.OrderedConsumer(ctx, s.Name(sel.Area), jetstream.OrderedConsumerConfig{
		FilterSubjects:    []string{sel.Subject},
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       sel.After + 1,
		HeadersOnly:       sel.HeadersOnly,
		InactiveThreshold: time.Minute,
	})
	if err != nil {
		return nil, s.explain(sel.Area, err)
	}
	pending := consumer.CachedInfo().NumPending
	// Full-sized messages in flight must stay under the 64 MiB at which a server
	// drops a reader. nats.go's bounds in bytes will not do: one allocates a channel
	// of a million, and the other overflows its channel with status messages.
	buffer := 1000
	if !sel.HeadersOnly {
		buffer = min(buffer, max(16, 48<<20/int(max(s.Conn.MaxPayload(), 1))))
	}
	iterator, err := consumer.Messages(jetstream.PullMaxMessages(buffer))
	if err != nil {
		return nil, err
	}
	return &Tail{ctx, s, consumer, iterator, context.AfterFunc(ctx, iterator.Stop), pending}, nil
}

// TailNew is Tail from the present end of the stream.
func (s *Store) TailNew(ctx context.Context, sel Selection) (*Tail, error) {
	info, err := s.Info(ctx, sel.Area)
	if err != nil {
		return nil, err
	}
	sel.After = info.State.LastSeq
	return s.Tail(ctx, sel)
}

// Stored is a message read from a stream.
type Stored struct {
	Subject  string
	Sequence uint64
	Header   nats.Header
	Body     []byte
	// Pending counts the selected messages that followed it when it was sent.
	Pending uint64
}

// Next waits for the next message for as long as the Tail's context lasts.
func (t *Tail) Next() (Stored, error) {
	for {
		if m, err := t.NextOrIdle(); !errors.Is(err, ErrIdle) {
			return m, err
		}
	}
}

// NextOrIdle returns the next message, or ErrIdle.
func (t *Tail) NextOrIdle() (Stored, error) {
	msg, err := t.messages.Next(jetstream.NextMaxWait(Idle))
	switch {
	case t.ctx.Err() != nil:
		return Stored{}, context.Cause(t.ctx)
	case errors.Is(err, nats.ErrTimeout):
		return Stored{}, ErrIdle
	case err != nil:
		return Stored{}, err
	}
	meta, err := msg.Metadata()
	if err != nil {
		return Stored{}, err
	}
	return Stored{msg.Subject(), meta.Sequence.Stream, msg.Headers(), msg.Data(), meta.NumPending}, nil
}

// Close stops reading, and has the server forget the reader.
func (t *Tail) Close() {
	t.release()
	t.messages.Stop()
	if info := t.consumer.CachedInfo(); info != nil && t.store.Conn.IsConnected() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), time.Second)
		defer cancel()
		_ = t.store.JS.DeleteConsumer(ctx, info.Stream, info.Name) // else it expires
	}
}
