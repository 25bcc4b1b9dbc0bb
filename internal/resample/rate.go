package resample

import (
	"time"

	"github.com/sdtw/sdtw/internal/sample"
)

// Rate turns a counter into its increase a second.
type Rate struct {
	Time    int64
	Value   float64
	Started bool
	// Dips counts the falls to no less than half, up to maxDips.
	Dips int
}

// maxDips is how many small falls show a gauge. A counter falls only when it starts again from 0.
const maxDips = 3

// LooksLikeGauge reports whether the readings keep falling a little, which a counter does not.
func (r *Rate) LooksLikeGauge() bool { return r.Dips >= maxDips }

// Next takes readings in order, and has no rate for the first. A counter that
// fell has started again from 0.
func (r *Rate) Next(at int64, value float64) (rate float64, known bool) {
	last := *r
	*r = Rate{at, value, true, last.Dips}
	if !last.Started {
		return 0, false
	}
	if value >= last.Value {
		value -= last.Value
	} else if value >= last.Value/2 {
		r.Dips = min(r.Dips+1, maxDips)
	}
	return clamp(value / time.Duration(at-last.Time).Seconds()), true
}

func clamp(v float64) float64 { return max(-sample.MaxValue, min(v, sample.MaxValue)) }
