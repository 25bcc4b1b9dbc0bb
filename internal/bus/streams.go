package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

const (
	resultLife   = 24 * time.Hour
	rejectedLife = 7 * 24 * time.Hour
)

// createStreams never updates a stream, so an operator's changes stand.
func (b *Bus) createStreams(ctx context.Context, memory bool) error {
	storage := jetstream.FileStorage
	if memory {
		storage = jetstream.MemoryStorage
	}
	create := func(area store.Area, subject string, cfg jetstream.StreamConfig) (*jetstream.StreamInfo, error) {
		cfg.Name, cfg.Subjects = b.Name(area), []string{subject}
		cfg.Storage, cfg.Discard = storage, jetstream.DiscardNew
		return b.createStream(ctx, cfg)
	}
	// Without direct gets, every read of features goes to the stream's leader.
	features, err := create(store.Features, b.Prefix.Collection("*"), jetstream.StreamConfig{MaxMsgsPerSubject: 1, AllowMsgTTL: true})
	if err != nil {
		return err
	}
	series := jetstream.StreamConfig{Retention: jetstream.WorkQueuePolicy}
	if features.State.Msgs > 0 {
		// The series stream was lost. Revisions that began again from 1 would all
		// lose to those stored.
		series.FirstSeq = uint64(time.Now().UnixMicro())
	}
	for _, s := range []struct {
		area    store.Area
		subject string
		cfg     jetstream.StreamConfig
	}{
		{store.Series, b.Prefix.Series(), series},
		{store.Compare, b.Prefix.Compare(), jetstream.StreamConfig{Retention: jetstream.WorkQueuePolicy}},
		{store.Distances, b.Prefix.Distances("*"), jetstream.StreamConfig{MaxAge: resultLife}},
		{store.Rejected, b.Prefix.Rejected(), jetstream.StreamConfig{MaxAge: rejectedLife}},
	} {
		if _, err := create(s.area, s.subject, s.cfg); err != nil {
			return err
		}
	}
	for area, life := range map[store.Area]time.Duration{store.Transit: rejectedLife, store.Kept: 0} {
		if err := b.createBucket(ctx, jetstream.ObjectStoreConfig{Bucket: b.Name(area), TTL: life, Storage: storage}); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bus) createStream(ctx context.Context, cfg jetstream.StreamConfig) (*jetstream.StreamInfo, error) {
	stream, err := b.JS.Stream(ctx, cfg.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if stream, err = b.JS.CreateStream(ctx, cfg); err != nil {
			// Another worker may have come first, with other settings.
			if theirs, again := b.JS.Stream(ctx, cfg.Name); again == nil {
				stream, err = theirs, nil
			}
		}
	}
	switch {
	case store.NoJetStream(err):
		return nil, store.ErrNoJetStream
	case err != nil:
		return nil, fmt.Errorf("stream %s: %w", cfg.Name, err)
	}
	info := stream.CachedInfo()
	if !slices.Contains(info.Config.Subjects, cfg.Subjects[0]) {
		return nil, fmt.Errorf("stream %s exists but does not take %s; choose another --prefix", cfg.Name, cfg.Subjects[0])
	}
	return info, nil
}

func (b *Bus) createBucket(ctx context.Context, cfg jetstream.ObjectStoreConfig) error {
	_, err := b.JS.ObjectStore(ctx, cfg.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = b.JS.CreateObjectStore(ctx, cfg)
	}
	if err != nil && !errors.Is(err, jetstream.ErrBucketExists) {
		return fmt.Errorf("bucket %s: %w", cfg.Bucket, err)
	}
	return nil
}
