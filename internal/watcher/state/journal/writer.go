package journal

import (
	"context"
	"encoding/binary"
	"strconv"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/messages"
)

// entryBytes keeps what every partition's reader has in flight, together, under
// the 64 MiB at which a server drops a connection.
const entryBytes = 64 << 10

// Writer encodes entries for every partition.
type Writer struct {
	prefix messages.Prefix
	most   int
	queues []queue
}

type queue struct {
	entries [][]byte
	// last is the key that ends the last entry, if that can take more samples.
	last labels.Key
}

// NewWriter is for one goroutine.
func NewWriter(s *store.Store, partitions int) *Writer {
	return &Writer{prefix: s.Prefix, most: min(entryBytes, s.MaxBody()), queues: make([]queue, partitions)}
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
func (w *Writer) Pattern(partition int, r detect.Record) error {
	body, err := r.Encode()
	if err == nil {
		w.queues[partition].add(append([]byte{format, patternEntry}, body...))
	}
	return err
}

// Messages returns the entries so far for a bus.Publisher, and starts afresh.
func (w *Writer) Messages(ctx context.Context) (all []*message.Message) {
	for i, q := range w.queues {
		for _, entry := range q.entries {
			all = append(all, bus.Output(ctx, store.JournalSubject(w.prefix, strconv.Itoa(i)), "", entry))
		}
	}
	clear(w.queues)
	return all
}
