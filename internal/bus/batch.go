package bus

import (
	"context"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/store"
)

// The most that one Batch holds.
const batchMessages, batchBytes = 4096, 4 << 20

// trimEvery spares the server a purge for each batch. What was handled since the
// last one comes again after a crash.
const trimEvery = 500 * time.Millisecond

// BatchService is one handler on a queue whose order matters. Workers that share a
// consumer keep no order, so one reads the whole stream, and gets its speed from
// batches. Watermill's Router has neither order nor batches, so RunBatches stands in
// for it. Two readers at once duplicate work, but lose nothing.
type BatchService struct {
	Area store.Area
	// Every is the time between batches, unless they are full.
	Every time.Duration
	// EndsBatch is a subject whose messages are always the last of their batch.
	EndsBatch string
	// Handle returns its outputs, and publishes nothing.
	Handle func(context.Context, Batch) ([]*message.Message, error)
	// Stored is called once they are stored, and before the batch is acknowledged.
	Stored func(context.Context) error
}

// Batch is the next messages of a stream, which may be none.
type Batch struct {
	Messages []store.Stored
	// Behind says that more are waiting.
	Behind bool
}

// RunBatches acknowledges messages by removing them from the stream. It returns when
// ctx ends, after the batch in hand once stop is closed, or at a failure.
func (b *Bus) RunBatches(ctx context.Context, stop <-chan struct{}, s BatchService) error {
	return b.Feed(ctx, store.Selection{Area: s.Area, Subject: ">"}, func(ctx context.Context, in <-chan store.Stored) error {
		return b.runBatches(ctx, in, stop, s)
	})
}

func (b *Bus) runBatches(ctx context.Context, in <-chan store.Stored, stop <-chan struct{}, s BatchService) (err error) {
	defer Recover(&err)
	var batch Batch
	var untrimmed uint64 // the last message that is handled and still in the stream
	var trimmed time.Time
	for last := false; !last; {
		batch.Messages = nil
		last = s.fill(&batch, in, stop)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		out, err := s.Handle(ctx, batch)
		if err == nil {
			err = b.Publisher.Publish("", out...)
		}
		if err == nil {
			err = s.Stored(ctx)
		}
		if len(batch.Messages) > 0 {
			untrimmed = batch.Messages[len(batch.Messages)-1].Sequence
		}
		if err == nil && untrimmed > 0 && (last || time.Since(trimmed) >= trimEvery) {
			err = b.Trim(ctx, s.Area, "", untrimmed+1)
			untrimmed, trimmed = 0, time.Now()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s BatchService) fill(batch *Batch, in <-chan store.Stored, stop <-chan struct{}) (last bool) {
	due := time.After(s.Every)
	for bytes := 0; len(batch.Messages) < batchMessages && bytes < batchBytes; {
		select {
		case m, open := <-in:
			if !open {
				return true
			}
			batch.Messages, batch.Behind, bytes = append(batch.Messages, m), m.Pending > 0, bytes+len(m.Body)
			if m.Subject == s.EndsBatch {
				return false
			}
		case <-due:
			return false
		case <-stop:
			return true
		}
	}
	return false
}
