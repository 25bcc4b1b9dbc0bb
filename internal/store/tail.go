package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"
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
	// morePulls is how many pulls it may read ahead beyond the first.
	morePulls int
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

// tailPull is small enough for a watcher to have one open for each partition. Two heartbeats
// fit in one Idle, or their absence would go unseen.
var tailPull = PullSize{Messages: 1000, Bytes: 4 << 20, Heartbeat: Idle * 3 / 8}

// reader is one consumer of a Tail, which lasts until anything goes wrong. Its goroutine reads
// ahead, so that the server and the Tail's owner work at the same time.
type reader struct {
	name string
	// ahead is closed once err is set. room bounds its bytes.
	ahead  chan Stored
	room   *semaphore.Weighted
	err    error
	stop   context.CancelFunc
	denied func() error
}

func weight(m Stored) int64 { return int64(min(len(m.Body), tailPull.Bytes)) }

var errMessageLost = errors.New("a message was lost on its way")

func (r *reader) run(ctx context.Context, p *Puller) {
	defer close(r.ahead)
	defer p.Close()
	for delivered := uint64(0); r.err == nil; {
		r.err = p.Pull(ctx, p.Messages, func(msg *nats.Msg) error {
			meta, err := msg.Metadata()
			if err != nil {
				return err
			}
			if delivered++; meta.Sequence.Consumer != delivered {
				return errMessageLost
			}
			m := Stored{msg.Subject, meta.Sequence.Stream, msg.Header, msg.Data, meta.NumPending, meta.Timestamp}
			if err := r.room.Acquire(ctx, weight(m)); err != nil {
				return err
			}
			select {
			case r.ahead <- m:
			case <-ctx.Done():
			}
			return ctx.Err()
		})
	}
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

func (t *Tail) open() error {
	s := t.store
	// A reader that finds no consumer free returns, so that its owner can give up the work.
	again := func(err error) bool { return Transient(err) && !NoConsumer(err) }
	return s.retry(t.ctx, again, func() error {
		denied := s.Denials()
		var consumer jetstream.Consumer
		err := awaitConsumer(t.ctx, func() (err error) {
			consumer, err = t.create(time.Minute)
			if hasCode(err, overInactiveLimit) {
				consumer, err = t.create(0) // takes the stream's limit
			}
			err = s.explainFor(t.sel.Area, err)
			if err == nil || NoConsumer(err) {
				s.report(string(t.sel.Area)+" "+t.sel.Subject, "opening a reader", err)
			}
			return err
		})
		if err != nil {
			return err
		}
		size := tailPull
		if t.sel.HeadersOnly {
			size.Bytes = 0
		}
		p, err := s.NewPuller(consumer.CachedInfo(), size, func() {})
		if err != nil {
			return err
		}
		reading, stop := context.WithCancel(t.ctx)
		pulls := 1 + t.sel.morePulls
		t.reader = &reader{
			name: consumer.CachedInfo().Name, ahead: make(chan Stored, pulls*tailPull.Messages),
			room: semaphore.NewWeighted(int64(pulls * tailPull.Bytes)), stop: stop, denied: denied,
		}
		go t.run(reading, p)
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
		var m Stored
		var open bool
		select {
		case m, open = <-t.ahead: // without the cost of a timer
		default:
			select {
			case m, open = <-t.ahead:
			case <-time.After(Idle):
				return Stored{}, ErrIdle
			}
		}
		switch {
		case t.ctx.Err() != nil:
			return Stored{}, context.Cause(t.ctx)
		case open:
			t.room.Release(weight(m))
			t.sel.After = m.Sequence
			return m, nil
		case !errors.Is(t.err, nats.ErrDisconnected):
			err := t.store.Explain(t.err)
			if t.store.faults == nil && t.denied() != nil {
				return Stored{}, err
			}
			t.store.Log.Warn("a reader has failed; opening another", "stream", t.store.Name(t.sel.Area), "error", err)
			_ = Sleep(t.ctx, 100*time.Millisecond)
		}
		// The old consumer counts against the server's limit until it is deleted, which takes a connection.
		for began := time.Now(); t.store.Conn.IsReconnecting() && Sleep(t.ctx, 10*time.Millisecond) == nil; {
			if time.Since(began) > Idle {
				return Stored{}, ErrIdle
			}
		}
		go t.drop(t.reader)
		if err := t.open(); err != nil {
			return Stored{}, err
		}
	}
}

// Close stops reading, and has the server forget the reader.
func (t *Tail) Close() { t.drop(t.reader) }

func (t *Tail) drop(r *reader) {
	r.stop()
	if t.store.Conn.IsConnected() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), time.Second)
		defer cancel()
		_ = t.store.JS.DeleteConsumer(ctx, t.store.Name(t.sel.Area), r.name) // else it expires
	}
}
