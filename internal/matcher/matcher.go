// Package matcher is the service that answers comparison requests, from the
// queue (queue.go) and on the rpc subject (rpc.go).
//
// Either way, a request is decoded and checked (request.go), its series are looked
// up (resolve.go) and loaded (load.go), the library compares them (search.go, or
// summaries.go for the nearest in a collection), and the result is encoded (result.go).
// A large collection is searched by all matchers together (shared.go).
package matcher

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/pool"
	"github.com/sdtw/sdtw/internal/convert"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/limits"
	"github.com/sdtw/sdtw/internal/matcher/catalog"
	"github.com/sdtw/sdtw/internal/matcher/share"
	"github.com/sdtw/sdtw/internal/related/lineup"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/pkg/features"
)

// The least prefetch leaves room for a small request beside a running one of each
// larger class. The most covers the round trips between single pairs.
const prefetchPerWorker, maxPrefetchPerWorker = 4, 256

// Config is a matcher's settings. The tags make them flags, and a zero field takes
// its default.
type Config struct {
	defaults.State
	bus.Policy    `group:"Work"`
	Limits        limits.Message     `group:"Limits" embed:""`
	Extraction    convert.Extraction `group:"Extraction" embed:""`
	Wait          time.Duration      `group:"Matcher" default:"30s" help:"How long a request waits for series that are not stored yet."`
	CacheMiB      uint               `group:"Matcher" name:"cache-mib" default:"1024" help:"Size of the cache of series, in MiB."`
	SummaryMiB    uint               `group:"Matcher" name:"summary-mib" default:"1024" help:"Memory for the summaries that let a search skip series unread, in MiB."`
	ShareFrom     uint64             `group:"Matcher" default:"2000000" help:"Values in a collection from which the matchers divide it among themselves. With 0, this one works alone."`
	RequestLimits limits.Request     `group:"Matcher" embed:""`
}

type matcher struct {
	Config
	settings features.Settings
	bus      *bus.Bus
	catalog  *catalog.Catalog
	group    *share.Group
	metrics  metrics
	// computing bounds the requests that are being compared, reading those whose objects
	// are being read, and waiting the bytes of those that wait for series.
	computing, reading *pool.Pool
	waiting            *semaphore.Weighted

	seriesQueue store.SharedInfo
	backoff     backoff
	// scored counts the targets of sdtw related.
	scored atomic.Uint64
	synced atomic.Pointer[synced]
}

// Start returns once the matcher takes requests.
func (c Config) Start(ctx context.Context, b *bus.Bus) (w bus.Worker, err error) {
	if err := defaults.Fill(&c); err != nil {
		return w, err
	}
	m := &matcher{
		Config: c, settings: c.Extraction.Settings(), bus: b, computing: pool.New(c.Workers), reading: pool.New(c.Workers),
		waiting: semaphore.NewWeighted(heldBytes), seriesQueue: store.SharedInfo{Store: b.Store, Area: store.Series},
	}
	m.group = share.New(b.Store, share.Config{
		Settings: fmt.Sprintf("%+v", m.settings), Serve: m.servePart,
		Progress: func() uint64 { return m.catalog.Reads() + m.scored.Load() },
	})
	leave := func() {}
	if c.ShareFrom > 0 {
		leave = m.group.Join(ctx, c.Drain)
	}
	m.catalog, err = catalog.Open(ctx, b.Store, catalog.Config{
		Settings: m.settings, CacheBytes: uint64(c.CacheMiB) << 20, SummaryBytes: uint64(c.SummaryMiB) << 20,
		LargeFrom: c.ShareFrom, Owned: m.group.Owned,
	})
	if err != nil {
		leave()
		return w, err
	}
	m.metrics = newMetrics(b.Registry, m.catalog, m.group)
	m.group.TakeParts()
	closeAll := func() {
		leave()
		m.catalog.Close()
	}
	stopRPC, err := m.serveRPC()
	if err != nil {
		closeAll()
		return w, err
	}
	queue, err := bus.Service{
		Policy: c.Policy, Name: store.Matcher, Subject: b.Prefix.Compare(), Handle: m.handleQueued, OnReject: m.answerRejected,
		Prefetch: prefetchPerWorker * m.computing.Size(), MaxPrefetch: maxPrefetchPerWorker * m.computing.Size(),
	}.Start(ctx, b)
	if err != nil {
		err = errors.Join(err, stopRPC())
		closeAll()
		return w, err
	}
	rpcDone := make(chan error, 1)
	context.AfterFunc(ctx, func() { rpcDone <- stopRPC() })
	return bus.Worker{Ready: m.catalog.Ready, Wait: func() error {
		defer closeAll()
		return errors.Join(queue.Wait(), <-rpcDone)
	}}, nil
}

// servePart computes a part of another's request.
func (m *matcher) servePart(ctx context.Context, part share.Part) (answer []byte, err error) {
	defer bus.Recover(&err)
	if err := m.catalog.Sync(ctx); err != nil {
		return nil, err
	}
	if !m.catalog.Created().Equal(part.Stream) {
		return nil, errors.New("it reads another features stream; give each deployment its own --prefix")
	}
	switch part.Kind {
	case comparePart:
		return m.serveCompare(ctx, part)
	case lineup.PartKind:
		return m.serveRelated(ctx, part)
	}
	return nil, fmt.Errorf("a part of kind %q is unknown", part.Kind)
}

// heldBytes bounds the requests that wait for series, and apart from those the
// rpc requests in progress.
const heldBytes = 256 << 20

// heldSize is a request's part of heldBytes. The least covers its goroutines, and
// the most leaves room for small requests.
func heldSize(bytes uint64) int64 { return int64(min(max(bytes, 16<<10), heldBytes*3/4)) }
