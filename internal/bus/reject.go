package bus

import (
	"context"
	"time"
	"unicode/utf8"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// reject returns the first output of a rejected message: the answer to its sender, if it
// has one. The record may have to wait for room in the Object Store, and the sender must not.
func (s *service) reject(d *Delivery, why *messages.Error) ([]*message.Message, error) {
	d.rejection = &messages.Rejected{Subject: d.Subject, Sequence: d.Sequence, Error: why}
	d.objects = nil // a replay needs the message's object
	if s.OnReject != nil {
		return s.OnReject(d.message, why)
	}
	return s.record(d)
}

func (s *service) record(d *Delivery) ([]*message.Message, error) {
	record, err := s.bus.Record(d.ctx, d.UID, *d.rejection, d.message.Payload)
	return []*message.Message{record}, err
}

// Record makes the message that records a rejection. uid names the refused
// message, and r needs only its Subject, Sequence and Error.
func (b *Bus) Record(ctx context.Context, uid string, r messages.Rejected, body []byte) (*message.Message, error) {
	r.Format, r.Time = messages.Format, time.Now().UTC()
	stub := r
	stub.Object = "rejected." + uid
	if utf8.Valid(body) {
		r.Body = string(body)
	} else {
		r.BodyBase64 = body
	}
	whole, err := json.Marshal(&r)
	if err != nil {
		return nil, err
	}
	fitted, err := store.RetryValue(ctx, b.Store, func() ([]byte, error) { return store.Fit(ctx, b.Store, store.Transit, stub.Object, whole, stub) })
	return Output(ctx, b.Prefix.Rejected(), uid, fitted), err
}
