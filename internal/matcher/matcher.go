// Package matcher is the service that answers comparison requests, from the
// queue and on the rpc subject.
package matcher

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/catalog"
	"github.com/sdtw/sdtw/internal/pool"
	"github.com/sdtw/sdtw/pkg/features"
)

// slotsPerWorker covers the round trips between jobs, and is low so that one
// matcher does not hoard long jobs that another could start.
const slotsPerWorker = 4

// Tuning is the settings that only a matcher has. The tags make them flags.
type Tuning struct {
	Wait       time.Duration `default:"30s" help:"How long a request waits for series that are not stored yet."`
	CacheMiB   uint          `name:"cache-mib" default:"1024" help:"Size of the cache of series, in MiB."`
	MaxTargets int           `default:"1000000" help:"Most targets that a request may list."`
	MaxCells   float64       `default:"1e14" help:"Most cells in all the grids of a request, whatever its band."`
}

// Config is a matcher's settings.
type Config struct {
	bus.Policy
	Tuning
	Limits   bridge.Limits
	Settings features.Settings
	// Workers is one a core when 0.
	Workers int
}

type matcher struct {
	Config
	bus     *bus.Bus
	pool    *pool.Pool
	catalog *catalog.Catalog
	parked  *semaphore.Weighted
}

// Start returns once the matcher takes requests. It runs until ctx ends, and
// wait returns when it has then drained.
func Start(ctx context.Context, b *bus.Bus, cfg Config) (wait func() error, err error) {
	m := &matcher{Config: cfg, bus: b, pool: pool.New(cfg.Workers), parked: semaphore.NewWeighted(heldBytes)}
	if m.catalog, err = catalog.Open(ctx, b, cfg.Settings, uint64(cfg.CacheMiB)<<20); err != nil {
		return nil, err
	}
	stopRPC, err := m.serveRPC()
	if err != nil {
		m.catalog.Close()
		return nil, err
	}
	waitQueue, err := b.Start(ctx, bus.Service{
		Policy: cfg.Policy, Name: "matcher", Subject: b.Prefix.Compare(),
		Slots: slotsPerWorker * m.pool.Size(), Handle: m.handleQueued, Refuse: m.refuseQueued,
	})
	if err != nil {
		err = errors.Join(err, stopRPC())
		m.catalog.Close()
		return nil, err
	}
	rpcDone := make(chan error, 1)
	context.AfterFunc(ctx, func() { rpcDone <- stopRPC() })
	return func() error {
		defer m.catalog.Close()
		return errors.Join(waitQueue(), <-rpcDone)
	}, nil
}

// heldBytes bounds the requests that wait for series, and apart from those the
// rpc requests in progress.
const heldBytes = 256 << 20

// weight is a request's part of heldBytes. The least covers its goroutines.
func weight(bytes int) int64 { return min(max(int64(bytes), 16<<10), heldBytes) }
