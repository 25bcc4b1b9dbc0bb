package journal

import (
	"context"
	"encoding/binary"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/watcher/sample"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
)

// entryBytes keeps what every partition's reader has in flight, together, under
// the 64 MiB at which a server drops a connection.
const entryBytes = 64 << 10

// Writer gathers entries for every partition, and stores them in order.
type Writer struct {
	bus    *bus.Bus
	most   int
	queues []queue
}

type queue struct {
	entries [][]byte
	// last is the key that ends the last entry, if that can take more samples.
	last labels.Key
}

// NewWriter is for one goroutine.
func NewWriter(b *bus.Bus, partitions int) *Writer {
	return &Writer{bus: b, most: min(entryBytes, b.Room()), queues: make([]queue, partitions)}
}

// Samples adds each to its partition.
func (w *Writer) Samples(samples []sample.Sample) {
	for _, s := range samples {
		q := &w.queues[s.Key.Partition(len(w.queues))]
		if q.last == "" || len(q.entries[len(q.entries)-1])+binary.MaxVarintLen16+len(s.Key)+sampleBytes > w.most {
			q.add([]byte{format, samplesEntry})
		}
		entry := &q.entries[len(q.entries)-1]
		*entry, q.last = appendSample(*entry, s, q.last), s.Key
	}
}

func (q *queue) add(entry []byte) { q.entries, q.last = append(q.entries, entry), "" }

// Tick moves every partition's clock.
func (w *Writer) Tick(passed time.Duration) {
	for i := range w.queues {
		w.queues[i].add(binary.LittleEndian.AppendUint64([]byte{format, tickEntry}, uint64(passed)))
	}
}

// Pattern adds a record to one partition.
func (w *Writer) Pattern(partition int, r patterns.Record) error {
	body, err := r.Encode()
	if err == nil {
		w.queues[partition].add(append([]byte{format, patternEntry}, body...))
	}
	return err
}

// Flush returns nil once everything is stored. After an error it may be called
// again for the rest. A partition has one entry in flight, or a later one might
// pass one that was refused.
func (w *Writer) Flush(ctx context.Context) error {
	acks := make([]jetstream.PubAckFuture, len(w.queues))
	for {
		var failed error
		clear(acks)
		for i := range w.queues {
			if q := &w.queues[i]; len(q.entries) > 0 && failed == nil {
				q.last = ""
				acks[i], failed = w.bus.JS.PublishAsync(bus.JournalSubject(w.bus.Prefix, strconv.Itoa(i)), q.entries[0])
			}
		}
		stored := false
		for i, ack := range acks {
			if ack == nil {
				continue
			}
			select {
			case <-ack.Ok():
				w.queues[i].entries, stored = w.queues[i].entries[1:], true
			case failed = <-ack.Err():
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if failed != nil || !stored {
			return failed
		}
	}
}
