package store

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Server error codes that nats.go does not name.
const (
	accountFull       jetstream.ErrorCode = 10002
	noPeers           jetstream.ErrorCode = 10005
	noResources       jetstream.ErrorCode = 10023
	consumerLimit     jetstream.ErrorCode = 10026
	streamLimit       jetstream.ErrorCode = 10027
	noStorage         jetstream.ErrorCode = 10047
	overMessageSize   jetstream.ErrorCode = 10054
	notClustered      jetstream.ErrorCode = 10074
	storeFailed       jetstream.ErrorCode = 10077
	maxBytesRequired  jetstream.ErrorCode = 10113
	streamOffline     jetstream.ErrorCode = 10118
	consumerOffline   jetstream.ErrorCode = 10119
	noTier            jetstream.ErrorCode = 10120
	overStreamSize    jetstream.ErrorCode = 10122
	overInactiveLimit jetstream.ErrorCode = 10153
	duplicateInFlight jetstream.ErrorCode = 10158
)

const longestPause = 2 * time.Second

// Retry calls try until it succeeds, fails for good, or ctx ends. A worker that
// waits out a full stream or an election keeps its message and takes no more,
// so the trouble reaches producers as back-pressure and is not counted against
// the message. It is not ready meanwhile. A client, whose Store is not supervised,
// gives up on a denial and on the limit of consumers.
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
	var denied func() error
	if s.faults == nil {
		denied = s.Denials()
	}
	var key string
	for pause, began := 20*time.Millisecond, time.Now(); ; pause = min(2*pause, longestPause) {
		err := s.Explain(try())
		switch {
		case err == nil || !again(err) || ctx.Err() != nil:
			return err
		case s.faults == nil:
			if NoConsumer(err) || unanswered(err) && denied() != nil {
				return err
			}
		case time.Since(began) > time.Second: // a shorter wait is no fault
			if key == "" {
				key = strconv.FormatUint(s.faults.retries.Add(1), 10)
				defer s.report(key, "", nil)
			}
			s.report(key, "waiting for JetStream", err)
		}
		s.Log.Warn("JetStream is not ready; trying again", "error", err, "in", pause)
		if ended := Sleep(ctx, pause); ended != nil {
			return explained{fmt.Errorf("%w, after %w", ended, err)}
		}
	}
}

// awaitConsumer repeats a call that needs a consumer for a moment, since other readers soon free theirs.
func awaitConsumer(ctx context.Context, try func() error) error {
	for pause := 5 * time.Millisecond; ; pause *= 2 {
		err := try()
		if !NoConsumer(err) || pause > time.Second || Sleep(ctx, pause) != nil {
			return err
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
func Full(err error) bool { return hasCode(err, storeFailed, accountFull, noResources) }

// NoConsumer reports whether a stream has as many consumers as the server allows.
func NoConsumer(err error) bool { return hasCode(err, consumerLimit) }

// Conflict reports whether a conditional write lost to another.
func Conflict(err error) bool {
	return hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

// DuplicateInFlight reports whether a write repeated one that the replicas are still agreeing on.
func DuplicateInFlight(err error) bool { return hasCode(err, duplicateInFlight) }

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	return slices.Contains(codes, errorCode(err))
}

// errorCode is 0 for an error that is not JetStream's. nats.go reads objects and
// watches keys through its older API, which has a type of its own.
func errorCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	if api, ok := errors.AsType[*nats.APIError](err); ok {
		return jetstream.ErrorCode(api.ErrorCode)
	}
	return 0
}

// Transient reports whether an error is the server's or the network's, and so may
// go away by itself.
func Transient(err error) bool {
	if hasCode(err, accountFull, noPeers, streamOffline, consumerOffline, duplicateInFlight, consumerLimit) {
		return true
	}
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.Code == http.StatusServiceUnavailable || api.Code == http.StatusTooManyRequests
	}
	return unanswered(err)
}

// unanswered reports whether a request failed without a word from JetStream.
func unanswered(err error) bool {
	for _, known := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrDisconnected,
		nats.ErrReconnectBufExceeded, jetstream.ErrNoStreamResponse, jetstream.ErrAsyncPublishTimeout,
		jetstream.ErrTooManyStalledMsgs, jetstream.ErrNoHeartbeat,
	} {
		if errors.Is(err, known) {
			return true
		}
	}
	return false
}
