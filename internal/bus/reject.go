package bus

import (
	"context"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"
	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// rejecting turns bad input, and a message that keeps failing, into a record on
// the rejected subject, after which the Router acknowledges it like any other.
func (b *Bus) rejecting(s Service) message.HandlerMiddleware {
	return func(handle message.HandlerFunc) message.HandlerFunc {
		return func(m *message.Message) ([]*message.Message, error) {
			d := DeliveryOf(m)
			// Deliveries that ended in no verdict killed their worker, or met one
			// that was stopping. The second is innocent, hence the margin.
			if d.Tries > 2*s.MaxTries {
				return b.reject(s, m, messages.Errorf(messages.Internal, "no worker finished this message in %d deliveries", d.Tries-1))
			}
			out, err := handle(m)
			if err == nil || errors.Is(err, ErrLater) || m.Context().Err() != nil {
				return out, err
			}
			if refusal, ok := errors.AsType[*messages.Error](err); ok {
				return b.reject(s, m, refusal)
			}
			if d.Tries < s.MaxTries {
				return nil, err
			}
			return b.reject(s, m, messages.Errorf(messages.Internal, "gave up after %d tries: %s", d.Tries, b.Blame(err).Message))
		}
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

func (b *Bus) reject(s Service, m *message.Message, why *messages.Error) ([]*message.Message, error) {
	d := DeliveryOf(m)
	d.Cleanup = nil // the record is of no use without the message's object
	record, err := b.Record(m.Context(), d.Place, messages.Rejected{Subject: d.Subject, Sequence: d.Sequence, Error: why}, m.Payload)
	if err != nil || s.Refuse == nil {
		return []*message.Message{record}, err
	}
	answers, err := s.Refuse(m, why)
	return append([]*message.Message{record}, answers...), err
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
