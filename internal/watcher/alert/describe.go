package alert

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sdtw/sdtw/messages"
)

// identify gives the series' labels names that every version of Prometheus and
// Alertmanager takes, and never lets one stand in for a label of ours.
func identify(d messages.Detection) map[string]string {
	labels := map[string]string{"alertname": Name, "pattern": d.Pattern, "metric": d.Name, provisional: "true"}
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
	if !d.Provisional {
		delete(labels, provisional)
	}
	return labels
}

// annotate holds what changes from one detection to the next, and so cannot be a label.
func annotate(d messages.Detection) map[string]string {
	annotations := map[string]string{
		"summary":  d.Series + " looks like " + d.Pattern,
		"series":   d.Series,
		"start":    d.Start.Format(time.RFC3339Nano),
		"end":      d.End.Format(time.RFC3339Nano),
		"distance": strconv.FormatFloat(d.Distance, 'g', -1, 64),
	}
	if d.Provisional {
		annotations["summary"] += " (provisional)"
	}
	if d.Score != nil {
		annotations["score"] = strconv.FormatFloat(*d.Score, 'g', -1, 64)
	}
	return annotations
}
