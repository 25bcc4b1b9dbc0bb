package bus

import (
	"context"
	"errors"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// A message that kills its worker takes its neighbours' deliveries with it, and
// looks like one that met a stopping worker or a change of leader. So deliveries
// never count against a message; they only make it a suspect. A worker runs one
// suspect at a time, and charges it with a failure beforehand, which it withdraws
// if it lives.

// suspectAfter is how many deliveries in a row must vanish to make a suspect.
const suspectAfter = 2

// judging refuses a message that has failed s.MaxTries times.
func (b *Bus) judging(s Service) message.HandlerMiddleware {
	dock := make(chan struct{}, 1)
	return func(handle message.HandlerFunc) message.HandlerFunc {
		return func(m *message.Message) ([]*message.Message, error) {
			t := trial{bus: b, ctx: m.Context(), delivery: DeliveryOf(m), dock: dock}
			return t.run(s.MaxTries, func() ([]*message.Message, error) { return handle(m) })
		}
	}
}

// trial is one delivery of a message, with its record.
type trial struct {
	bus      *Bus
	ctx      context.Context
	delivery *Delivery
	// dock holds a token while a suspect runs, and docked says that it is ours.
	dock   chan struct{}
	docked bool
	// record is what is known of earlier deliveries, and written what is stored.
	record, written store.Tries
}

func (t *trial) run(maxTries int, handle func() ([]*message.Message, error)) ([]*message.Message, error) {
	d := t.delivery
	defer t.leave()
	if d.Tries > 1 {
		err := store.Retry(t.ctx, t.bus.Log, func() (err error) {
			t.record, err = t.bus.Tries(t.ctx, d.Place)
			return err
		})
		if t.written = t.record; err != nil {
			return nil, err
		}
	}
	if t.record.Failures >= maxTries {
		return nil, messages.Errorf(messages.Internal, "gave up after %d tries: its worker died", t.record.Failures)
	}
	if d.Tries-1-t.record.Excused >= suspectAfter {
		if d.trial = t; t.enter() != nil {
			return nil, ErrLater
		}
	}
	out, err := handle()
	_, refused := errors.AsType[*messages.Error](err)
	switch {
	case err == nil || refused:
		t.write(store.Tries{})
	case errors.Is(err, ErrLater) || t.ctx.Err() != nil || store.Passing(err):
		if d.Tries > 1 {
			t.write(store.Tries{Failures: t.record.Failures, Excused: d.Tries})
		}
	case t.record.Failures+1 >= maxTries:
		t.write(store.Tries{})
		err = messages.Errorf(messages.Internal, "gave up after %d tries: %s", maxTries, t.bus.Blame(err).Message)
	default:
		t.write(store.Tries{Failures: t.record.Failures + 1, Excused: d.Tries})
	}
	return out, err
}

// enter waits for the dock, without a slot if need be, and charges the message.
func (t *trial) enter() error {
	select {
	case t.dock <- struct{}{}:
	default:
		t.delivery.free()
		select {
		case t.dock <- struct{}{}:
		case <-t.delivery.Taking.Done():
			return ErrLater
		}
	}
	t.docked = true
	t.write(store.Tries{Failures: t.record.Failures + 1, Excused: t.record.Excused})
	return nil
}

func (t *trial) leave() {
	if t.docked {
		t.docked = false
		<-t.dock
	}
}

// adjourn lets other suspects run during wait, and keeps their crashes off this one.
func (t *trial) adjourn(wait func() error) error {
	t.write(t.record)
	t.leave()
	if err := wait(); err != nil {
		return err
	}
	return t.enter()
}

// write does its best. A full bucket must not stop the work that would empty it.
func (t *trial) write(record store.Tries) {
	if record == t.written {
		return
	}
	ctx := t.ctx
	if ctx.Err() != nil {
		// The drain has run out, and the charge must still be withdrawn.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
	}
	t.written = record
	err := store.RetryUnlessFull(ctx, t.bus.Log, func() error { return t.bus.SetTries(ctx, t.delivery.Place, record) })
	if err != nil {
		t.bus.Log.Warn("cannot count a message's tries", "subject", t.delivery.Subject, "sequence", t.delivery.Sequence, "error", err)
	}
}
