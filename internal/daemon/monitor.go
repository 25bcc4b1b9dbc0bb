package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/common/expfmt"

	"github.com/sdtw/sdtw/internal/store"
)

// monitor is a process's metrics and its readiness.
type monitor struct {
	registry *prometheus.Registry
	// faults lists why the process cannot take work. It is nil until that has its streams.
	faults  atomic.Pointer[func() []string]
	scrapes atomic.Int32
}

// serve answers /metrics, /healthz and /readyz until stop is called. /healthz asks
// nothing of NATS, because a restart would not cure an outage there.
func (m *monitor) serve(address string, log *slog.Logger) (stop func() error, err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--http: %w", err)
	}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", m.metrics)
	mux.HandleFunc("GET /healthz", ok)
	mux.HandleFunc("GET /readyz", m.ready)
	server := &http.Server{
		Handler: mux, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 5 * time.Minute,
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("cannot serve HTTP", "error", err)
		}
	}()
	log.Info("serving metrics and health checks", "url", "http://"+listener.Addr().String())
	return server.Close, nil
}

// metrics writes the text format, which every scraper takes. promhttp would add 0.6 MB to each worker.
func (m *monitor) metrics(w http.ResponseWriter, r *http.Request) {
	defer m.scrapes.Add(-1)
	if m.scrapes.Add(1) > 8 {
		http.Error(w, "8 scrapes are in progress already", http.StatusServiceUnavailable)
		return
	}
	families, err := m.registry.Gather()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	var out io.Writer = w
	if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		w.Header().Set("Content-Encoding", "gzip")
		compressed := gzip.NewWriter(w)
		defer compressed.Close() //nolint:errcheck // the caller has gone
		out = compressed
	}
	for _, family := range families {
		_, _ = expfmt.MetricFamilyToText(out, family) // the caller has gone
	}
}

func ok(w http.ResponseWriter, _ *http.Request) {
	_, _ = fmt.Fprintln(w, "ok") // the caller has gone
}

func (m *monitor) ready(w http.ResponseWriter, r *http.Request) {
	faults := []string{starting}
	if list := m.faults.Load(); list != nil {
		faults = (*list)()
	}
	if len(faults) > 0 {
		http.Error(w, strings.Join(faults, "\n"), http.StatusServiceUnavailable)
		return
	}
	ok(w, r)
}

var (
	backlogMessages = prometheus.NewDesc("sdtw_backlog_messages", "Messages that wait or are being handled, in the whole deployment.", []string{"service"}, nil)
	backlogAge      = prometheus.NewDesc("sdtw_backlog_age_seconds", "Age of the oldest message in the backlog.", []string{"service"}, nil)
)

// backlogs reports every queue at each scrape, so that a service with no worker left has
// a figure too. One that cannot be read is left out, since 0 would tell an autoscaler to shrink.
type backlogs struct{ store *store.Store }

func (backlogs) Describe(out chan<- *prometheus.Desc) {
	out <- backlogMessages
	out <- backlogAge
}

func (b backlogs) Collect(out chan<- prometheus.Metric) {
	if !b.store.Conn.IsConnected() {
		return
	}
	// A scrape stays short while JetStream does not answer.
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	var reads sync.WaitGroup
	for _, queue := range b.store.Queues() {
		reads.Go(func() {
			if backlog, err := b.store.Backlog(ctx, queue); err == nil {
				out <- prometheus.MustNewConstMetric(backlogMessages, prometheus.GaugeValue, float64(backlog.Messages), queue.Service)
				out <- prometheus.MustNewConstMetric(backlogAge, prometheus.GaugeValue, backlog.Age.Seconds(), queue.Service)
			}
		})
	}
	reads.Wait()
}
