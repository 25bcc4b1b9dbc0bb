package admin

import (
	"cmp"
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// address names a series. No collection stands for any: a large message may
// name its own only in its object.
type address struct{ collection, id string }

// revisions finds the latest revision of a series, whether stored or still queued.
type revisions struct {
	store  *store.Store
	queued map[address]uint64
	// end is how far the queue has been read.
	end uint64
}

// latest returns 0 for a series that is not known. It reads the queue before the
// store, because a message leaves the one only after it has entered the other.
func (r *revisions) latest(ctx context.Context, series messages.Envelope) (revision uint64, err error) {
	r.end, err = walk(ctx, r.store, store.Series, r.end, func(m *jetstream.RawStreamMsg) error {
		var h messages.Envelope
		h.Salvage(m.Data)
		if h.Object == "" {
			h.Collection = cmp.Or(h.Collection, messages.Default)
		}
		r.queued[address{h.Collection, h.ID}] = m.Sequence
		return nil
	})
	if err != nil || series.ID == "" || messages.ValidateToken("", series.Collection) != nil {
		return 0, err
	}
	revision = max(r.queued[address{cmp.Or(series.Collection, messages.Default), series.ID}], r.queued[address{"", series.ID}])
	stored, err := r.store.Revision(ctx, series.Collection, series.ID)
	return max(revision, stored), err
}
