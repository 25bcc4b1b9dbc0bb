package store

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"

	"github.com/sdtw/sdtw/messages"
)

// summaryHeader repeats a features message's Summary, so that a collection can
// be listed without its values. It is written as a URL query because some NATS
// clients take only ASCII in headers.
const summaryHeader = "Sdtw-Summary"

func encodeSummary(s messages.Summary) string {
	return fmt.Sprintf("format=%d&id=%s&collection=%s&revision=%d&deleted=%t&length=%d&channel_count=%d&filled=%d",
		s.Format, url.QueryEscape(s.ID), s.Collection, s.Revision, s.Deleted, s.Length, s.ChannelCount, s.Filled)
}

func decodeSummary(header string) (messages.Summary, bool) {
	query, err := url.ParseQuery(header)
	ok := err == nil
	number := func(name string) int64 {
		n, err := strconv.ParseInt(query.Get(name), 10, 64)
		ok = ok && err == nil && n >= 0
		return n
	}
	s := messages.Summary{
		Format: int(number("format")), ID: query.Get("id"), Collection: query.Get("collection"),
		Revision: uint64(number("revision")), Deleted: query.Get("deleted") == "true",
		Length: int(number("length")), ChannelCount: int(number("channel_count")), Filled: int(number("filled")),
	}
	return s, ok
}

// ErrUnreadable is wrapped by the error for a message on a features subject
// that is not the features of that subject's series.
var ErrUnreadable = errors.New("unreadable features message")

// Summary identifies a features message. If that lacks our header, as one copied
// by hand does, the body is read, from the stream if need be.
func (s *Store) Summary(ctx context.Context, m Stored) (messages.Summary, error) {
	summary, ok := decodeSummary(m.Header.Get(summaryHeader))
	if !ok {
		var err error
		if len(m.Body) == 0 {
			if m, err = s.last(ctx, m.Subject); err != nil {
				return summary, err
			}
		}
		var f messages.Features
		err = f.Decode(m.Body)
		summary = f.Summary
		if err != nil && !errors.Is(err, messages.ErrNewerFormat) {
			return summary, fmt.Errorf("%w on %s: %w", ErrUnreadable, m.Subject, err)
		}
	}
	if s.Prefix.Features(summary.Collection, summary.ID) != m.Subject {
		return summary, fmt.Errorf("%w on %s: it names another series", ErrUnreadable, m.Subject)
	}
	return summary, nil
}

// Scan calls each for the last message of every series in a collection ("*" for
// all), tombstones included. A series replaced meanwhile comes twice, the newer
// last. It returns the sequence number of the last message read.
func (s *Store) Scan(ctx context.Context, collection string, each func(messages.Summary)) (uint64, error) {
	tail, err := s.Tail(ctx, Selection{Area: Features, Subject: s.Prefix.Collection(collection), HeadersOnly: true})
	if err != nil {
		return 0, err
	}
	defer tail.Close()
	var last, read uint64
	for pending := tail.pending; pending > 0; {
		m, err := tail.NextOrIdle()
		if errors.Is(err, ErrIdle) {
			// What was pending may have expired since.
			info, err := tail.consumer.Info(ctx)
			if err != nil {
				return 0, err
			}
			if info.Delivered.Consumer <= read {
				pending = info.NumPending
			}
			continue
		}
		if err != nil {
			return 0, err
		}
		last, pending, read = m.Sequence, m.Pending, read+1
		switch summary, err := s.Summary(ctx, m); {
		case err == nil:
			each(summary)
		case !errors.Is(err, ErrUnreadable) && !errors.Is(err, ErrNotFound):
			return 0, err
		}
	}
	return last, nil
}
