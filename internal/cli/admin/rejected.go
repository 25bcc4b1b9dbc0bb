package admin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// ErrNoRecord is wrapped by the error for a number that no record has.
var ErrNoRecord = errors.New("no such record; it was replayed, or has expired")

// Record is a message on the rejected subject.
type Record struct {
	messages.Rejected
	// Number is the record's own sequence number, where Sequence is the refused message's.
	Number uint64
	stored time.Time
	header nats.Header
}

// newRecord keeps one that cannot be read, with no subject, so that it is listed
// and hides no other.
func newRecord(m *jetstream.RawStreamMsg) Record {
	r := Record{Number: m.Sequence, stored: m.Time, header: m.Header}
	if r.Decode(m.Data) != nil || r.Error == nil {
		r.Rejected = messages.Rejected{Time: m.Time, Error: messages.Errorf(messages.Internal, "this record cannot be read")}
	}
	return r
}

// Records calls each, oldest first, for the records that there were at the start.
func Records(ctx context.Context, s *store.Store, each func(Record) error) error {
	_, err := walk(ctx, s, store.Rejected, ">", 0, func(m *jetstream.RawStreamMsg) error { return each(newRecord(m)) })
	return err
}

// Find returns one record.
func Find(ctx context.Context, s *store.Store, number uint64) (Record, error) {
	m, err := s.Message(ctx, store.Rejected, number)
	if number == 0 || errors.Is(err, jetstream.ErrMsgNotFound) {
		err = ErrNoRecord
	}
	if err != nil {
		return Record{}, fmt.Errorf("record %d: %w", number, err)
	}
	return newRecord(m), nil
}

// Message returns the refused message, from the record's object if it has one.
func (r Record) Message(ctx context.Context, s *store.Store) ([]byte, error) {
	if r.Object != "" {
		whole, err := s.Object(ctx, store.Transit, r.Object, nil)
		if err == nil {
			err = r.Decode(whole)
		}
		if err != nil {
			return nil, fmt.Errorf("the object of record %d: %w", r.Number, err)
		}
	}
	if len(r.BodyBase64) > 0 {
		return r.BodyBase64, nil
	}
	return []byte(r.Body), nil
}

// walk reads a subject of a stream from after a sequence number to its present end, which it
// returns. It uses no consumer, since a work queue allows no second one.
func walk(ctx context.Context, s *store.Store, area store.Area, subject string, after uint64, each func(*jetstream.RawStreamMsg) error) (end uint64, err error) {
	info, err := s.Info(ctx, area)
	if err != nil {
		return 0, err
	}
	for end = info.State.LastSeq; after < end && info.State.Msgs > 0; {
		m, err := s.Next(ctx, area, subject, after+1)
		if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && m.Sequence > end {
			break
		}
		if err != nil {
			return 0, err
		}
		if err := each(m); err != nil {
			return 0, err
		}
		after = m.Sequence
	}
	return end, nil
}
