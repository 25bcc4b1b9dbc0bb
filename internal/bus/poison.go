package bus

import (
	"context"
	"time"

	"github.com/sdtw/sdtw/internal/store"
)

// A poison message kills its worker, as by using up its memory. JetStream's count of
// deliveries cannot tell which it is: that also rises for the other messages that the
// worker held, and at a stop or a change of leader. So lost deliveries only make a
// message a suspect. A worker runs one suspect at a time, and stores a failure for it
// beforehand, which it takes back if it survives.

// suspectAfter is how many deliveries in a row must be lost to make a suspect.
const suspectAfter = 2

// readTries learns what became of the message's earlier deliveries.
func (d *Delivery) readTries() error {
	if d.Tries == 1 {
		return nil
	}
	return d.store.Retry(d.ctx, func() (err error) {
		d.triesBefore, err = d.store.Tries(d.ctx, d.UID)
		d.triesStored = d.triesBefore
		return err
	})
}

func (d *Delivery) suspect() bool { return d.Tries-1-d.triesBefore.Survived >= suspectAfter }

// isolate waits until no other suspect runs, and stores the failure.
func (d *Delivery) isolate(token chan struct{}) error {
	select {
	case token <- struct{}{}:
	default:
		d.freeSlot()
		select {
		case token <- struct{}{}:
		case <-d.Accepting.Done():
			return Postpone(0)
		}
	}
	d.isolation = token
	d.writeTries(store.Tries{Failures: d.triesBefore.Failures + 1, Survived: d.triesBefore.Survived})
	return nil
}

func (d *Delivery) endIsolation() {
	if d.isolation != nil {
		<-d.isolation
		d.isolation = nil
	}
}

// recordTry stores how this delivery ended, for the next.
func (d *Delivery) recordTry(outcome Outcome) {
	switch {
	case outcome == Done, outcome == Rejected:
		d.writeTries(store.Tries{})
	case outcome == Failed:
		d.writeTries(store.Tries{Failures: d.triesBefore.Failures + 1, Survived: d.Tries})
	case d.Tries > 1: // a first delivery alone makes no suspect, so it saves the write
		d.writeTries(store.Tries{Failures: d.triesBefore.Failures, Survived: d.Tries})
	}
}

// writeTries only warns of an error. A full bucket must not stop the work that would empty it.
func (d *Delivery) writeTries(record store.Tries) {
	if record == d.triesStored {
		return
	}
	ctx := d.ctx
	if ctx.Err() != nil {
		// The drain has run out, and a suspect's failure must still be taken back.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
	}
	d.triesStored = record
	if err := d.store.RetryUnlessFull(ctx, func() error { return d.store.SetTries(ctx, d.UID, record) }); err != nil {
		d.store.Log.Warn("cannot count a message's tries", "subject", d.Subject, "sequence", d.Sequence, "error", err)
	}
}
