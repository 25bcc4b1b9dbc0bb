package store

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/sdtw/sdtw/messages"
)

// SummaryHeader repeats a features message's Summary, so that a collection can
// be listed without its values. It is written as a URL query because some NATS
// clients take only ASCII in headers.
const SummaryHeader = "Sdtw-Summary"

// EncodeSummary returns the value of SummaryHeader.
func EncodeSummary(s messages.Summary) string {
	return fmt.Sprintf("format=%d&id=%s&collection=%s&revision=%d&deleted=%t&length=%d&channel_count=%d&filled=%d",
		s.Format, url.QueryEscape(s.ID), s.Collection, s.Revision, s.Deleted, s.Length, s.ChannelCount, s.Filled)
}

// decodeSummary reads only what EncodeSummary writes, and any fields after that.
func decodeSummary(header string) (s messages.Summary, ok bool) {
	ok = true
	field := func(name string) (value string) {
		var named bool
		value, header, _ = strings.Cut(header, "&")
		value, named = strings.CutPrefix(value, name)
		ok = ok && named
		return value
	}
	number := func(name string, bits int) uint64 {
		n, err := strconv.ParseUint(field(name), 10, bits)
		ok = ok && err == nil
		return n
	}
	s.Format = int(number("format=", 31))
	id, err := url.QueryUnescape(field("id="))
	s.ID, s.Collection, s.Revision = id, field("collection="), number("revision=", 64)
	s.Deleted = field("deleted=") == "true"
	s.Length, s.ChannelCount, s.Filled = int(number("length=", 31)), int(number("channel_count=", 31)), int(number("filled=", 31))
	return s, ok && err == nil && messages.ValidateToken("", s.Collection) == nil
}

// ErrUnreadable is wrapped by the error for a message on a features subject
// that is not the features of that subject's series.
var ErrUnreadable = errors.New("unreadable features message")

// Summary identifies a features message. If that lacks our header, as one copied
// by hand does, the body is read, from the stream if need be.
func (s *Store) Summary(ctx context.Context, m Stored) (messages.Summary, error) {
	summary, ok := decodeSummary(m.Header.Get(SummaryHeader))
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
	return s.scan(ctx, collection, true, func(summary messages.Summary, _ Stored) error {
		each(summary)
		return nil
	})
}

// ScanBodies is Scan for the whole messages. It stops at the first error of each.
func (s *Store) ScanBodies(ctx context.Context, collection string, each func(messages.Summary, Stored) error) (uint64, error) {
	return s.scan(ctx, collection, false, each)
}

func (s *Store) scan(ctx context.Context, collection string, headersOnly bool, each func(messages.Summary, Stored) error) (uint64, error) {
	return s.ScanMessages(ctx, collection, headersOnly, func(m Stored) error {
		summary, err := s.Summary(ctx, m)
		if err == nil {
			return each(summary, m)
		}
		if errors.Is(err, ErrUnreadable) || errors.Is(err, ErrNotFound) {
			return nil
		}
		return err
	})
}

// ScanMessages is Scan for the messages as they are, readable or not. It stops at the first error of each.
func (s *Store) ScanMessages(ctx context.Context, collection string, headersOnly bool, each func(Stored) error) (last uint64, err error) {
	subject := s.Prefix.Collection(collection)
	// The leader says where the end is, since the replica that we read may lag.
	end, err := s.last(ctx, subject)
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	// The server pauses for each block that it reads from disk, and we do for garbage.
	tail, err := s.Tail(ctx, Selection{Area: Features, Subject: subject, HeadersOnly: headersOnly, morePulls: 3})
	if err != nil {
		return 0, err
	}
	defer tail.Close()
	for {
		m, err := tail.NextOrIdle()
		if errors.Is(err, ErrIdle) {
			// What we wait for may have expired since.
			end, err = s.last(ctx, subject)
			if errors.Is(err, ErrNotFound) || err == nil && end.Sequence <= last {
				return last, nil
			}
		} else if err == nil {
			last, err = m.Sequence, each(m)
			if err == nil && last >= end.Sequence && m.Pending == 0 {
				return last, nil
			}
		}
		if err != nil {
			return 0, err
		}
	}
}
