package bus

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
)

// A goroutine and a ticker for each held message would cost as much as a short
// DTW. Short jobs end nearly in order, so one goroutine waits for each in turn.
// A message gets a goroutine of its own only if it keeps that one waiting.

// longestWait is how long a job may delay the acknowledgements of later ones, unless OrderAcks is set.
const longestWait = 2 * time.Millisecond

// orderedWait is how long after its arrival a job may do so if it is. That outlasts a busy server's pauses.
const orderedWait = 200 * time.Millisecond

// reply is what to tell the server of a message.
type reply uint8

const (
	// noReply says that the job has not ended.
	noReply reply = iota
	ack
	nakLater
	nakNow
)

// await waits for the message's Ack or Nack and for an unconfirmed output, or until
// either channel is ready.
func (d *Delivery) await(timer <-chan time.Time, abort <-chan struct{}) reply {
	select {
	case <-d.message.Acked():
	case <-d.message.Nacked():
		return nakLater
	case <-timer:
		return noReply
	case <-abort:
		return noReply
	}
	if d.unconfirmed == nil {
		return ack
	}
	select {
	case stored := <-d.unconfirmed.Ok():
		if !stored.Duplicate {
			return ack
		}
	case <-d.unconfirmed.Err(): //nolint:errcheck // the next delivery meets this error again, and reports it
		d.store.EndBulkLoad()
	case <-timer:
		return noReply
	case <-abort:
		return noReply
	}
	return nakNow
}

// acknowledgeInOrder returns when s.held is closed and empty.
func (s *subscription) acknowledgeInOrder() {
	timer := time.NewTimer(longestWait)
	for d := range s.held {
		r := noReply
		if idle := d.freed.Load(); !idle {
			wait := min(longestWait, shortJob-time.Since(d.came))
			if s.cfg.OrderAcks {
				wait = min(orderedWait, d.ackWait/3) - time.Since(d.came)
			}
			timer.Reset(wait)
			r = d.await(timer.C, nil)
		}
		// Deleting objects takes round trips.
		if r == noReply || d.objects != nil {
			s.replying.Go(func() { s.finish(d, s.keepAlive(d, r)) })
		} else {
			s.finish(d, r)
		}
	}
}

// keepAlive keeps a message from redelivery until its job ends, or the drain runs out.
func (s *subscription) keepAlive(d *Delivery, r reply) reply {
	alive := time.NewTicker(max(d.ackWait/3, time.Millisecond))
	defer alive.Stop()
	for r == noReply && s.working.Err() == nil {
		r = d.await(alive.C, s.working.Done())
		if r == noReply {
			_ = d.msg.InProgress()
		}
	}
	if r == noReply && d.Tries > suspectAfter {
		// A suspect's failure must be taken back before the next worker reads it.
		return d.await(time.After(time.Second), nil)
	}
	return r
}

// finish tells the server, and lets go of the message. A reply that is lost only leads
// to another delivery, whose outputs are deduplicated.
func (s *subscription) finish(d *Delivery, r reply) {
	if s.cfg.finished != nil {
		s.cfg.finished(d, r == ack)
	}
	switch {
	case r == ack && d.objects == nil:
		_ = d.msg.Ack()
	case r == ack:
		s.ackAndDelete(d)
	case r == nakLater && s.accepting.Err() == nil:
		_ = d.msg.NakWithDelay(cmp.Or(d.delay, min(time.Duration(d.Tries)*s.cfg.RetryDelay, time.Minute)))
	default:
		_ = d.msg.Nak() // any worker can have it now
	}
	s.slots.adapt(time.Since(d.came))
	d.cancel()
	d.freeSlot()
}

// ackAndDelete deletes a message's objects only once the server has its acknowledgement.
func (s *subscription) ackAndDelete(d *Delivery) {
	ctx, cancel := context.WithTimeout(s.working, 10*time.Second)
	defer cancel()
	err := d.msg.AckSync(nats.Context(ctx))
	if err != nil {
		_ = d.msg.Nak() // the drain may have run out; after an Ack, this does nothing
	} else {
		for _, name := range d.objects {
			err = errors.Join(err, s.store.DeleteObject(ctx, store.Transit, name))
		}
	}
	if err != nil {
		s.store.Log.Warn("cannot clean up after a message", "subject", d.Subject, "sequence", d.Sequence, "error", err)
	}
}
