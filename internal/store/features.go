package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/messages"
)

// ErrNotFound says that a series is not stored, or is deleted.
var ErrNotFound = errors.New("no such series")

// tombstoneLife must outlast any older revision that is still being retried.
const tombstoneLife = 24 * time.Hour

// replacesHeader names the object of the message that this one replaced, so that
// a second delivery can finish removing it.
const replacesHeader = "Sdtw-Replaces"

// objectHeader names the message's own object, to save decoding its body.
const objectHeader = "Sdtw-Object"

func (s *Store) last(ctx context.Context, subject string) (Stored, error) {
	stream, err := s.Stream(ctx, Features)
	if err != nil {
		return Stored{}, err
	}
	ctx, cancel := briefly(ctx)
	defer cancel()
	m, err := stream.GetLastMsgForSubject(ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return Stored{}, ErrNotFound
	}
	if err != nil {
		return Stored{}, err
	}
	return Stored{Subject: m.Subject, Sequence: m.Sequence, Header: m.Header, Body: m.Data}, nil
}

// Load returns a stored series. Unless features is set, it may leave those out.
func (s *Store) Load(ctx context.Context, collection, id string, features bool) (*messages.Features, error) {
	for missing := ""; ; {
		m, err := s.last(ctx, s.Prefix.Features(collection, id))
		if err != nil {
			return nil, err
		}
		f, err := DecodeFeatures(m.Body, features)
		switch {
		case err != nil:
			return nil, err
		case f.Deleted:
			return nil, ErrNotFound
		case f.Object == "":
			return f, nil
		case f.Object == missing:
			return nil, fmt.Errorf("%w: its object %q is gone", ErrUnreadable, missing)
		}
		whole, err := s.Object(ctx, Kept, f.Object, nil)
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			missing = f.Object // replaced since, most likely
			continue
		}
		if err != nil {
			return nil, err
		}
		f.Object = ""
		return f, unreadable(f.Decode(whole))
	}
}

// DecodeFeatures reads a features message, with or without the features themselves.
func DecodeFeatures(body []byte, features bool) (*messages.Features, error) {
	f := new(messages.Features)
	if features {
		return f, unreadable(f.Decode(body))
	}
	return f, unreadable(f.DecodeWithoutFeatures(body))
}

func unreadable(err error) error {
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	return nil
}

// Revision returns that of a stored series or its tombstone, or 0 if there is none.
func (s *Store) Revision(ctx context.Context, collection, id string) (uint64, error) {
	_, summary, err := s.current(ctx, s.Prefix.Features(collection, id))
	return summary.Revision, err
}

// Save stores body, the encoding of a features message or tombstone, unless that
// revision or a newer one is there. It is safe to repeat and to race.
func (s *Store) Save(ctx context.Context, summary messages.Summary, body []byte) error {
	msg := NewMsg(ctx, s.Prefix.Features(summary.Collection, summary.ID), nil)
	msg.Header.Set(SummaryHeader, EncodeSummary(summary))
	if summary.Deleted {
		msg.Header.Set(jetstream.MsgTTLHeader, tombstoneLife.String())
	}
	if len(body) > s.MaxBody() {
		// The same name on every delivery, so that a crash orphans nothing.
		key := msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:]
		msg.Header.Set(objectHeader, fmt.Sprintf("%s.%s.%d", summary.Collection, key, summary.Revision))
	}
	object := msg.Header.Get(objectHeader)
	for {
		// Reading first keeps a write that must fail from plain subscribers.
		old, stored, err := s.current(ctx, msg.Subject)
		if err == nil && old.Sequence == 0 {
			s.newSeries.Add(1)
		} else {
			s.EndBulkLoad()
		}
		switch {
		case stored.Format > messages.Format:
			return fmt.Errorf("the stored series was %w (format %d) and is left as it is", messages.ErrNewerFormat, stored.Format)
		case err != nil:
			return err
		case stored.Revision > summary.Revision:
			return s.discard(ctx, object)
		case stored.Revision == summary.Revision:
			return s.discard(ctx, old.Header.Get(replacesHeader))
		}
		if msg.Data == nil {
			if msg.Data, err = Fit(ctx, s, Kept, object, body, messages.Features{Summary: summary, Object: object}); err != nil {
				return err
			}
		}
		replaced := old.Header.Get(objectHeader)
		msg.Header.Del(replacesHeader)
		if replaced != "" {
			msg.Header.Set(replacesHeader, replaced)
		}
		msg.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(old.Sequence, 10))
		if _, err = s.JS.PublishMsg(ctx, msg); err == nil {
			return s.discard(ctx, replaced)
		}
		if !Conflict(err) {
			return err
		}
	}
}

// InBulkLoad reports whether the next series is likely to be new, as the last ones were. A wrong
// guess costs a refused write, which plain subscribers see, so it takes a long run.
func (s *Store) InBulkLoad() bool { return s.newSeries.Load() >= 256 }

// EndBulkLoad starts the count of new series again.
func (s *Store) EndBulkLoad() { s.newSeries.Store(0) }

// current returns the message that a write would replace. One that is absent or
// unreadable has revision 0.
func (s *Store) current(ctx context.Context, subject string) (m Stored, summary messages.Summary, err error) {
	if m, err = s.last(ctx, subject); err == nil {
		summary, err = s.Summary(ctx, m)
	}
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrUnreadable) {
		return m, messages.Summary{Format: summary.Format}, nil
	}
	return m, summary, err
}

func (s *Store) discard(ctx context.Context, object string) error {
	if object == "" {
		return nil
	}
	return s.DeleteObject(ctx, Kept, object)
}
