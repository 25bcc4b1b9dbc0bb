package store

import (
	"errors"
	"fmt"
	"time"
)

// Streams is how to create the streams and buckets that are absent. The tags make it flags.
type Streams struct {
	Replicas          int           `default:"1" help:"Copies of each stream and bucket; 3 survives the loss of a node."`
	MaxStreamMiB      uint32        `name:"max-stream-mib" placeholder:"N" help:"Size limit of each stream and bucket, in MiB. A full one refuses new messages. The default is none."`
	ResultRetention   time.Duration `default:"24h" help:"How long the results of queued requests are kept."`
	RejectedRetention time.Duration `default:"168h" help:"How long the records of rejected messages are kept."`
	// Memory creates streams that are lost when the server stops.
	Memory bool `kong:"-"`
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

func (s Streams) maxBytes() int64 { return int64(s.MaxStreamMiB) << 20 }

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
