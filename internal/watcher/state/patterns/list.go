// Package patterns keeps the list of the shapes that watchers look for.
package patterns

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
)

const longestSilence = 5 * time.Second

// List is the patterns that every partition has been sent.
type List struct {
	store  *store.Store
	bucket jetstream.KeyValue
}

// Open finds the list of a deployment.
func Open(ctx context.Context, s *store.Store) (*List, error) {
	bucket, err := s.JS.KeyValue(ctx, s.Name(store.Patterns))
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, fmt.Errorf("the server has no %s; start a watcher with the prefix %q first", s.Name(store.Patterns), s.Prefix)
	}
	return &List{s, bucket}, err
}

func key(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:16])
}

// Get returns the latest record of an id. One never seen is deleted, at revision 0.
func (l *List) Get(ctx context.Context, id string) (detect.Record, error) {
	r, _, err := l.get(ctx, id)
	return r, err
}

func (l *List) get(ctx context.Context, id string) (r detect.Record, version uint64, err error) {
	entry, err := l.bucket.Get(ctx, key(id))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return detect.Record{Pattern: messages.Pattern{ID: id, Delete: true}}, 0, nil
	}
	if err != nil {
		return r, 0, err
	}
	r, err = detect.DecodeRecord(entry.Value())
	return r, entry.Revision(), err
}

// Put stores a record, unless one as new is there.
func (l *List) Put(ctx context.Context, r detect.Record) error {
	body, err := r.Encode()
	if err != nil {
		return err
	}
	for {
		old, version, err := l.get(ctx, r.ID)
		switch {
		case err != nil || old.Revision >= r.Revision:
			return err
		case version == 0:
			_, err = l.bucket.Create(ctx, key(r.ID), body)
		default:
			_, err = l.bucket.Update(ctx, key(r.ID), body, version)
		}
		if !store.Conflict(err) {
			return err
		}
	}
}

// All returns the patterns that are not deleted, in order of id.
func (l *List) All(ctx context.Context) (all []detect.Record, err error) {
	// nats.go would wait without end for a server that denies it.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(longestSilence, func() { cancel(context.DeadlineExceeded) })
	defer silence.Stop()
	entries, err := l.bucket.WatchAll(ctx, jetstream.IgnoreDeletes())
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	l.store.Report("listing the patterns", err)
	if err != nil {
		return nil, err
	}
	defer entries.Stop() //nolint:errcheck // the server forgets the reader by itself
	for {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case entry, open := <-entries.Updates():
			silence.Reset(longestSilence)
			if !open {
				return nil, cmp.Or(context.Cause(ctx), errors.New("the list of patterns was cut short"))
			}
			if entry == nil {
				slices.SortFunc(all, func(a, b detect.Record) int { return strings.Compare(a.ID, b.ID) })
				return all, nil
			}
			r, err := detect.DecodeRecord(entry.Value())
			if err != nil {
				return nil, err
			}
			if !r.Delete {
				all = append(all, r)
			}
		}
	}
}
