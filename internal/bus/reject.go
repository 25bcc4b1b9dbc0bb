package bus

import (
	"context"
	"errors"
	"runtime/debug"
	"time"
	"unicode/utf8"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"
	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// rejecting turns a handler's refusal into a record on the rejected subject,
// after which the Router acknowledges the message like any other.
func (b *Bus) rejecting(s Service) message.HandlerMiddleware {
	return func(handle message.HandlerFunc) message.HandlerFunc {
		return func(m *message.Message) ([]*message.Message, error) {
			GrowStack()
			start, outcome := time.Now(), "done"
			out, err := handle(m)
			if refusal, ok := errors.AsType[*messages.Error](err); ok && m.Context().Err() == nil {
				var stands bool
				if out, stands, err = b.reject(s, m, refusal); stands && err == nil {
					outcome = "rejected"
					b.Metrics.Rejected(s.Name, string(refusal.Code))
				}
			}
			if err != nil {
				outcome = "retried"
			}
			b.Metrics.Handled(s.Name, "queue", outcome, time.Since(start))
			return out, err
		}
	}
}

// Recover turns a panic into the error that Blame knows. It must be deferred.
func Recover(err *error) {
	if v := recover(); v != nil {
		*err = middleware.RecoveredPanicError{V: v, Stacktrace: string(debug.Stack())}
	}
}

// Blame turns a handler's error into one for its caller. A fault of ours is
// logged, and a panic's stack stays in the log.
func (b *Bus) Blame(err error) *messages.Error {
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		return refusal
	}
	b.Log.Error("handler failed", "error", err)
	if crash, ok := errors.AsType[middleware.RecoveredPanicError](err); ok {
		return messages.Errorf(messages.Internal, "panic: %v", crash.V)
	}
	return messages.Errorf(messages.Internal, "%v", err)
}

func (b *Bus) reject(s Service, m *message.Message, why *messages.Error) (out []*message.Message, stands bool, err error) {
	d := DeliveryOf(m)
	d.Cleanup = nil // the record is of no use without the message's object
	if s.Refuse != nil {
		if out, stands, err = s.Refuse(m, why); err != nil || !stands {
			return out, false, err
		}
	}
	record, err := b.Record(m.Context(), d.Place, messages.Rejected{Subject: d.Subject, Sequence: d.Sequence, Error: why}, m.Payload)
	return append(out, record), true, err
}

// Record makes the message that records a rejection. place names the refused
// message, and r needs only its Subject, Sequence and Error.
func (b *Bus) Record(ctx context.Context, place string, r messages.Rejected, body []byte) (*message.Message, error) {
	b.Log.Info("rejected a message", "subject", r.Subject, "sequence", r.Sequence, "code", r.Error.Code, "reason", r.Error.Message)
	r.Format, r.Time = messages.Format, time.Now().UTC()
	stub := r
	stub.Object = "rejected." + place
	if utf8.Valid(body) {
		r.Body = string(body)
	} else {
		r.BodyBase64 = body
	}
	whole, err := json.Marshal(&r)
	if err != nil {
		return nil, err
	}
	var fitted []byte
	err = store.Retry(ctx, b.Log, func() (err error) {
		fitted, err = store.Fit(ctx, b.Store, store.Transit, stub.Object, whole, stub)
		return err
	})
	return Output(ctx, b.Prefix.Rejected(), place, fitted), err
}
