package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Read calls each for the detections stored since a time, and with follow goes on
// with new ones until ctx ends. It passes over messages that it cannot read.
func Read(ctx context.Context, s *store.Store, since time.Time, follow bool, each func(messages.Detection, store.Stored) error) error {
	info, err := s.Info(ctx, store.Detections)
	if err != nil {
		return err
	}
	at, err := lastBefore(ctx, s, info.State, since)
	if err != nil {
		return err
	}
	return read(ctx, s, at, info.State.LastSeq, follow, each)
}

// ReadAfter is Read from after a sequence number, up to the last that is stored now.
func ReadAfter(ctx context.Context, s *store.Store, sequence uint64, each func(messages.Detection, store.Stored) error) error {
	info, err := s.Info(ctx, store.Detections)
	if err != nil {
		return err
	}
	return read(ctx, s, max(sequence, max(info.State.FirstSeq, 1)-1), info.State.LastSeq, false, each)
}

func read(ctx context.Context, s *store.Store, at, last uint64, follow bool, each func(messages.Detection, store.Stored) error) error {
	if !follow && at >= last {
		return nil
	}
	tail, err := s.Tail(ctx, store.Selection{Area: store.Detections, Subject: s.Prefix.Detections(), After: at})
	if err != nil {
		return err
	}
	defer tail.Close()
	for follow || at < last {
		m, err := tail.NextOrIdle()
		if errors.Is(err, store.ErrIdle) {
			if !follow && exhausted(ctx, s, at) {
				return nil
			}
			continue
		}
		if err != nil {
			return err
		}
		var d messages.Detection
		at = m.Sequence
		if d.Decode(m.Body) != nil || d.Pattern == "" {
			continue
		}
		if err := each(d, m); err != nil {
			return err
		}
	}
	return nil
}

// exhausted reports whether all that was still to come has expired.
func exhausted(ctx context.Context, s *store.Store, at uint64) bool {
	_, err := after(ctx, s, at)
	return errors.Is(err, jetstream.ErrMsgNotFound)
}

func after(ctx context.Context, s *store.Store, sequence uint64) (*jetstream.RawStreamMsg, error) {
	return s.Next(ctx, store.Detections, s.Prefix.Detections(), sequence+1)
}

// lastBefore finds by bisection the last detection that was stored before a time.
func lastBefore(ctx context.Context, s *store.Store, state jetstream.StreamState, at time.Time) (uint64, error) {
	low, high := max(state.FirstSeq, 1)-1, state.LastSeq
	for low < high {
		middle := low + (high-low)/2
		switch m, err := after(ctx, s, middle); {
		case err == nil && m.Time.Before(at):
			low = middle + 1
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			high = middle
		default:
			return 0, err
		}
	}
	return low, nil
}
