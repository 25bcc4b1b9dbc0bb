// Package ledger stores each detection once, however often a partition's journal
// is replayed and however long after.
//
// JetStream forgets a message's id in two minutes, so the stream itself is the
// record. A header on each detection gives the sequence number of every
// partition's detection before it, which chains those of one partition together.
// A writer follows its chain back to learn what others have stored, and then
// publishes on condition that the stream still ends where it did.
package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// chainHeader is the format, the detection's partition, and for each partition
// the sequence number of its last before this, or 0, with spaces between.
const (
	chainHeader = "Sdtw-Chain"
	format      = 1
)

// replayWindow is how long a Cursor waits for a replay to find a detection again.
const replayWindow = 24 * time.Hour

// Ledger is the detections stream. It is safe for concurrent use.
type Ledger struct {
	store      *store.Store
	partitions int

	lock chan struct{} // guards head; unlike a mutex, its wait can be cancelled
	head *head         // nil when it is to be read again
}

// head is the stream up to some message: its sequence number, and that of each
// partition's last detection.
type head struct {
	end  uint64
	last []uint64
}

// Cursor is what one partition knows of the stream. It is saved in checkpoints.
type Cursor struct {
	// Last is the sequence number of the last detection that it knows.
	Last uint64
	// Stored has those of earlier owners that it has not yet found again.
	Stored map[Watch][]Span
}

// Watch is one revision of a pattern, or of its first part, on one series.
type Watch struct {
	Revision    uint64
	Series      string
	Provisional bool
}

func watchOf(d messages.Detection) Watch { return Watch{d.PatternRevision, d.Series, d.Provisional} }

// Span is an occurrence, and when a Cursor learnt of it.
type Span struct{ Start, End, Learnt time.Time }

// New returns the Ledger of a deployment. It reads the stream when it first publishes.
func New(s *store.Store, partitions int) *Ledger {
	return &Ledger{store: s, partitions: partitions, lock: make(chan struct{}, 1)}
}

// Publish stores a partition's detection, unless it is there already. It waits
// out a full or absent stream.
func (l *Ledger) Publish(ctx context.Context, partition int, c *Cursor, d messages.Detection) (fresh bool, err error) {
	select {
	case l.lock <- struct{}{}:
		defer func() { <-l.lock }()
	case <-ctx.Done():
		return false, context.Cause(ctx)
	}
	err = l.store.Retry(ctx, func() error {
		for {
			if fresh, err = l.try(ctx, partition, c, d); err != nil {
				l.head = nil
			}
			if !store.Conflict(err) {
				return err
			}
		}
	})
	return fresh, err
}

func (l *Ledger) try(ctx context.Context, partition int, c *Cursor, d messages.Detection) (fresh bool, err error) {
	stream, err := l.store.Stream(ctx, store.Detections)
	if err == nil && l.head == nil {
		l.head, err = l.readHead(ctx, stream)
	}
	if err == nil {
		err = l.catchUp(ctx, stream, partition, c)
	}
	if err != nil || c.repeats(d) {
		return false, err
	}
	m := nats.NewMsg(l.store.Prefix.Detections())
	if m.Data, err = json.Marshal(&d, json.Deterministic(true)); err != nil {
		return false, err
	}
	m.Header.Set(chainHeader, l.head.encode(partition))
	ack, err := l.store.JS.PublishMsg(ctx, m, jetstream.WithExpectLastSequencePerSubject(l.head.end))
	if err != nil {
		return false, err
	}
	l.head.end, l.head.last[partition], c.Last = ack.Sequence, ack.Sequence, ack.Sequence
	return true, nil
}

// readHead steps back over messages that no watcher wrote.
func (l *Ledger) readHead(ctx context.Context, stream jetstream.Stream) (*head, error) {
	h := &head{last: make([]uint64, l.partitions)}
	m, err := stream.GetLastMsgForSubject(ctx, l.store.Prefix.Detections())
	for err == nil {
		h.end = max(h.end, m.Sequence)
		partition, last, failed := l.decode(m)
		if last != nil {
			h.last, last[partition] = last, m.Sequence
		}
		if last != nil || failed != nil || m.Sequence == 1 {
			return h, failed
		}
		m, err = stream.GetMsg(ctx, m.Sequence-1)
	}
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return h, nil
	}
	return nil, err
}

// catchUp reads the partition's detections that the cursor does not know.
func (l *Ledger) catchUp(ctx context.Context, stream jetstream.Stream, partition int, c *Cursor) error {
	var found []messages.Detection
	for at := l.head.last[partition]; at > c.Last; {
		m, err := stream.GetMsg(ctx, at)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break // the rest have expired
		}
		if err != nil {
			return err
		}
		_, before, err := l.decode(m)
		if err != nil {
			return err
		}
		var d messages.Detection
		if before == nil || d.Decode(m.Data) != nil {
			break
		}
		found, at = append(found, d), before[partition]
	}
	c.Last = max(c.Last, l.head.last[partition])
	if c.Stored == nil {
		c.Stored = map[Watch][]Span{}
	}
	for _, d := range slices.Backward(found) {
		w := watchOf(d)
		c.Stored[w] = append(c.Stored[w], Span{d.Start, d.End, time.Now()})
	}
	return nil
}

// repeats reports whether an earlier owner stored this occurrence, and if so crosses it
// off. It goes by overlap, since other settings may place its ends differently.
func (c *Cursor) repeats(d messages.Detection) bool {
	w := watchOf(d)
	i := slices.IndexFunc(c.Stored[w], func(s Span) bool { return !s.Start.After(d.End) && !d.Start.After(s.End) })
	if i >= 0 {
		c.Stored[w] = slices.Delete(c.Stored[w], i, i+1)
	}
	return i >= 0
}

// Prune forgets what no replay is going to find.
func (c *Cursor) Prune() {
	for w, spans := range c.Stored {
		c.Stored[w] = slices.DeleteFunc(spans, func(s Span) bool { return time.Since(s.Learnt) > replayWindow })
		if len(c.Stored[w]) == 0 {
			delete(c.Stored, w)
		}
	}
}

func (h *head) encode(partition int) string {
	text := fmt.Appendf(nil, "%d %d", format, partition)
	for _, last := range h.last {
		text = strconv.AppendUint(append(text, ' '), last, 10)
	}
	return string(text)
}

// decode returns no list for a message that is not part of the chain.
func (l *Ledger) decode(m *jetstream.RawStreamMsg) (partition int, before []uint64, err error) {
	var numbers []uint64
	for field := range strings.FieldsSeq(m.Header.Get(chainHeader)) {
		if n, err := strconv.ParseUint(field, 10, 64); err == nil {
			numbers = append(numbers, n)
		}
	}
	switch {
	case len(numbers) > 0 && numbers[0] > format:
		return 0, nil, fmt.Errorf("a detection was %w", messages.ErrNewerFormat)
	case len(numbers) != 2+l.partitions || numbers[1] >= uint64(l.partitions) || slices.Max(numbers[2:]) >= m.Sequence:
		return 0, nil, nil
	}
	return int(numbers[1]), numbers[2:], nil
}
