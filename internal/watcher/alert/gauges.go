package alert

import (
	"maps"

	"github.com/prometheus/client_golang/prometheus"
)

// Describe sends nothing, because the labels differ from series to series.
func (*Set) Describe(chan<- *prometheus.Desc) {}

// Collect sends the gauges of each alert that fires.
func (s *Set) Collect(out chan<- prometheus.Metric) {
	alerts, _ := s.since(0)
	for _, a := range alerts {
		if a.confirmed() {
			continue
		}
		labels := maps.Clone(a.Labels)
		delete(labels, "alertname")
		gauge := func(name, help string) {
			if metric, err := prometheus.NewConstMetric(prometheus.NewDesc(name, help, nil, labels), prometheus.GaugeValue, a.distance); err == nil {
				out <- metric
			}
		}
		if labels[provisional] == "" {
			gauge("sdtw_detection_distance", "Distance of a series' last occurrence of a pattern, for --alert-for after it was found.")
		}
		// Even with honor_labels, a series that lacks these would get the watcher's. An empty one prevents that.
		labels["instance"], labels["job"] = a.Labels["instance"], a.Labels["job"]
		gauge("sdtw_alert", "Distance of each alert that fires, provisional ones included. Scraped with honor_labels, it has the labels of the direct alert.")
	}
}
