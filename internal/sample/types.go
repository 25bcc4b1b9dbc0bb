package sample

import (
	"strings"

	"github.com/sdtw/sdtw/internal/labels"
)

// MetricType is the type of a Prometheus metric family, spelt as in the label __type__.
type MetricType string

// Declaration says that the series of a name are counters, or gauges.
type Declaration struct {
	Name string
	Kind Kind
}

// members has, for each type, what its series add to the family's name, and their kinds. The
// first is for a name with none of the other endings. OpenMetrics names a counter's family
// without _total, and Prometheus' text format with it.
var members = map[MetricType][]Declaration{
	"counter":        {{"", Counter}, {"_total", Counter}, {"_created", Untyped}},
	"gauge":          {{"", Gauge}},
	"histogram":      {{"", Untyped}, {"_bucket", Counter}, {"_count", Counter}, {"_sum", Counter}},
	"gaugehistogram": {{"", Gauge}, {"_bucket", Gauge}, {"_count", Gauge}, {"_sum", Gauge}},
	"summary":        {{"", Gauge}, {"_count", Counter}, {"_sum", Counter}},
	"info":           {{"", Gauge}},
	"stateset":       {{"", Gauge}},
}

// Kind is that of a series in a family of this type, or Untyped if the type does not tell.
func (t MetricType) Kind(key labels.Key) (kind Kind) {
	for _, m := range members[t] {
		if strings.HasSuffix(key.Name(), m.Name) {
			kind = m.Kind
		}
	}
	return kind
}

// Declare lists the names that a family of this type may have. A family that no series
// could belong to has none.
func (t MetricType) Declare(family string) (names []Declaration) {
	if _, err := labels.NewKey([]byte(family), nil); err != nil {
		return nil
	}
	for _, m := range members[t] {
		switch name := family + m.Name; {
		case m.Kind == Untyped, strings.HasSuffix(name, "_total_total"):
		case name == "go_memstats_alloc_bytes":
			// In OpenMetrics, Go's client gives this gauge's name to a family of counters too,
			// and Prometheus sends only the counters' type.
		default:
			names = append(names, Declaration{name, m.Kind})
		}
	}
	return names
}
