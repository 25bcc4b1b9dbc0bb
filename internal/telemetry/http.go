package telemetry

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Handler serves /metrics, /healthz and /readyz. /healthz asks nothing of NATS,
// because a restart would not cure an outage there.
func (m *Metrics) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	mux.HandleFunc("GET /healthz", ok)
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if faults := m.faults(); len(faults) > 0 {
			http.Error(w, strings.Join(faults, "\n"), http.StatusServiceUnavailable)
			return
		}
		ok(w, r)
	})
	return mux
}

func ok(w http.ResponseWriter, _ *http.Request) {
	_, _ = fmt.Fprintln(w, "ok") // the caller has gone
}

func (m *Metrics) faults() (faults []string) {
	m.mu.Lock()
	checks := maps.Clone(m.checks)
	m.mu.Unlock()
	for name, check := range checks {
		if err := check(); err != nil {
			faults = append(faults, name+": "+err.Error())
		}
	}
	slices.Sort(faults)
	return faults
}
