package cli

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/watcher/detect/resample"
)

// metricName is the name of a series without its labels.
func metricName(s dataset.Series) string {
	if name := s.Labels[labels.Name]; name != "" {
		return name
	}
	name, _, _ := strings.Cut(s.ID, "{")
	return name
}

// asRate returns a counter's increase a second, or a point where it has no times, as a watcher
// computes it. The first value becomes a gap. It reports false for a series that keeps falling a
// little, which is a gauge whatever its name.
func asRate(s dataset.Series) (rates dataset.Series, isCounter bool) {
	s.Channels = slices.Clone(s.Channels)
	for c, values := range s.Channels {
		var rate resample.Rate
		s.Channels[c] = slices.Repeat([]float64{math.NaN()}, len(values))
		for i, value := range values {
			if math.IsNaN(value) {
				continue
			}
			at := time.Duration(i) * time.Second
			if s.Times != nil {
				at = s.Times[i].Sub(s.Times[0])
			}
			if increase, known := rate.Next(int64(at), value); known {
				s.Channels[c][i] = increase
			}
		}
		if rate.LooksLikeGauge() {
			return s, false
		}
	}
	return s, true
}
