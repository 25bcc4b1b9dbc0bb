// Package alert shows recent detections to Prometheus and to Alertmanager. A
// detection is an event, so it is made to fire for a fixed time and then resolve.
package alert

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/messages"
)

// Name is the alertname of every alert.
const Name = "ShapeDetected"

// alert is a pattern on a series, in the form that Alertmanager takes. Its maps
// never change.
type alert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`

	distance float64
	version  uint64
}

// Set is the alerts that are firing. It is safe for concurrent use.
type Set struct {
	life time.Duration
	most int

	mu      sync.Mutex
	alerts  map[string]alert
	version uint64 // counts additions
	checked time.Time
}

// NewSet holds at most that many alerts, each for life after its last detection.
func NewSet(life time.Duration, most int) *Set {
	return &Set{life: life, most: most, alerts: map[string]alert{}}
}

// Add fires or prolongs an alert for a detection that was stored at that time. It
// reports false if there is no room.
func (s *Set) Add(d messages.Detection, stored time.Time) bool {
	a := alert{Labels: identify(d), StartsAt: stored, EndsAt: stored.Add(s.life), distance: d.Distance, Annotations: map[string]string{
		"summary":  fmt.Sprintf("%s looks like %s", d.Series, d.Pattern),
		"series":   d.Series,
		"start":    d.Start.Format(time.RFC3339Nano),
		"end":      d.End.Format(time.RFC3339Nano),
		"distance": strconv.FormatFloat(d.Distance, 'g', -1, 64),
	}}
	key := fmt.Sprintf("%q", a.Labels)
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.checked) > min(time.Second, s.life) {
		s.dropResolved()
	}
	old, known := s.alerts[key]
	if !known && len(s.alerts) >= s.most {
		return false
	}
	if old.EndsAt.After(stored) {
		a.StartsAt = old.StartsAt
	}
	s.version++
	a.version = s.version
	s.alerts[key] = a
	return true
}

// Clear forgets every alert, when another watcher is to show them.
func (s *Set) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.alerts)
}

func (s *Set) dropResolved() {
	s.checked = time.Now()
	maps.DeleteFunc(s.alerts, func(_ string, a alert) bool { return !a.EndsAt.After(s.checked) })
}

// since returns the firing alerts that were added after a version, and the present one.
func (s *Set) since(version uint64) (added []alert, present uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropResolved()
	for _, a := range s.alerts {
		if a.version > version {
			added = append(added, a)
		}
	}
	return added, s.version
}

// identify gives the series' labels names that every version of Prometheus and
// Alertmanager takes, and never lets one stand in for a label of ours.
func identify(d messages.Detection) map[string]string {
	labels := map[string]string{"alertname": Name, "pattern": d.Pattern, "metric": d.Name}
	for _, given := range slices.Sorted(maps.Keys(d.Labels)) {
		name := strings.Map(func(r rune) rune {
			if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
				return r
			}
			return '_'
		}, given)
		for {
			if _, taken := labels[name]; !taken && name != "" && name[0] > '9' && !strings.HasPrefix(name, "__") {
				break
			}
			name = "exported_" + name
		}
		labels[name] = d.Labels[given]
	}
	return labels
}

// Describe sends nothing, because the labels differ from series to series.
func (*Set) Describe(chan<- *prometheus.Desc) {}

// Collect sends a gauge for each alert.
func (s *Set) Collect(out chan<- prometheus.Metric) {
	firing, _ := s.since(0)
	for _, a := range firing {
		labels := maps.Clone(a.Labels)
		delete(labels, "alertname")
		desc := prometheus.NewDesc("sdtw_detection_distance", "Distance of a series' last occurrence of a pattern, for --alert-for after it was found.", nil, labels)
		if metric, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, a.distance); err == nil {
			out <- metric
		}
	}
}
