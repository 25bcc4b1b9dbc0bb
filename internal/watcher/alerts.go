package watcher

import (
	"context"
	"sync"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/alert"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/messages"
)

// raiseAlerts follows the detections of every watcher until ctx ends. It begins
// with those that should still be firing, so a new lead carries on where the old
// one stopped.
func (w *watcher) raiseAlerts(ctx context.Context) error {
	// Nothing shows until the past is read, or a provisional alert that was confirmed would fire again.
	set := alert.NewSet(w.AlertFor, w.MaxAlerts)
	last := store.Stored{Time: time.Now().Add(-w.AlertFor)}
	add := func(d messages.Detection, m store.Stored) error {
		if m.Sequence <= last.Sequence && !m.Time.After(last.Time) {
			return nil // the second reading begins with the end of the first
		}
		last = m
		if !set.Add(d, m.Time, w.WebURL.Link(m.Sequence)) {
			w.metrics.overflow.Inc()
		}
		return nil
	}
	err := ledger.Read(ctx, w.bus.Store, last.Time, false, add)
	if err == nil {
		w.firing.Replace(set)
		set = w.firing
		stop := w.sendAlerts(ctx)
		err = ledger.Read(ctx, w.bus.Store, last.Time, true, add)
		stop()
		w.firing.Replace(alert.NewSet(w.AlertFor, w.MaxAlerts)) // another watcher is to show them
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // whoever ended it has the cause
	}
	return err
}

// sendAlerts keeps every Alertmanager up to date until stop is called.
func (w *watcher) sendAlerts(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var senders sync.WaitGroup
	for _, endpoint := range w.alertmanagers {
		senders.Go(func() { w.firing.Send(ctx, endpoint, w.sent) })
	}
	return func() {
		cancel()
		senders.Wait()
	}
}

func (w *watcher) sent(err error) {
	outcome := "done"
	if err != nil {
		outcome = "failed"
		w.bus.Log.Warn("cannot send alerts", "error", err)
	}
	w.metrics.alerts.WithLabelValues(outcome).Inc()
}
