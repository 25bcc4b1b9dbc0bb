package bus

import (
	"context"
	"errors"
	"time"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

// The most that one Batch holds.
const batchMessages, batchBytes = 4096, 4 << 20

// trimEvery spares the server a purge for each batch. What was handled since the
// last one comes again after a crash.
const trimEvery = 500 * time.Millisecond

// OrderedService is one handler on a queue whose order matters. Workers that
// share a consumer keep no order, so one reads the whole stream, and gets its
// speed from batches. Two at once only repeat each other.
type OrderedService struct {
	Name string
	Area store.Area
	// Every is the time between batches, unless they are full.
	Every time.Duration
	// Handle gets the next Batch, from BatchOf, only once its outputs are stored.
	Handle message.HandlerFunc
}

// Batch is the next messages of a stream, which may be none.
type Batch struct {
	Messages []store.Stored
	// Behind says that more are waiting.
	Behind bool
}

type batchKey struct{}

// BatchOf returns the Batch that a message to an OrderedService stands for.
func BatchOf(m *message.Message) Batch {
	batch, _ := m.Context().Value(batchKey{}).(Batch)
	return batch
}

// RunOrdered removes messages from the stream as they are handled. It returns
// when ctx ends, after the batch in hand once stop is closed, or at a failure.
func (b *Bus) RunOrdered(ctx context.Context, stop <-chan struct{}, s OrderedService) error {
	router, err := message.NewRouter(message.RouterConfig{CloseTimeout: 5 * time.Second}, routerLog{watermill.NopLogger{}, b.Log})
	if err != nil {
		return err
	}
	router.AddMiddleware(middleware.Recoverer)
	ctx, end := context.WithCancel(ctx)
	defer end()
	subscriber := &batcher{Bus: b, OrderedService: s, stop: stop, end: end, done: make(chan struct{})}
	router.AddHandler(s.Name, ">", subscriber, "", NewPublisher(b.JS, b.Log), s.Handle)
	if err := router.Run(ctx); err != nil {
		return err
	}
	<-subscriber.done
	return subscriber.err
}

// batcher is a Watermill Subscriber whose every message is a Batch.
type batcher struct {
	*Bus
	OrderedService
	stop <-chan struct{}
	end  func() // tells the Router that its handler is meant to stop
	done chan struct{}
	err  error // set before done is closed
}

func (s *batcher) Close() error { return nil }

func (s *batcher) Subscribe(ctx context.Context, topic string) (<-chan *message.Message, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	tail, err := s.Tail(ctx, store.Selection{Area: s.Area, Subject: topic})
	if err != nil {
		cancel(nil)
		return nil, err
	}
	in, out := Pump(ctx, cancel, tail), make(chan *message.Message)
	go func() {
		defer close(s.done)
		defer close(out)
		s.err = s.run(ctx, in, out)
		Stop(cancel, in)
		s.end()
	}()
	return out, nil
}

// Pump lets a reader wait for a Tail and for other things at once. When ctx ends,
// or the Tail fails and so ends it, the Tail and then the channel are closed.
func Pump(ctx context.Context, fail context.CancelCauseFunc, tail *store.Tail) <-chan store.Stored {
	out := make(chan store.Stored)
	go func() {
		defer close(out)
		defer tail.Close()
		for {
			m, err := tail.Next()
			if err != nil {
				fail(err)
				return
			}
			select {
			case out <- m:
			case <-ctx.Done():
				return
			}
		}
	}()
	return out
}

// Stop ends a Pump, and waits until its Tail is closed.
func Stop(cancel context.CancelCauseFunc, pump <-chan store.Stored) {
	cancel(nil)
	for open := true; open; {
		_, open = <-pump
	}
}

func (s *batcher) run(ctx context.Context, in <-chan store.Stored, out chan<- *message.Message) error {
	var handled uint64 // and not yet trimmed
	var trimmed time.Time
	for behind, last := false, false; !last; {
		batch := Batch{Behind: behind}
		last = s.gather(in, &batch)
		m := message.NewMessageWithContext(context.WithValue(ctx, batchKey{}, batch), "", nil)
		select {
		case out <- m:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		select {
		case <-m.Acked():
		case <-m.Nacked():
			return errors.Join(errors.New("a batch was not handled"), context.Cause(ctx))
		}
		if behind = batch.Behind; len(batch.Messages) > 0 {
			handled = batch.Messages[len(batch.Messages)-1].Sequence
		}
		if handled > 0 && (last || time.Since(trimmed) >= trimEvery) {
			if err := s.Trim(ctx, s.Area, "", handled+1); err != nil {
				return err
			}
			handled, trimmed = 0, time.Now()
		}
	}
	return context.Cause(ctx)
}

func (s *batcher) gather(in <-chan store.Stored, batch *Batch) (last bool) {
	due := time.After(s.Every)
	for bytes := 0; len(batch.Messages) < batchMessages && bytes < batchBytes; {
		select {
		case m, open := <-in:
			if !open {
				return true
			}
			batch.Messages, batch.Behind, bytes = append(batch.Messages, m), m.Pending > 0, bytes+len(m.Body)
		case <-due:
			return false
		case <-s.stop:
			return true
		}
	}
	return false
}

// Trim removes the messages before a sequence number, of one subject or of all
// for "". With 0 it removes every one.
func (b *Bus) Trim(ctx context.Context, area store.Area, subject string, before uint64) error {
	return store.Retry(ctx, b.Log, func() error {
		stream, err := b.Stream(ctx, area)
		if err != nil {
			return err
		}
		return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(before))
	})
}
