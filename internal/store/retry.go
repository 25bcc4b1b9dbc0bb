package store

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Server error codes that nats.go does not name.
const (
	accountFull       jetstream.ErrorCode = 10002
	noPeers           jetstream.ErrorCode = 10005
	noStorage         jetstream.ErrorCode = 10047
	notClustered      jetstream.ErrorCode = 10074
	storeFailed       jetstream.ErrorCode = 10077
	streamOffline     jetstream.ErrorCode = 10118
	consumerOffline   jetstream.ErrorCode = 10119
	duplicateInFlight jetstream.ErrorCode = 10158
)

// Retry calls try until it succeeds, fails for good, or ctx ends. A worker that
// waits out a full stream or an election keeps its message and takes no more,
// so the trouble reaches producers as back-pressure and is not counted against
// the message.
func (s *Store) Retry(ctx context.Context, try func() error) error {
	return s.retry(ctx, Transient, try)
}

// RetryValue is Retry for a call that returns a value.
func RetryValue[T any](ctx context.Context, s *Store, try func() (T, error)) (value T, err error) {
	err = s.Retry(ctx, func() error {
		value, err = try()
		return err
	})
	return value, err
}

// RetryUnlessFull is Retry for a caller that must hear of a full stream.
func (s *Store) RetryUnlessFull(ctx context.Context, try func() error) error {
	return s.retry(ctx, func(err error) bool { return Transient(err) && !Full(err) }, try)
}

func (s *Store) retry(ctx context.Context, again func(error) bool, try func() error) error {
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		err := try()
		if err == nil || !again(err) || ctx.Err() != nil {
			return err
		}
		s.Log.Warn("JetStream is not ready; trying again", "error", err, "in", pause)
		if ended := Sleep(ctx, pause); ended != nil {
			return fmt.Errorf("%w, after %w", ended, err)
		}
	}
}

// Sleep pauses between tries. It returns the error of ctx if that ends first.
func Sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Full reports whether a stream or its account had no room for a message.
func Full(err error) bool { return hasCode(err, storeFailed, accountFull) }

// Conflict reports whether a conditional write lost to another.
func Conflict(err error) bool {
	return hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

// DuplicateInFlight reports whether a write repeated one that the replicas are still agreeing on.
func DuplicateInFlight(err error) bool { return hasCode(err, duplicateInFlight) }

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

// Transient reports whether an error is the server's or the network's, and so may
// go away by itself.
func Transient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case accountFull, noPeers, streamOffline, consumerOffline, duplicateInFlight:
			return true
		}
		return api.Code == http.StatusServiceUnavailable || api.Code == http.StatusTooManyRequests
	}
	for _, known := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrDisconnected,
		nats.ErrReconnectBufExceeded, jetstream.ErrNoStreamResponse, jetstream.ErrAsyncPublishTimeout,
		jetstream.ErrTooManyStalledMsgs,
	} {
		if errors.Is(err, known) {
			return true
		}
	}
	return false
}
