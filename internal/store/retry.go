package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Server error codes that nats.go does not name.
const (
	accountFull     jetstream.ErrorCode = 10002
	noPeers         jetstream.ErrorCode = 10005
	storeFailed     jetstream.ErrorCode = 10077
	streamOffline   jetstream.ErrorCode = 10118
	consumerOffline jetstream.ErrorCode = 10119
	duplicateStaged jetstream.ErrorCode = 10158
)

// Retry calls try until it succeeds, fails for good, or ctx ends. A worker that
// waits out a full stream or an election keeps its message and takes no more,
// so the trouble reaches producers as back-pressure and is not counted against
// the message.
func Retry(ctx context.Context, log *slog.Logger, try func() error) error {
	return retry(ctx, log, Passing, try)
}

// RetryUnlessFull is Retry for a caller that must hear of a full stream.
func RetryUnlessFull(ctx context.Context, log *slog.Logger, try func() error) error {
	return retry(ctx, log, func(err error) bool { return Passing(err) && !Full(err) }, try)
}

// Quiet is the log of a caller that has none.
var Quiet = slog.New(slog.DiscardHandler)

func retry(ctx context.Context, log *slog.Logger, again func(error) bool, try func() error) error {
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		err := try()
		if err == nil || !again(err) || ctx.Err() != nil {
			return err
		}
		log.Warn("JetStream is not ready; trying again", "error", err, "in", pause)
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return fmt.Errorf("%w, after %w", ctx.Err(), err)
		}
	}
}

// Full reports whether a stream or its account had no room for a message.
func Full(err error) bool { return hasCode(err, storeFailed, accountFull) }

// Conflict reports whether a conditional write lost to another.
func Conflict(err error) bool {
	return hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

// Staged reports whether a write repeated one that the replicas are still agreeing on.
func Staged(err error) bool { return hasCode(err, duplicateStaged) }

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

// Passing reports whether an error is the server's or the network's, and so may
// go away by itself.
func Passing(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case accountFull, noPeers, streamOffline, consumerOffline, duplicateStaged:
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
