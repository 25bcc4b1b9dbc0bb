// Package matcher is the service that answers comparison requests, from the
// queue and on the rpc subject.
package matcher

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bridge"
	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/pool"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/pkg/features"
)

const name = "matcher"

// The least slots leave one for small requests beside a running one of each larger
// class. The most cover the round trips between single pairs.
const slotsPerWorker, maxSlotsPerWorker = 4, 256

// Tuning is the settings that only a matcher has. The tags make them flags.
type Tuning struct {
	Wait                 time.Duration `default:"30s" help:"How long a request waits for series that are not stored yet."`
	CacheMiB             uint          `name:"cache-mib" default:"1024" help:"Size of the cache of series, in MiB."`
	bridge.RequestLimits `embed:""`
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
	// reading bounds the requests whose objects are being read.
	reading     *pool.Pool
	publisher   *bus.Publisher
	seriesQueue *store.Rounds
	returns     returns
	synced      atomic.Pointer[synced]
}

// Start returns once the matcher takes requests. It runs until ctx ends, and
// wait returns when it has then drained.
func Start(ctx context.Context, b *bus.Bus, cfg Config) (wait func() error, err error) {
	m := &matcher{
		Config: cfg, bus: b, pool: pool.New(cfg.Workers), reading: pool.New(cfg.Workers),
		parked: semaphore.NewWeighted(heldBytes), publisher: bus.NewPublisher(b.JS, b.Log), seriesQueue: b.Rounds(store.Series),
	}
	if m.catalog, err = catalog.Open(ctx, b, cfg.Settings, uint64(cfg.CacheMiB)<<20); err != nil {
		return nil, err
	}
	b.Metrics.CacheBytes(func() float64 { return float64(m.catalog.CachedBytes()) })
	b.Metrics.Ready(name, m.catalog.Ready)
	stopRPC, err := m.serveRPC()
	if err != nil {
		m.catalog.Close()
		return nil, err
	}
	waitQueue, err := b.Start(ctx, bus.Service{
		Policy: cfg.Policy, Name: name, Subject: b.Prefix.Compare(), Handle: m.handleQueued, Refuse: m.refuseQueued,
		Slots: slotsPerWorker * m.pool.Size(), MaxSlots: maxSlotsPerWorker * m.pool.Size(),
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

// weight is a request's part of heldBytes. The least covers its goroutines, and
// the most leaves room for small requests.
func weight(bytes uint64) int64 { return int64(min(max(bytes, 16<<10), heldBytes*3/4)) }
