package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
)

const starting = "process: starting"

// faults lists why a process whose services have started is not ready.
func faults(ctx context.Context, b *bus.Bus, workers []bus.Worker) []string {
	all := b.Faults()
	for _, w := range workers {
		if w.Ready == nil {
			continue
		}
		if err := w.Ready(); err != nil {
			all = append(all, err.Error())
		}
	}
	if !b.Conn.IsConnected() {
		all = append(all, "nats: not connected")
	}
	if ctx.Err() != nil {
		all = append(all, "process: stopping")
	}
	return all
}

// logFaults says what /readyz would of the server's refusals, since nobody may be asking that.
func logFaults(ctx context.Context, b *bus.Bus) {
	for before := []string(nil); ctx.Err() == nil; _ = store.Sleep(ctx, time.Second) {
		now := b.Faults()
		for _, reason := range now {
			if !slices.Contains(before, reason) {
				b.Log.Warn("not ready", "reason", reason)
			}
		}
		if len(now) == 0 && len(before) > 0 {
			b.Log.Info("can do all of its job again")
		}
		before = now
	}
}

// awaitReady reports whether the Store's faults ended before ctx or the connection did.
func awaitReady(ctx context.Context, b *bus.Bus) bool {
	for len(b.Faults()) > 0 {
		if store.Sleep(ctx, 100*time.Millisecond) != nil || b.Conn.IsClosed() {
			return false
		}
	}
	return true
}
