package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
)

const (
	resultLife   = 24 * time.Hour
	rejectedLife = 7 * 24 * time.Hour
	// transitLife is the least time that a large message may wait in its queue.
	transitLife = 7 * 24 * time.Hour

	// A cluster without a leader may drop a request, so no try waits for long.
	clusterTry      = 3 * time.Second
	clusterPatience = 2 * time.Minute
)

// Server error codes that nats.go does not name.
const (
	noPeers      jetstream.ErrorCode = 10005
	noStorage    jetstream.ErrorCode = 10047
	notClustered jetstream.ErrorCode = 10074
	offline      jetstream.ErrorCode = 10118
)

// Streams is how to create the streams and buckets that are absent. A zero field
// means its default. The tags make it flags.
type Streams struct {
	Replicas          int           `default:"1" help:"Copies of each stream and bucket; 3 survives the loss of a node."`
	MaxStreamMiB      uint32        `name:"max-stream-mib" placeholder:"N" help:"Size limit of each stream and bucket, in MiB. A full one refuses new messages. The default is none."`
	ResultRetention   time.Duration `default:"24h" help:"How long the results of queued requests are kept."`
	RejectedRetention time.Duration `default:"168h" help:"How long the records of rejected messages are kept."`
}

// Validate refuses flags that JetStream would, and a retention of 0.
func (s Streams) Validate() error {
	if s.Replicas < 1 || s.Replicas > 5 {
		return errors.New("--replicas must be from 1 to 5")
	}
	if min(s.ResultRetention, s.RejectedRetention) < time.Second {
		return errors.New("--result-retention and --rejected-retention must be at least 1s")
	}
	return nil
}

// createStreams never updates a stream, so an operator's changes stand.
func (b *Bus) createStreams(ctx context.Context, settings Streams, memory bool) error {
	storage := jetstream.FileStorage
	if memory {
		storage = jetstream.MemoryStorage
	}
	maxBytes := int64(settings.MaxStreamMiB) << 20
	results, rejections := cmp.Or(settings.ResultRetention, resultLife), cmp.Or(settings.RejectedRetention, rejectedLife)
	create := func(area store.Area, subject string, cfg jetstream.StreamConfig) (info *jetstream.StreamInfo, err error) {
		cfg.Name, cfg.Subjects = b.Name(area), []string{subject}
		cfg.Storage, cfg.Discard = storage, jetstream.DiscardNew
		cfg.Replicas, cfg.MaxBytes = settings.Replicas, maxBytes
		err = b.awaitCluster(ctx, func(ctx context.Context) (err error) {
			info, err = b.createStream(ctx, cfg)
			return err
		})
		return info, err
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
		{store.Distances, b.Prefix.Distances("*"), jetstream.StreamConfig{MaxAge: results}},
		{store.Rejected, b.Prefix.Rejected(), jetstream.StreamConfig{MaxAge: rejections}},
	} {
		if _, err := create(s.area, s.subject, s.cfg); err != nil {
			return err
		}
	}
	// An object must outlast the message that names it.
	for area, life := range map[store.Area]time.Duration{store.Transit: max(transitLife, results, rejections), store.Kept: 0} {
		cfg := jetstream.ObjectStoreConfig{Bucket: b.Name(area), TTL: life, Storage: storage, Replicas: settings.Replicas, MaxBytes: maxBytes}
		if err := b.awaitCluster(ctx, func(ctx context.Context) error { return b.createBucket(ctx, cfg) }); err != nil {
			return err
		}
	}
	return nil
}

// awaitCluster repeats try while nodes are still joining or electing leaders.
func (b *Bus) awaitCluster(ctx context.Context, try func(context.Context) error) error {
	for end := time.Now().Add(clusterPatience); ; {
		once, cancel := context.WithTimeout(ctx, clusterTry)
		err := try(once)
		cancel()
		var api jetstream.APIError
		if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
			api = *refusal
		}
		switch {
		case api.ErrorCode == notClustered:
			return fmt.Errorf("--replicas above 1 needs a NATS cluster: %w", err)
		case api.ErrorCode == noStorage:
			return fmt.Errorf("the server cannot reserve --max-stream-mib for every stream and bucket: %w", err)
		case api.Code != http.StatusServiceUnavailable && api.ErrorCode != noPeers && api.ErrorCode != offline &&
			!errors.Is(err, context.DeadlineExceeded), time.Now().After(end):
			return err
		}
		b.Log.Info("waiting for JetStream", "reason", err)
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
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
