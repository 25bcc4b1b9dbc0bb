package feed

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

const (
	// messageBytes keeps one message from holding up the live samples behind it.
	messageBytes = 256 << 10
	// backlogBytes in the intake, or half its limit, make the sender wait. A full
	// intake would refuse other producers, and some of those never hear of it.
	backlogBytes = 32 << 20
	// infoTimeout outlasts an election.
	infoTimeout = time.Minute
)

// Send queues samples in order, and returns how many JetStream holds. It keeps to the
// watchers' pace and waits until they have taken the last. It fails if they take nothing
// for as long as wait. With a wait of 0 it only queues, and fails on a full intake.
func Send(ctx context.Context, s *store.Store, samples iter.Seq[messages.Sample], wait time.Duration, progress func(samples int)) (sent int, err error) {
	info, err := s.Info(ctx, store.Intake)
	if err != nil {
		return 0, err
	}
	backlog := uint64(backlogBytes)
	if limit := info.Config.MaxBytes; limit > 0 {
		backlog = min(backlog, uint64(limit/2))
	}
	size := min(messageBytes, s.MaxBody(), int(backlog/2))
	var body []byte
	var held int
	var last uint64
	flush := func() (err error) {
		if err := await(ctx, s, wait, func(state jetstream.StreamState) bool { return state.Bytes <= backlog }); err != nil {
			return err
		}
		body[0] = '['
		last, err = s.PublishOnce(ctx, s.Prefix.SamplesJSON(), append(body, ']'), wait > 0)
		if store.Full(err) {
			return fmt.Errorf("the watchers' queue is full; start one, or raise the queue's size limit: %w", err)
		}
		if err != nil {
			return err
		}
		progress(held)
		sent, held, body = sent+held, 0, body[:0]
		return nil
	}
	for sample := range samples {
		object, err := json.Marshal(&sample)
		if err == nil && held > 0 && len(body)+len(object)+len(",]") > size {
			err = flush()
		}
		if err != nil {
			return sent, err
		}
		body, held = append(append(body, ','), object...), held+1
	}
	if held > 0 {
		if err := flush(); err != nil {
			return sent, err
		}
	}
	return sent, await(ctx, s, wait, func(state jetstream.StreamState) bool { return state.FirstSeq > last })
}

// await polls the intake, from which the watchers remove what they have taken.
func await(ctx context.Context, s *store.Store, wait time.Duration, done func(jetstream.StreamState) bool) error {
	var first uint64
	for moved := time.Now(); wait > 0; {
		asking, cancel := context.WithTimeout(ctx, infoTimeout)
		info, err := store.RetryValue(asking, s, func() (*jetstream.StreamInfo, error) {
			ctx, cancel := context.WithTimeout(asking, store.Idle)
			defer cancel()
			return s.Info(ctx, store.Intake)
		})
		cancel()
		switch {
		case err != nil || done(info.State):
			return err
		case info.State.FirstSeq != first:
			first, moved = info.State.FirstSeq, time.Now()
		case time.Since(moved) > wait:
			return fmt.Errorf("no watcher has taken a sample for %v; start one, or raise --wait", wait)
		}
		if err := store.Sleep(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}
