package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// The watchers' streams.
const (
	// Intake holds samples and patterns as they were sent, in one order.
	Intake store.Area = "intake"
	// Journal holds each partition's input since its last checkpoint.
	Journal     store.Area = "journal"
	Checkpoints store.Area = "checkpoints"
	Detections  store.Area = "detections"
)

// The watchers' key-value buckets.
const (
	Patterns store.Area = "patterns"
	Roster   store.Area = "roster"
)

// partitionsKey in the journal's metadata fixes the count for every watcher.
const partitionsKey = "sdtw.partitions"

const maxPartitions = 256

// WatchStreams is how to create the watchers' streams. The tags make it flags.
type WatchStreams struct {
	Partitions         int           `default:"16" help:"Shares into which series are divided, and so the most watchers that can have work."`
	MaxBacklogMiB      uint32        `name:"max-backlog-mib" default:"512" help:"Samples that may wait, in MiB, before more are refused."`
	DetectionRetention time.Duration `default:"168h" help:"How long detections are kept."`
}

// Validate refuses flags that JetStream would, and limits of 0.
func (w WatchStreams) Validate() error {
	switch {
	case w.Partitions < 1 || w.Partitions > maxPartitions:
		return fmt.Errorf("--partitions must be from 1 to %d", maxPartitions)
	case w.MaxBacklogMiB < 1 || w.DetectionRetention < time.Second:
		return errors.New("--max-backlog-mib must be at least 1, and --detection-retention at least 1s")
	}
	return nil
}

// JournalSubject holds one partition's journal, or that of all for "*".
func JournalSubject(p messages.Prefix, partition string) string {
	return string(p) + ".v1.watch.journal." + partition
}

// CheckpointSubject holds the pieces of one checkpoint. Either token may be "*".
func CheckpointSubject(p messages.Prefix, partition, name string) string {
	return string(p) + ".v1.watch.checkpoint." + partition + "." + name
}

// Layout is what the journal was created with, which stands over any flag.
type Layout struct {
	Partitions int
	// JournalBytes is not positive if an operator has lifted the limit.
	JournalBytes int64
}

// CreateWatchStreams creates what watchers need and the deployment lacks.
func (b *Bus) CreateWatchStreams(ctx context.Context, settings Streams, w WatchStreams) (Layout, error) {
	maxBytes := int64(settings.MaxStreamMiB) << 20
	backlog := min(int64(w.MaxBacklogMiB)<<20, cmp.Or(maxBytes, 1<<62))
	var patterns uint64
	for _, area := range []store.Area{Roster, Patterns} {
		cfg := jetstream.KeyValueConfig{Bucket: b.Name(area), Replicas: settings.Replicas, MaxBytes: maxBytes}
		err := b.awaitCluster(ctx, func(ctx context.Context) (err error) {
			patterns, err = b.createKeyValue(ctx, cfg)
			return err
		})
		if err != nil {
			return Layout{}, fmt.Errorf("bucket %s: %w", cfg.Bucket, err)
		}
	}
	// Checkpoints and patterns hold sequence numbers of these streams, so one that
	// was lost must not count from 1 again.
	later := uint64(time.Now().UnixMicro())
	intake := jetstream.StreamConfig{Subjects: []string{b.Prefix.SamplesJSON(), b.Prefix.SamplesInflux(), b.Prefix.Patterns()}, MaxBytes: backlog}
	if patterns > 0 {
		intake.FirstSeq = later
	}
	var journal jetstream.StreamConfig
	for area, cfg := range map[store.Area]jetstream.StreamConfig{
		Intake:      intake,
		Checkpoints: {Subjects: []string{CheckpointSubject(b.Prefix, "*", "*")}, MaxBytes: maxBytes},
		Detections:  {Subjects: []string{b.Prefix.Detections()}, MaxBytes: maxBytes, MaxAge: w.DetectionRetention},
		Journal: {
			Subjects: []string{JournalSubject(b.Prefix, "*")}, MaxBytes: backlog, FirstSeq: later,
			Metadata: map[string]string{partitionsKey: strconv.Itoa(w.Partitions)},
		},
	} {
		cfg.Name, cfg.Discard, cfg.Replicas = b.Name(area), jetstream.DiscardNew, settings.Replicas
		err := b.awaitCluster(ctx, func(ctx context.Context) error {
			info, err := b.createStream(ctx, cfg)
			if err == nil && area == Journal {
				journal = info.Config
			}
			return err
		})
		if api, ok := errors.AsType[*jetstream.APIError](err); ok && api.ErrorCode == noStorage && cfg.MaxBytes != maxBytes {
			err = fmt.Errorf("the server cannot reserve --max-backlog-mib for stream %s: %w", cfg.Name, api)
		}
		if err != nil {
			return Layout{}, err
		}
	}
	partitions, err := strconv.Atoi(journal.Metadata[partitionsKey])
	if err != nil || partitions < 1 || partitions > maxPartitions {
		return Layout{}, fmt.Errorf("stream %s has no valid %s in its metadata", journal.Name, partitionsKey)
	}
	return Layout{partitions, journal.MaxBytes}, nil
}

// createKeyValue returns how many values the bucket holds.
func (b *Bus) createKeyValue(ctx context.Context, cfg jetstream.KeyValueConfig) (uint64, error) {
	bucket, err := b.JS.KeyValue(ctx, cfg.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		if bucket, err = b.JS.CreateKeyValue(ctx, cfg); errors.Is(err, jetstream.ErrBucketExists) {
			return 0, nil
		}
	}
	if err != nil {
		return 0, err
	}
	status, err := bucket.Status(ctx)
	if err != nil {
		return 0, err
	}
	return status.Values(), nil
}
