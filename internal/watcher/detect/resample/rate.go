package resample

import (
	"time"

	"github.com/sdtw/sdtw/internal/watcher/sample"
)

// Rate turns a counter into its increase a second.
type Rate struct {
	Time    int64
	Value   float64
	Started bool
}

// Next takes readings in order, and has no rate for the first. A counter that
// fell has started again from 0.
func (r *Rate) Next(at int64, value float64) (rate float64, known bool) {
	last := *r
	*r = Rate{at, value, true}
	if !last.Started {
		return 0, false
	}
	if value >= last.Value {
		value -= last.Value
	}
	return clamp(value / time.Duration(at-last.Time).Seconds()), true
}

func clamp(v float64) float64 { return max(-sample.MaxValue, min(v, sample.MaxValue)) }
