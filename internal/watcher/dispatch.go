package watcher

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/sample"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/internal/watcher/state/patterns"
	"github.com/sdtw/sdtw/messages"
)

// batchEvery turns Telegraf's message for each line into few journal entries.
const batchEvery = 50 * time.Millisecond

// dispatcher moves the intake into the journal.
type dispatcher struct {
	*watcher
	// ticked is the time of the last tick, and reached when JetStream stored the
	// first message after it.
	ticked, reached time.Time
	// doubted is when we last warned of the unit of times.
	doubted time.Time
}

// handle stores the journal's entries itself, since their order matters, and
// returns the records of rejections.
func (d *dispatcher) handle(m *message.Message) (rejections []*message.Message, err error) {
	ctx, batch, out := m.Context(), bus.BatchOf(m), journal.NewWriter(d.bus, d.layout.Partitions)
	var dropped sample.Drops
	for _, in := range batch.Messages {
		began, outcome := time.Now(), "done"
		err := recovering(func() error {
			if in.Subject == d.bus.Prefix.Patterns() {
				return d.pattern(ctx, in, out)
			}
			return d.samples(in, out, &dropped)
		})
		if err != nil {
			record, err := d.reject(ctx, in, err)
			if err != nil {
				return nil, err
			}
			rejections, outcome = append(rejections, record), "rejected"
		}
		d.bus.Metrics.Handled(Name, "queue", outcome, time.Since(began))
	}
	d.tick(batch, out)
	if err := d.flush(ctx, out); err != nil {
		return nil, err
	}
	d.metrics.drop(dropped)
	return rejections, nil
}

func (w *watcher) flush(ctx context.Context, out *journal.Writer) error {
	return store.Retry(ctx, w.bus.Log, func() error { return out.Flush(ctx) })
}

// reject passes on an error that is not the message's own.
func (d *dispatcher) reject(ctx context.Context, in store.Stored, err error) (*message.Message, error) {
	if !errors.As(err, new(*messages.Error)) && !errors.As(err, new(middleware.RecoveredPanicError)) {
		return nil, err
	}
	why, place := d.bus.Blame(err), fmt.Sprintf("%s.%d.%d", d.bus.Name(bus.Intake), in.Sequence, in.Time.UnixNano())
	d.bus.Metrics.Rejected(Name, string(why.Code))
	return d.bus.Record(ctx, place, messages.Rejected{Subject: in.Subject, Sequence: in.Sequence, Error: why}, in.Body)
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

func (d *dispatcher) samples(in store.Stored, out *journal.Writer, dropped *sample.Drops) error {
	batch := sample.Batch{Arrived: in.Time, MaxAhead: d.MaxAhead}
	if in.Subject == d.bus.Prefix.SamplesJSON() {
		batch.ReadJSON(in.Body)
	} else {
		batch.ReadInflux(in.Body)
		d.doubtPrecision(batch.Samples)
	}
	d.prepare(&batch)
	out.Samples(batch.Samples)
	for why, count := range batch.Dropped {
		dropped[why] += count
	}
	if batch.Fault != nil {
		return batch.Fault
	}
	return nil
}

// doubtPrecision only warns, since replayed history may well count from 0.
func (d *dispatcher) doubtPrecision(samples []sample.Sample) {
	// Today in microseconds, read as nanoseconds, is 21 days into 1970.
	const early = 100 * 24 * time.Hour
	if len(samples) > 0 && time.Duration(samples[0].Time) < early && time.Since(d.doubted) > time.Hour {
		d.doubted = time.Now()
		d.bus.Log.Warn("line protocol has a time in 1970; times must be in nanoseconds", "series", samples[0].Key.ID(), "time", samples[0].Time)
	}
}

// prepare orders a batch and settles which of its samples are counters.
func (w *watcher) prepare(batch *sample.Batch) {
	batch.Sort()
	kinds := map[string]sample.Kind{}
	for i, s := range batch.Samples {
		if s.Kind != sample.Untyped {
			continue
		}
		name := s.Key.Name()
		if kinds[name] == sample.Untyped {
			if kinds[name] = sample.Gauge; w.counters.MatchString(name) {
				kinds[name] = sample.Counter
			}
		}
		batch.Samples[i].Kind = kinds[name]
	}
}

// pattern lists a pattern only once it is in every journal, so whoever sees it
// listed knows that later samples will meet it.
func (d *dispatcher) pattern(ctx context.Context, in store.Stored, out *journal.Writer) error {
	r := patterns.Record{Revision: in.Sequence}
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
	if err := d.flush(ctx, out); err != nil {
		return err
	}
	d.bus.Log.Info("stored a pattern", "id", r.ID, "revision", r.Revision, "deleted", r.Delete)
	return d.patterns.Put(ctx, r)
}

func (d *dispatcher) readPattern(body []byte, r *patterns.Record) error {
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
	compiled, err := patterns.Compile(&r.Pattern)
	if err != nil {
		return err
	}
	if span := max(compiled.Reach()-1, len(r.Values)); span > d.MaxPatternSpan {
		return messages.Errorf(messages.TooLarge, "occurrences of %d points are over the limit of %d; --max-pattern-span raises it", span, d.MaxPatternSpan)
	}
	// Written our way it may be longer than it came, and would then block the queue.
	if stored, err := r.Encode(); err != nil || len(stored) > d.bus.Room() {
		return messages.Errorf(messages.TooLarge, "a pattern must fit in %d bytes", d.bus.Room())
	}
	return nil
}
