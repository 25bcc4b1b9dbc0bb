package reference

import (
	"math"
	"testing"
	"time"
)

// Race times work, and reports as "x-plain" how many times faster it is than
// plain. Both count with their best run, which is the one least disturbed.
func Race(b *testing.B, plain func(), work func() error) {
	b.Helper()
	timed := func(f func()) time.Duration {
		start := time.Now()
		f()
		return time.Since(start)
	}
	unit, best := min(timed(plain), timed(plain)), time.Duration(math.MaxInt64)
	for b.Loop() {
		best = min(best, timed(func() {
			if err := work(); err != nil {
				b.Fatal(err)
			}
		}))
	}
	b.ReportMetric(float64(min(unit, timed(plain)))/float64(best), "x-plain")
}
