package bus

import (
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdtw/sdtw/messages"
)

// metrics take no label's value from a message.
type metrics struct {
	handled, rejected *prometheus.CounterVec
	took              *prometheus.HistogramVec
}

func newMetrics(registry prometheus.Registerer) metrics {
	with := promauto.With(registry)
	return metrics{
		handled: with.NewCounterVec(prometheus.CounterOpts{
			Name: "sdtw_messages_total", Help: "Deliveries and calls that were handled, by outcome.",
		}, []string{"service", "route", "outcome"}),
		rejected: with.NewCounterVec(prometheus.CounterOpts{
			Name: "sdtw_rejections_total", Help: "Messages that were rejected, by error code.",
		}, []string{"service", "code"}),
		took: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "sdtw_message_duration_seconds", Help: "Time to handle a message, not counting its time in the queue.",
			Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300},
		}, []string{"service", "route"}),
	}
}

// Meter counts the messages that reach one service by one route.
type Meter struct {
	log      *slog.Logger
	handled  [Failed + 1]prometheus.Counter
	took     prometheus.Observer
	rejected *prometheus.CounterVec
}

// Meter starts the counters at 0, so that rate() sees their first rise. route is queue or rpc.
func (b *Bus) Meter(service, route string) *Meter {
	m := &Meter{
		log: b.Log, took: b.metrics.took.WithLabelValues(service, route),
		rejected: b.metrics.rejected.MustCurryWith(prometheus.Labels{"service": service}),
	}
	for outcome, label := range [...]string{Done: "done", Rejected: "rejected", Postponed: "retried", Failed: "retried"} {
		m.handled[outcome] = b.metrics.handled.WithLabelValues(service, route, label)
	}
	for _, code := range []messages.Code{messages.InvalidRequest, messages.InvalidSeries, messages.UnknownSeries, messages.TooLarge, messages.Internal} {
		m.rejected.WithLabelValues(string(code))
	}
	return m
}

// Count adds one delivery or call, which began at the given time.
func (m *Meter) Count(outcome Outcome, began time.Time) {
	m.handled[outcome].Inc()
	m.took.Observe(time.Since(began).Seconds())
}

// CountRejection is Count for a rejected message, which it also logs.
func (m *Meter) CountRejection(r messages.Rejected, began time.Time) {
	m.log.Info("rejected a message", "subject", r.Subject, "sequence", r.Sequence, "code", r.Error.Code, "reason", r.Error.Message)
	m.rejected.WithLabelValues(string(r.Error.Code)).Inc()
	m.Count(Rejected, began)
}
