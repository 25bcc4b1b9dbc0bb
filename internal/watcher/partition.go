package watcher

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/detect"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
	"github.com/sdtw/sdtw/messages"
)

// partition runs one partition's journal through its engine.
type partition struct {
	*watcher
	share   *roster.Assignment
	journal journal.Partition
	engine  *detect.Engine
	cursor  ledger.Cursor

	// position is the last entry that was handled, saved the last in a checkpoint,
	// and unsaved the bytes of those between.
	position, saved uint64
	unsaved         int64
	due             time.Time // for the next checkpoint

	entry   journal.Entry // scratch
	counted int           // series in the gauge
	credit  float64       // live windows that may be sent
}

func (w *watcher) runPartition(ctx context.Context, share *roster.Assignment) (err error) {
	defer bus.Recover(&err) // a fault of ours in one partition must not stop the others
	p := &partition{watcher: w, share: share, journal: journal.Partition{Store: w.bus.Store, Index: share.Index}}
	p.position, p.saved = share.Checkpoint.After, share.Checkpoint.After
	if err := p.restore(ctx); err != nil {
		return err
	}
	return w.bus.Feed(ctx, p.journal.Entries(share.Checkpoint), p.run)
}

func (p *partition) run(ctx context.Context, entries <-chan store.Stored) error {
	p.metrics.partitions.Inc()
	defer func() {
		p.metrics.partitions.Dec()
		p.metrics.series.Sub(float64(p.counted))
	}()
	live := time.NewTicker(liveEvery)
	defer live.Stop()
	for {
		var err error
		select {
		case m, open := <-entries:
			if !open {
				return context.Cause(ctx)
			}
			err = p.handle(ctx, m)
		case <-live.C:
			p.sendLive(ctx)
		case <-p.share.Leaving:
			return p.save(ctx)
		}
		if err == nil && p.saveIsDue() {
			err = p.saveOrWarn(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func (p *partition) handle(ctx context.Context, m store.Stored) error {
	err := p.entry.Decode(m.Body)
	if err == nil {
		err = p.apply()
	}
	if errors.Is(err, messages.ErrNewerFormat) {
		return err // for a newer watcher to read
	}
	if err != nil {
		p.bus.Log.Error("skipped a journal entry", "partition", p.share.Index, "sequence", m.Sequence, "error", err)
	}
	out := p.engine.Output()
	if err := p.publish(ctx, out.Detections); err != nil {
		return err
	}
	if len(out.Falling) > 0 {
		p.metrics.falling.Add(float64(len(out.Falling)))
		p.bus.Log.Warn("a series is taken for a counter, but keeps falling a little; if it is a gauge, name it in --gauges",
			"series", out.Falling[0].ID(), "others", len(out.Falling)-1)
	}
	p.metrics.drop(out.Dropped)
	p.metrics.expired.Add(float64(out.Expired))
	p.metrics.series.Add(float64(p.engine.Len() - p.counted))
	p.metrics.samples.Add(float64(len(p.entry.Samples)))
	p.metrics.lag.Observe(max(time.Since(m.Time), 0).Seconds())
	p.counted, p.position = p.engine.Len(), m.Sequence
	p.unsaved += int64(len(m.Body)) + entryOverhead
	return nil
}

func (p *partition) apply() error {
	for _, s := range p.entry.Samples {
		p.engine.Add(s)
	}
	if p.entry.Tick > 0 {
		p.engine.Tick(p.entry.Tick)
	}
	if r := p.entry.Pattern; r != nil {
		if err := p.engine.SetPattern(*r); err != nil {
			return err
		}
		if slices.Contains(p.engine.Patterns(), r.ID) {
			p.metrics.detections.WithLabelValues(r.ID) // at 0, so that its first rise shows
		} else {
			p.metrics.detections.DeleteLabelValues(r.ID)
		}
	}
	return nil
}

// publish first makes sure of the partition: after a long pause, the entries just
// read may follow a hole that its new owner has trimmed.
func (p *partition) publish(ctx context.Context, detections []messages.Detection) error {
	if len(detections) == 0 {
		return nil
	}
	if err := p.bus.Retry(ctx, func() error { return p.share.Confirm(ctx) }); err != nil {
		return err
	}
	for _, d := range detections {
		fresh, err := p.ledger.Publish(ctx, p.share.Index, &p.cursor, d)
		if err != nil {
			return err
		}
		if fresh && d.Provisional {
			p.metrics.provisional.Inc()
		} else if fresh {
			p.metrics.detections.WithLabelValues(d.Pattern).Inc()
		}
	}
	return nil
}
