package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// A cluster without a leader may drop a request, so no try waits for long.
const clusterTry, clusterTimeout = 3 * time.Second, 2 * time.Minute

// usualWindow is how long a stream drops duplicates, unless an operator has lowered that.
const usualWindow = 2 * time.Minute

// Create makes the streams and buckets that every deployment needs and this one
// lacks. It waits for a cluster that is still electing its leaders.
func (s *Store) Create(ctx context.Context, settings Streams) error {
	return s.create(ctx, settings, WatchStreams{}, false)
}

// Layout is what the journal was created with, which overrides any flag.
type Layout struct {
	Partitions int
	// JournalBytes is not positive if an operator has lifted the limit.
	JournalBytes int64
}

// CreateForWatchers is Create for the streams and buckets that only watchers need.
func (s *Store) CreateForWatchers(ctx context.Context, settings Streams, w WatchStreams) (Layout, error) {
	err := s.create(ctx, settings, w, true)
	var journal *jetstream.StreamInfo
	if err == nil {
		err = s.awaitCluster(ctx, func(ctx context.Context) (err error) {
			journal, err = s.Info(ctx, Journal)
			return err
		})
	}
	if err != nil {
		return Layout{}, err
	}
	partitions, err := strconv.Atoi(journal.Config.Metadata[partitionsKey])
	if err != nil || partitions < 1 || partitions > maxPartitions {
		return Layout{}, fmt.Errorf("stream %s has no valid %s in its metadata", s.Name(Journal), partitionsKey)
	}
	return Layout{partitions, journal.Config.MaxBytes}, nil
}

func (s *Store) create(ctx context.Context, settings Streams, w WatchStreams, watching bool) error {
	held := map[Area]uint64{}
	for _, spec := range table(s.Prefix, settings, w) {
		if spec.Watching != watching {
			continue
		}
		cfg := spec.config
		cfg.Name, cfg.Subjects, cfg.Discard = s.Name(spec.Area), spec.Subjects, jetstream.DiscardNew
		cfg.Replicas, cfg.MaxBytes = settings.Replicas, cmp.Or(cfg.MaxBytes, settings.maxBytes())
		if settings.Memory {
			cfg.Storage = jetstream.MemoryStorage
		}
		if held[spec.sequencesStoredIn] > 0 {
			cfg.FirstSeq = unusedSequence()
		}
		if spec.kind == keyValueKind {
			cfg = keyValueStream(cfg)
		}
		err := s.awaitCluster(ctx, func(ctx context.Context) (err error) {
			if spec.kind == objectKind {
				return s.createObjects(ctx, cfg)
			}
			held[spec.Area], err = s.createStream(ctx, cfg)
			return err
		})
		switch {
		case hasCode(err, noStorage, accountFull, overStreamSize) && cfg.MaxBytes != settings.maxBytes():
			return fmt.Errorf("the server cannot reserve --max-backlog-mib for %w", err)
		case hasCode(err, noStorage, accountFull) && cfg.MaxBytes > 0:
			return fmt.Errorf("the server cannot reserve --max-stream-mib for every stream and bucket: %w", err)
		case hasCode(err, noPeers):
			return advise(err, "too few nodes have room for it; lower --replicas or --max-stream-mib, or raise max_ha_assets")
		case err != nil:
			return s.explainFor(spec.Area, err)
		}
	}
	return nil
}

// awaitCluster repeats try while nodes are still joining or electing leaders.
func (s *Store) awaitCluster(ctx context.Context, try func(context.Context) error) error {
	for end := time.Now().Add(clusterTimeout); ; {
		once, cancel := context.WithTimeout(ctx, clusterTry)
		denied := s.Denials()
		err := try(once)
		cancel()
		api, refused := errors.AsType[*jetstream.APIError](err)
		electing := errors.Is(err, context.DeadlineExceeded) && denied() == nil || hasCode(err, noPeers, streamOffline) ||
			refused && api.Code == http.StatusServiceUnavailable && !noJetStream(err)
		if !electing || time.Now().After(end) {
			return err
		}
		s.Log.Info("waiting for JetStream", "reason", err)
		if err := Sleep(ctx, 250*time.Millisecond); err != nil {
			return err
		}
	}
}

// createStream returns how many messages the stream holds.
func (s *Store) createStream(ctx context.Context, cfg jetstream.StreamConfig) (uint64, error) {
	stream, err := s.JS.Stream(ctx, cfg.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = s.JS.CreateStream(ctx, cfg)
		if err != nil {
			// Another worker may have come first, with other settings.
			if theirs, again := s.JS.Stream(ctx, cfg.Name); again == nil {
				stream, err = theirs, nil
			}
		}
	}
	if err != nil {
		return 0, fmt.Errorf("stream %s: %w", cfg.Name, err)
	}
	info := stream.CachedInfo()
	if window := info.Config.Duplicates; cfg.Name == s.Name(Distances) && window < min(usualWindow, cmp.Or(info.Config.MaxAge, usualWindow)) {
		s.Log.Warn("the duplicate window is short; a queued request that is run again after longer than this gets a second result",
			"stream", cfg.Name, "duplicate_window", window)
	}
	return info.State.Msgs, s.addSubjects(ctx, info.Config, cfg.Subjects)
}

// addSubjects brings the stream of an earlier release up to date. It changes nothing
// else, so an operator's settings stand.
func (s *Store) addSubjects(ctx context.Context, cfg jetstream.StreamConfig, ours []string) error {
	missing := slices.DeleteFunc(slices.Clone(ours), func(subject string) bool { return Covers(cfg.Subjects, subject) })
	list := strings.Join(missing, ", ")
	switch len(missing) {
	case 0:
		return nil
	case len(ours):
		return fmt.Errorf("stream %s exists but does not take %s; choose another --prefix", cfg.Name, list)
	}
	cfg.Subjects = append(cfg.Subjects, missing...)
	_, err := s.JS.UpdateStream(ctx, cfg)
	if err == nil {
		s.Log.Info("added subjects to a stream", "stream", cfg.Name, "subjects", list)
		return nil
	}
	return fmt.Errorf("stream %s does not take %s; add that to its subjects with `nats stream edit`, as this service cannot: %w", cfg.Name, list, err)
}

// keyValueStream is the stream behind a key-value bucket. nats.go would make the same,
// but asks for a duplicate window of two minutes, which a server may refuse.
func keyValueStream(cfg jetstream.StreamConfig) jetstream.StreamConfig {
	cfg.Name, cfg.Subjects = "KV_"+cfg.Name, []string{"$KV." + cfg.Name + ".>"}
	cfg.MaxMsgsPerSubject, cfg.AllowRollup, cfg.DenyDelete, cfg.AllowDirect = 1, true, true, true
	return cfg
}

func (s *Store) createObjects(ctx context.Context, cfg jetstream.StreamConfig) error {
	_, err := s.JS.ObjectStore(ctx, cfg.Name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = s.JS.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
			Bucket: cfg.Name, TTL: cfg.MaxAge, Storage: cfg.Storage, Replicas: cfg.Replicas, MaxBytes: cfg.MaxBytes,
		})
	}
	if err == nil || errors.Is(err, jetstream.ErrBucketExists) { // another worker came first
		return nil
	}
	return fmt.Errorf("bucket %s: %w", cfg.Name, err)
}
