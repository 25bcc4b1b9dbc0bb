package admin

import (
	"cmp"
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

// address names a series. No collection stands for any: a large message may
// name its own only in its object.
type address struct{ collection, id string }

// revisions finds the latest revision of a series or a pattern, whether stored or still queued.
type revisions struct {
	store *store.Store
	// subject is that of series or that of patterns.
	subject string
	stored  func(context.Context, messages.Envelope) (uint64, error)
	queued  map[address]uint64
	// end is how far the queue has been read.
	end uint64
}

func seriesRevisions(s *store.Store) *revisions {
	stored := func(ctx context.Context, h messages.Envelope) (uint64, error) {
		return s.Revision(ctx, h.Collection, h.ID)
	}
	return &revisions{store: s, subject: s.Prefix.Series(), stored: stored, queued: map[address]uint64{}}
}

func patternRevisions(s *store.Store) *revisions {
	stored := func(ctx context.Context, h messages.Envelope) (uint64, error) {
		list, err := patterns.Open(ctx, s)
		if err != nil {
			return 0, err
		}
		record, err := list.Get(ctx, h.ID)
		return record.Revision, err
	}
	return &revisions{store: s, subject: s.Prefix.Patterns(), stored: stored, queued: map[address]uint64{}}
}

// identify reads what names a series or a pattern. A pattern has an id and no more.
func (r *revisions) identify(body []byte) (h messages.Envelope) {
	h.Salvage(body)
	if r.subject == r.store.Prefix.Patterns() {
		return messages.Envelope{ID: h.ID}
	}
	return h
}

// latest returns 0 for one that is not known. It reads the queue before the
// store, because a message leaves the one only after it has entered the other.
func (r *revisions) latest(ctx context.Context, of messages.Envelope) (revision uint64, err error) {
	r.end, err = walk(ctx, r.store, r.store.Route(r.subject).Area, r.subject, r.end, func(m *jetstream.RawStreamMsg) error {
		h := r.identify(m.Data)
		if h.Object == "" {
			h.Collection = cmp.Or(h.Collection, messages.Default)
		}
		r.queued[address{h.Collection, h.ID}] = m.Sequence
		return nil
	})
	if err != nil || of.ID == "" || messages.ValidateToken("", of.Collection) != nil {
		return 0, err
	}
	revision = max(r.queued[address{cmp.Or(of.Collection, messages.Default), of.ID}], r.queued[address{"", of.ID}])
	stored, err := r.stored(ctx, of)
	return max(revision, stored), err
}
