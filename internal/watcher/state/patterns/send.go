package patterns

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// ErrWaiting is wrapped by the error for a pattern that no watcher took in time.
var ErrWaiting = errors.New("it stays queued until a watcher takes it")

// Send queues a pattern and returns its revision. Unless wait is 0, it then waits
// that long for a watcher to list or reject it.
func (l *List) Send(ctx context.Context, p messages.Pattern, wait time.Duration) (uint64, error) {
	body, err := json.Marshal(&p, json.Deterministic(true))
	if err != nil {
		return 0, err
	}
	rejected, err := l.store.Info(ctx, store.Rejected)
	if err != nil {
		return 0, err
	}
	ack, err := l.store.JS.Publish(ctx, l.store.Prefix.Patterns(), body)
	if err != nil {
		return 0, fmt.Errorf("queueing the pattern: %w", err)
	}
	if wait == 0 {
		return ack.Sequence, nil
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer time.AfterFunc(wait, func() { cancel(fmt.Errorf("no answer in %v; %w", wait, ErrWaiting)) }).Stop()
	since := store.Selection{Area: store.Rejected, Subject: l.store.Prefix.Rejected(), After: rejected.State.LastSeq}
	err = l.store.Feed(ctx, since, func(ctx context.Context, rejections <-chan store.Stored) error {
		return l.await(ctx, p.ID, ack.Sequence, rejections)
	})
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return ack.Sequence, err
}

func (l *List) await(ctx context.Context, id string, revision uint64, rejections <-chan store.Stored) error {
	poll := time.NewTicker(25 * time.Millisecond)
	defer poll.Stop()
	for {
		select {
		case m, open := <-rejections:
			var r messages.Rejected
			if !open {
				return context.Cause(ctx)
			}
			if r.Decode(m.Body) == nil && r.Subject == l.store.Prefix.Patterns() && r.Sequence == revision && r.Error != nil {
				return r.Error
			}
		case <-poll.C:
			if r, err := l.Get(ctx, id); err != nil || r.Revision >= revision {
				return err
			}
		}
	}
}
