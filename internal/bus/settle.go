package bus

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A goroutine and a ticker for each held message would cost as much as a short
// DTW. Short jobs end nearly in order, so one goroutine waits for each in turn,
// and a message gets its own only when it holds up the line.

// turn is the longest that a job keeps the messages behind it waiting.
const turn = 2 * time.Millisecond

// fate is what to tell the server of a message.
type fate uint8

const (
	undecided fate = iota
	done
	refused
	// unstored is done, but for an output that the stream did not take.
	unstored
)

// await waits for the reader's word and then for any output, or until either channel is ready.
func (d *Delivery) await(timer <-chan time.Time, abort <-chan struct{}) fate {
	select {
	case <-d.message.Acked():
	case <-d.message.Nacked():
		return refused
	case <-timer:
		return undecided
	case <-abort:
		return undecided
	}
	if d.output == nil {
		return done
	}
	var ack *jetstream.PubAck
	var err error
	select {
	case ack = <-d.output.Ok():
	case err = <-d.output.Err():
	case <-timer:
		return undecided
	case <-abort:
		return undecided
	}
	if err != nil || ack.Duplicate {
		return unstored
	}
	return done
}

// settleInLine returns when the line is closed, and every message has left it.
func (s *subscription) settleInLine() {
	patience := time.NewTimer(turn)
	for d := range s.line {
		f := undecided
		if aside := d.freed.Load(); !aside {
			patience.Reset(min(turn, quick-time.Since(d.came)))
			f = d.await(patience.C, nil)
		}
		// Cleaning up takes round trips.
		if f == undecided || d.Cleanup != nil {
			s.unsettled.Go(func() { s.report(d, s.keepAlive(d, f)) })
		} else {
			s.report(d, f)
		}
	}
}

// keepAlive keeps a message from redelivery until its fate is known, or the drain runs out.
func (s *subscription) keepAlive(d *Delivery, f fate) fate {
	alive := time.NewTicker(max(d.ackWait/3, time.Millisecond))
	defer alive.Stop()
	for f == undecided && s.working.Err() == nil {
		if f = d.await(alive.C, s.working.Done()); f == undecided {
			_ = d.msg.InProgress()
		}
	}
	if f == undecided && d.Tries > suspectAfter {
		// A suspect's charge must be withdrawn before the next worker reads it.
		return d.await(time.After(time.Second), nil)
	}
	return f
}

// report lets go of a message. A report that is lost only leads to another
// delivery, whose outputs are deduplicated.
func (s *subscription) report(d *Delivery, f fate) {
	switch {
	case f == done && d.Cleanup == nil:
		_ = d.msg.Ack()
	case f == done:
		s.cleanUp(d)
	case f == refused && s.taking.Err() == nil:
		_ = d.msg.NakWithDelay(s.delay(d))
	default:
		_ = d.msg.Nak() // any member can have it now
	}
	s.slots.learn(time.Since(d.came))
	d.cancel()
	d.free()
}

func (s *subscription) delay(d *Delivery) time.Duration {
	if d.RetryIn > 0 {
		return d.RetryIn
	}
	return min(time.Duration(d.Tries)*s.cfg.RetryDelay, time.Minute)
}

func (s *subscription) cleanUp(d *Delivery) {
	ctx, cancel := context.WithTimeout(s.working, 10*time.Second)
	defer cancel()
	err := d.msg.AckSync(nats.Context(ctx))
	if err == nil {
		err = d.Cleanup(ctx)
	} else {
		_ = d.msg.Nak() // the drain may have run out; after an Ack, this does nothing
	}
	if err != nil {
		s.log.Warn("cannot clean up after a message", "subject", d.Subject, "sequence", d.Sequence, "error", err)
	}
}
