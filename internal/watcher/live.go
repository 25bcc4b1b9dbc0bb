package watcher

import (
	"context"
	"errors"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

const (
	liveEvery = 500 * time.Millisecond
	// liveBacklog in the extractors' queue holds live windows back, so that they
	// neither fill it nor delay other series for long.
	liveBacklog = 2000
)

var errBusy = errors.New("the extractors are behind")

// sendLive spends the partition's share of --live-rate. Windows that must wait
// go later, with their latest points, and never hold up detection for long.
func (p *partition) sendLive(ctx context.Context) {
	share := float64(p.LiveRate) * liveEvery.Seconds() / float64(p.layout.Partitions)
	p.credit = min(p.credit+share, share+1)
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	err := p.engine.Live(int(p.credit), func(batch []messages.Series) error {
		p.credit -= float64(len(batch))
		queue, err := p.bus.Info(ctx, store.Series)
		switch {
		case err != nil:
			return err
		case queue.State.Msgs > liveBacklog:
			return errBusy
		}
		if err := p.share.Confirm(ctx); err != nil {
			return err
		}
		_, err = p.client.Send(ctx, batch...)
		if err == nil || store.Full(err) {
			p.bus.Report("sending live windows", err)
		}
		if err == nil {
			p.metrics.windows.Add(float64(len(batch)))
		}
		return err
	})
	if err != nil {
		p.metrics.postponed.Inc()
		p.bus.Log.Debug("live windows must wait", "partition", p.share.Index, "reason", err)
	}
}
