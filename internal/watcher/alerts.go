package watcher

import (
	"context"
	"sync"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/messages"
)

// raiseAlerts follows the detections of every watcher until ctx ends. It begins
// with those that should still be firing, so a new lead carries on where the old
// one stopped.
func (w *watcher) raiseAlerts(ctx context.Context) error {
	defer w.firing.Clear()
	var senders sync.WaitGroup
	defer senders.Wait()
	sending, stop := context.WithCancel(ctx)
	defer stop()
	for _, endpoint := range w.alertmanagers {
		senders.Go(func() { w.firing.Send(sending, endpoint, w.sent) })
	}
	err := ledger.Read(ctx, w.bus.Store, time.Now().Add(-w.AlertFor), true, func(d messages.Detection, m store.Stored) error {
		if !w.firing.Add(d, m.Time) {
			w.metrics.overflow.Inc()
		}
		return nil
	})
	if ctx.Err() != nil {
		return nil // whoever ended it has the cause
	}
	return err
}

func (w *watcher) sent(err error) {
	outcome := "done"
	if err != nil {
		outcome = "failed"
		w.bus.Log.Warn("cannot send alerts", "error", err)
	}
	w.metrics.alerts.WithLabelValues(outcome).Inc()
}
