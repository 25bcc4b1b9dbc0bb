package bus

import (
	"context"
	"errors"
	"runtime/debug"
	"time"

	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Outcome is what becomes of one delivery of a message.
type Outcome uint8

const (
	// Done follows a nil error. The outputs are stored, and the input is acknowledged.
	Done Outcome = iota
	// Rejected follows a *messages.Error. The input is recorded with that, and acknowledged.
	Rejected
	// Postponed follows Postpone, a transient error or a stop. The input comes again.
	Postponed
	// Failed follows any other error or a panic. The input comes again, and is
	// rejected once it has failed Policy.MaxTries times.
	Failed
)

func outcomeOf(ctx context.Context, err error) Outcome {
	switch {
	case err == nil:
		return Done
	case ctx.Err() != nil:
		return Postponed
	case errors.As(err, new(*messages.Error)):
		return Rejected
	case errors.As(err, new(postponed)), store.Transient(err):
		return Postponed
	}
	return Failed
}

// Postpone is the error of a handler that leaves its message for later, through no
// fault of the message. A delay of 0 is that of the Policy.
func Postpone(delay time.Duration) error { return postponed{delay} }

type postponed struct{ delay time.Duration }

func (postponed) Error() string { return "postponed" }

// Recover turns a panic into an error that SenderError knows. It must be deferred.
func Recover(err *error) {
	if v := recover(); v != nil {
		*err = middleware.RecoveredPanicError{V: v, Stacktrace: string(debug.Stack())}
	}
}

// SenderError words a handler's error for the sender of its message. A fault of ours is
// logged, and a panic's stack stays in the log.
func (b *Bus) SenderError(err error) *messages.Error {
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		return refusal
	}
	err = b.Explain(err)
	b.Log.Error("handler failed", "error", err)
	if crash, ok := errors.AsType[middleware.RecoveredPanicError](err); ok {
		return messages.Errorf(messages.Internal, "panic: %v", crash.V)
	}
	return messages.Errorf(messages.Internal, "%v", err)
}
