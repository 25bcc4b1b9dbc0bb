// Package telemetry counts what the services do, and serves the counts and the
// health checks over HTTP.
package telemetry

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdtw/sdtw/messages"
)

// Metrics is one process's metrics and readiness checks. A nil *Metrics counts
// nothing. Label values must be constants of ours, never text from a message.
type Metrics struct {
	registry *prometheus.Registry

	handled, rejected  *prometheus.CounterVec
	took               *prometheus.HistogramVec
	hits, misses       prometheus.Counter
	pairs, cells, grid prometheus.Counter

	mu         sync.Mutex
	cacheBytes func() float64
	checks     map[string]func() error
}

// New returns Metrics with a registry of their own.
func New() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry(), checks: map[string]func() error{}}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(m.registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	m.handled = with.NewCounterVec(prometheus.CounterOpts{
		Name: "sdtw_messages_total", Help: "Deliveries and calls that were handled, by outcome.",
	}, []string{"service", "route", "outcome"})
	m.rejected = with.NewCounterVec(prometheus.CounterOpts{
		Name: "sdtw_rejections_total", Help: "Messages that were rejected, by error code.",
	}, []string{"service", "code"})
	m.took = with.NewHistogramVec(prometheus.HistogramOpts{
		Name: "sdtw_message_duration_seconds", Help: "Time to handle a message, not counting its time in the queue.",
		Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300},
	}, []string{"service", "route"})
	m.hits = counter("sdtw_cache_hits_total", "Series that the matcher found in its cache.")
	m.misses = counter("sdtw_cache_misses_total", "Series that the matcher read from the stream.")
	m.pairs = counter("sdtw_pairs_total", "Pairs of series compared.")
	m.cells = counter("sdtw_band_cells_total", "Cells in the bands of the pairs compared.")
	m.grid = counter("sdtw_grid_cells_total", "Cells in the whole grids of the pairs compared.")
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "sdtw_cache_bytes", Help: "Size of the series in the matcher's cache."}, m.cacheSize)
	return m
}

// Expect starts a service's counters at 0, so that rate() sees their first rise.
func (m *Metrics) Expect(service string, rpc bool) {
	if m == nil {
		return
	}
	routes := []string{"queue"}
	if rpc {
		routes = append(routes, "rpc")
	}
	for _, route := range routes {
		m.took.WithLabelValues(service, route)
		for _, outcome := range []string{"done", "rejected", "retried"} {
			m.handled.WithLabelValues(service, route, outcome)
		}
	}
	for _, code := range []messages.Code{messages.InvalidRequest, messages.InvalidSeries, messages.UnknownSeries, messages.TooLarge, messages.Internal} {
		m.rejected.WithLabelValues(service, string(code))
	}
}

// Handled counts one delivery or call. route is queue or rpc, and outcome is
// done, rejected or retried.
func (m *Metrics) Handled(service, route, outcome string, took time.Duration) {
	if m != nil {
		m.handled.WithLabelValues(service, route, outcome).Inc()
		m.took.WithLabelValues(service, route).Observe(took.Seconds())
	}
}

// Rejected counts a rejection under its error code.
func (m *Metrics) Rejected(service, code string) {
	if m != nil {
		m.rejected.WithLabelValues(service, code).Inc()
	}
}

// Cache counts look-ups in the cache of series.
func (m *Metrics) Cache(hits, misses int) {
	if m != nil {
		m.hits.Add(float64(hits))
		m.misses.Add(float64(misses))
	}
}

// Compared counts pairs, the cells in their bands, and those in their whole grids.
func (m *Metrics) Compared(pairs int, cells, grid float64) {
	if m != nil {
		m.pairs.Add(float64(pairs))
		m.cells.Add(cells)
		m.grid.Add(grid)
	}
}

// CacheBytes sets the function that each scrape asks for the cache's size.
func (m *Metrics) CacheBytes(size func() float64) {
	if m != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.cacheBytes = size
	}
}

func (m *Metrics) cacheSize() float64 {
	m.mu.Lock()
	size := m.cacheBytes
	m.mu.Unlock()
	if size == nil {
		return 0
	}
	return size()
}

// Ready sets a service's check for /readyz, in place of any earlier one. The
// check must not block, and its error is shown to whoever asks.
func (m *Metrics) Ready(service string, check func() error) {
	if m != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.checks[service] = check
	}
}

// Registry takes metrics that only one service has. It is nil if m is.
func (m *Metrics) Registry() prometheus.Registerer {
	if m == nil {
		return nil
	}
	return m.registry
}
