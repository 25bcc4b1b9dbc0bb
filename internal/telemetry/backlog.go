package telemetry

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// backlogTimeout keeps a scrape short while JetStream does not answer.
const backlogTimeout = 2 * time.Second

// Backlog is the messages of a queue that wait or are being handled.
type Backlog struct {
	Messages uint64
	// Age is that of the oldest, or 0.
	Age time.Duration
}

// Queue has each scrape read a service's backlog. One that cannot be read is
// left out, since 0 would tell an autoscaler to shrink.
func (m *Metrics) Queue(service string, read func(context.Context) (Backlog, error)) {
	if m == nil {
		return
	}
	labels := prometheus.Labels{"service": service}
	m.registry.MustRegister(&backlogCollector{
		read:     read,
		messages: prometheus.NewDesc("sdtw_backlog_messages", "Messages that wait or are being handled, in the whole deployment.", nil, labels),
		age:      prometheus.NewDesc("sdtw_backlog_age_seconds", "Age of the oldest message in the backlog.", nil, labels),
	})
}

type backlogCollector struct {
	read          func(context.Context) (Backlog, error)
	messages, age *prometheus.Desc
}

func (c *backlogCollector) Describe(out chan<- *prometheus.Desc) {
	out <- c.messages
	out <- c.age
}

func (c *backlogCollector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), backlogTimeout)
	defer cancel()
	if backlog, err := c.read(ctx); err == nil {
		out <- prometheus.MustNewConstMetric(c.messages, prometheus.GaugeValue, float64(backlog.Messages))
		out <- prometheus.MustNewConstMetric(c.age, prometheus.GaugeValue, backlog.Age.Seconds())
	}
}
