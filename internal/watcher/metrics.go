package watcher

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/watcher/alert"
)

// metrics take no label from a sample. Those of patterns are bounded by
// --max-patterns, and go with them.
type metrics struct {
	samples, expired, windows, postponed, overflow prometheus.Counter
	provisional, falling                           prometheus.Counter
	dropped                                        [len(sample.Drops{})]prometheus.Counter
	detections, writes, alerts                     *prometheus.CounterVec
	series, partitions, lead                       prometheus.Gauge
	lag                                            prometheus.Histogram
}

func newMetrics(registry prometheus.Registerer, firing *alert.Set) *metrics {
	if registry != nil {
		registry.MustRegister(firing)
	}
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	counters := func(name, label, help string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return with.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	m := &metrics{
		samples:     counter("sdtw_samples_total", "Samples that reached this watcher's partitions."),
		expired:     counter("sdtw_series_expired_total", "Series that were forgotten for being idle."),
		windows:     counter("sdtw_live_windows_total", "Live windows that were sent or deleted."),
		postponed:   counter("sdtw_live_postponed_total", "Times that live windows had to wait for the extractors or for NATS."),
		overflow:    counter("sdtw_alerts_dropped_total", "Detections that raised no alert, because --max-alerts were firing."),
		provisional: counter("sdtw_provisional_detections_total", "Provisional detections that this watcher published."),
		falling:     counter("sdtw_falling_counters_total", "Series taken for counters that keep falling a little, as gauges do."),
		detections:  counters("sdtw_detections_total", "pattern", "Detections that this watcher published, other than provisional ones."),
		writes:      counters("sdtw_remote_write_requests_total", "code", "Remote write requests, by HTTP status."),
		alerts:      counters("sdtw_alertmanager_requests_total", "outcome", "Requests to Alertmanager, done or failed."),
		series:      gauge("sdtw_watched_series", "Series in this watcher's partitions."),
		partitions:  gauge("sdtw_watched_partitions", "Partitions that this watcher runs."),
		lead:        gauge("sdtw_watcher_lead", "1 on the watcher that reads the NATS subjects and raises alerts."),
		lag: with.NewHistogram(prometheus.HistogramOpts{
			Name: "sdtw_watcher_lag_seconds", Help: "Time from storing a batch in a partition's journal to having handled it.",
			Buckets: []float64{.01, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300},
		}),
	}
	dropped := counters("sdtw_samples_dropped_total", "reason", "Samples that were not used, by reason.")
	for why := range m.dropped {
		m.dropped[why] = dropped.WithLabelValues(sample.Reason(why).String())
	}
	return m
}

func (m *metrics) drop(drops sample.Drops) {
	for why, count := range drops {
		if count > 0 {
			m.dropped[why].Add(float64(count))
		}
	}
}
