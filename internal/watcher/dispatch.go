package watcher

import (
	"context"
	"errors"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/intake"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/messages"
)

// batchEvery turns Telegraf's message for each line into few journal entries.
const batchEvery = 50 * time.Millisecond

// dispatcher moves the intake into the journal.
type dispatcher struct {
	*watcher
	reader *intake.Reader
	// ticked is the time of the last tick, and reached when JetStream stored the
	// first message after it.
	ticked, reached time.Time
	// These wait until the batch in hand is stored. A pattern ends its batch, so it has at most one.
	dropped        sample.Drops
	pendingPattern *detect.Record
}

func (w *watcher) dispatch(ctx context.Context, stop <-chan struct{}) error {
	d := &dispatcher{watcher: w, reader: intake.NewReader(w.bus.Prefix, w.bus.Log), ticked: time.Now()}
	return w.bus.RunBatches(ctx, stop, bus.BatchService{
		Area: store.Intake, Every: batchEvery, EndsBatch: w.bus.Prefix.Patterns(), Handle: d.handle, Stored: d.stored,
	})
}

// handle returns the journal's entries, and then the records of rejections.
func (d *dispatcher) handle(ctx context.Context, batch bus.Batch) ([]*message.Message, error) {
	out := journal.NewWriter(d.bus.Store, d.layout.Partitions)
	var rejections []*message.Message
	for _, in := range batch.Messages {
		began := time.Now()
		err := d.read(ctx, in, out)
		if err == nil {
			d.meter.Count(bus.Done, began)
			continue
		}
		if !errors.As(err, new(*messages.Error)) && !errors.As(err, new(middleware.RecoveredPanicError)) {
			return nil, err // it is not this message's fault
		}
		r := messages.Rejected{Subject: in.Subject, Sequence: in.Sequence, Error: d.bus.SenderError(err)}
		record, err := d.bus.Record(ctx, bus.UID(d.bus.Name(store.Intake), in.Sequence, in.Time), r, in.Body)
		if err != nil {
			return nil, err
		}
		rejections = append(rejections, record)
		d.meter.CountRejection(r, began)
	}
	d.tick(batch, out)
	return append(out.Messages(ctx), rejections...), nil
}

// stored lists a pattern only once it is in every journal, so whoever sees it
// listed knows that later samples will meet it.
func (d *dispatcher) stored(ctx context.Context) error {
	d.metrics.drop(d.dropped)
	r := d.pendingPattern
	d.dropped, d.pendingPattern = sample.Drops{}, nil
	if r == nil {
		return nil
	}
	d.bus.Log.Info("stored a pattern", "id", r.ID, "revision", r.Revision, "deleted", r.Delete)
	return d.patterns.Put(ctx, *r)
}

// tick follows real time while the intake is empty. In a backlog it follows the
// times at which the messages came, or waiting samples would look like silence.
func (d *dispatcher) tick(batch bus.Batch, out *journal.Writer) {
	period := min(time.Second, d.Silence/4)
	due := !batch.Behind && time.Since(d.ticked) >= period
	if n := len(batch.Messages); n > 0 {
		if d.reached.IsZero() {
			d.reached = batch.Messages[0].Time
		}
		due = due || batch.Messages[n-1].Time.Sub(d.reached) >= period
	}
	if due {
		out.Tick(period)
		d.ticked, d.reached = time.Now(), time.Time{}
	}
}

func (d *dispatcher) read(ctx context.Context, in store.Stored, out *journal.Writer) (err error) {
	defer bus.Recover(&err) // a fault of ours in one message must not stop the others
	if in.Subject == d.bus.Prefix.Patterns() {
		return d.pattern(ctx, in, out)
	}
	batch := sample.Batch{Arrived: in.Time, MaxAhead: d.MaxAhead}
	d.reader.Read(&batch, in.Subject, in.Body)
	d.prepare(ctx, &batch)
	out.Samples(batch.Samples)
	for why, count := range batch.Dropped {
		d.dropped[why] += count
	}
	if batch.Fault != nil {
		return batch.Fault
	}
	return nil
}

// prepare orders a batch and decides which of its samples are counters.
func (w *watcher) prepare(ctx context.Context, batch *sample.Batch) {
	batch.Sort()
	w.types.Learn(ctx, batch.Declared)
	w.types.Assign(ctx, batch.Samples)
}

// pattern checks a pattern, and adds it to the journal of every partition.
func (d *dispatcher) pattern(ctx context.Context, in store.Stored, out *journal.Writer) error {
	r := detect.Record{Revision: in.Sequence}
	if err := d.readPattern(in.Body, &r); err != nil {
		return err
	}
	old, err := d.patterns.Get(ctx, r.ID)
	if err != nil || old.Revision >= r.Revision {
		return err
	}
	if old.Delete && !r.Delete {
		all, err := d.patterns.All(ctx)
		if err != nil {
			return err
		}
		if len(all) >= d.MaxPatterns {
			return messages.Errorf(messages.TooLarge, "%d patterns is over the limit of %d; --max-patterns raises it", len(all)+1, d.MaxPatterns)
		}
	}
	for partition := range d.layout.Partitions {
		if err := out.Pattern(partition, r); err != nil {
			return err
		}
	}
	d.pendingPattern = &r
	return nil
}

func (d *dispatcher) readPattern(body []byte, r *detect.Record) error {
	if err := r.Decode(body); err != nil {
		return err
	}
	if err := r.Validate(); err != nil {
		return err
	}
	if r.Delete {
		r.Pattern = messages.Pattern{ID: r.ID, Delete: true}
		return nil
	}
	compiled, err := detect.Compile(&r.Pattern)
	if err != nil {
		return err
	}
	_, longest := compiled.Lengths()
	if span := max(longest, len(r.Values)); span > d.MaxPatternSpan {
		return messages.Errorf(messages.TooLarge, "occurrences of %d points are over the limit of %d; --max-pattern-span raises it", span, d.MaxPatternSpan)
	}
	// Written our way it may be longer than it came, and would then block the queue.
	if stored, err := r.Encode(); err != nil || len(stored) > d.bus.MaxBody() {
		return messages.Errorf(messages.TooLarge, "a pattern must fit in %d bytes", d.bus.MaxBody())
	}
	return nil
}
