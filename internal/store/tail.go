package store

import (
	"cmp"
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

// Tail reads a stream in order, and carries on after the loss of its connection
// or of the node that serves it. It is for one goroutine.
//
// nats.go's ordered consumer will not do: read with a timeout, it never notices
// that its node is gone, and otherwise only after ten seconds.
type Tail struct {
	ctx   context.Context
	store *Store
	sel   Selection // After moves on with each message
	*reader
}

// reader is one consumer of a Tail, which lasts until anything goes wrong.
type reader struct {
	name       string
	messages   jetstream.MessagesContext
	release    func() bool
	delivered  uint64
	reconnects uint64
	denied     func() error
}

// Tail starts reading. The caller must close it.
func (s *Store) Tail(ctx context.Context, sel Selection) (*Tail, error) {
	if _, err := s.Stream(ctx, sel.Area); err != nil {
		return nil, err
	}
	t := &Tail{ctx: ctx, store: s, sel: sel}
	if err := t.open(); err != nil {
		return nil, err
	}
	return t, nil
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

// InFlight is how many full-sized messages a reader may ask for at once, and stay
// under the 64 MiB at which a server drops it. An iterator's bounds in bytes
// will not do: one allocates a channel of a million, and the other overflows its
// channel with status messages.
func InFlight(nc *nats.Conn) int {
	return min(1000, max(4, 48<<20/int(max(nc.MaxPayload(), 1))))
}

func (t *Tail) open() error {
	s, buffer := t.store, 1000
	if !t.sel.HeadersOnly {
		buffer = max(16, InFlight(s.Conn))
	}
	// A reader that finds no consumer free returns, so that its owner can give up the work.
	again := func(err error) bool { return Transient(err) && !hasCode(err, consumerLimit) }
	return s.retry(t.ctx, again, func() error {
		reconnects, denied := s.Conn.Stats().Reconnects, s.Denials()
		var consumer jetstream.Consumer
		err := awaitConsumer(t.ctx, func() (err error) {
			consumer, err = t.create(time.Minute)
			if hasCode(err, overInactiveLimit) {
				consumer, err = t.create(0) // takes the stream's limit
			}
			err = s.explainFor(t.sel.Area, err)
			if err == nil || hasCode(err, consumerLimit) {
				s.report(string(t.sel.Area)+" "+t.sel.Subject, "opening a reader", err)
			}
			return err
		})
		if err != nil {
			return err
		}
		// The iterator hides the server's refusal of a larger batch.
		batch := min(buffer, cmp.Or(consumer.CachedInfo().Config.MaxRequestBatch, buffer))
		// Two heartbeats fit in one Idle, or their absence would go unseen.
		messages, err := consumer.Messages(jetstream.PullMaxMessages(batch), jetstream.PullHeartbeat(Idle*3/8))
		if err != nil {
			return err
		}
		t.reader = &reader{
			name: consumer.CachedInfo().Name, messages: messages,
			release: context.AfterFunc(t.ctx, messages.Stop), reconnects: reconnects, denied: denied,
		}
		return nil
	})
}

func (t *Tail) create(expiry time.Duration) (jetstream.Consumer, error) {
	// A cluster may give the consumer to a node that it does not yet know to be dead.
	ctx, cancel := context.WithTimeout(t.ctx, Idle)
	defer cancel()
	return t.store.JS.CreateConsumer(ctx, t.store.Name(t.sel.Area), jetstream.ConsumerConfig{
		FilterSubject: t.sel.Subject, HeadersOnly: t.sel.HeadersOnly,
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: t.sel.After + 1,
		AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: expiry, Replicas: 1, MemoryStorage: true,
	})
}

// Stored is a message read from a stream.
type Stored struct {
	Subject  string
	Sequence uint64
	Header   nats.Header
	Body     []byte
	// Pending counts the selected messages that followed it when it was sent.
	Pending uint64
	// Time is when the server stored it, if it came from a Tail.
	Time time.Time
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
	for {
		msg, err := t.messages.Next(jetstream.NextMaxWait(Idle))
		switch {
		case t.ctx.Err() != nil:
			return Stored{}, context.Cause(t.ctx)
		case errors.Is(err, nats.ErrTimeout) && t.reconnects == t.store.Conn.Stats().Reconnects:
			return Stored{}, ErrIdle
		case errors.Is(err, jetstream.ErrNoHeartbeat):
			err = t.store.Explain(err)
			if t.store.faults == nil && t.denied() != nil {
				return Stored{}, err
			}
			t.store.Log.Warn("the server does not answer a reader; opening another", "stream", t.store.Name(t.sel.Area), "error", err)
		case err == nil:
			meta, err := msg.Metadata()
			if err != nil {
				return Stored{}, err
			}
			t.delivered++
			if meta.Sequence.Consumer == t.delivered {
				t.sel.After = meta.Sequence.Stream
				return Stored{msg.Subject(), meta.Sequence.Stream, msg.Headers(), msg.Data(), meta.NumPending, meta.Timestamp}, nil
			}
		}
		// A message may have been lost on its way.
		go t.drop(t.reader)
		if err := t.open(); err != nil {
			return Stored{}, err
		}
	}
}

// Close stops reading, and has the server forget the reader.
func (t *Tail) Close() { t.drop(t.reader) }

func (t *Tail) drop(r *reader) {
	r.release()
	r.messages.Stop()
	if t.store.Conn.IsConnected() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), time.Second)
		defer cancel()
		_ = t.store.JS.DeleteConsumer(ctx, t.store.Name(t.sel.Area), r.name) // else it expires
	}
}
