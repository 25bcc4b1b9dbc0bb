// Package resample turns a series' samples into points on a regular step. It
// goes by their own times alone, so history gives what live data would.
//
// Samples pass through an Order, for a counter a Rate, and a Grid for each step.
// Their exported fields are stored in checkpoints. Times are nanoseconds since
// 1970, and not negative.
package resample

import (
	"cmp"
	"slices"

	"github.com/sdtw/sdtw/internal/sample"
)

// Reading is a sample of a known series.
type Reading struct {
	Time  int64
	Value float64
	Kind  sample.Kind
}

// Order puts readings in order of time. It delays none that follows the last at
// the series' usual interval. After a hole it holds some back, in case those that
// are missing are only late.
type Order struct {
	Held []Reading
	// Last is the time of the last reading let through, if Started.
	Last    int64
	Started bool
	// Interval is the usual time between readings, or 0 until that is known.
	Interval int64
	// Stale says that the last reading was a stale marker. That explains the hole after it.
	Stale bool
}

// Push takes a reading, unless it is a repeat or is too late.
func (o *Order) Push(r Reading) (why sample.Reason, taken bool) {
	if o.Started && r.Time < o.Last {
		return sample.Late, false
	}
	at, held := slices.BinarySearchFunc(o.Held, r.Time, func(r Reading, t int64) int { return cmp.Compare(r.Time, t) })
	if held || o.Started && r.Time == o.Last {
		return sample.Repeat, false
	}
	o.Held = slices.Insert(o.Held, at, r)
	return 0, true
}

// Pop returns the next reading, if it is due or more than hold are waiting.
func (o *Order) Pop(hold int) (Reading, bool) {
	if len(o.Held) == 0 {
		return Reading{}, false
	}
	r := o.Held[0]
	interval := r.Time - o.Last
	if due := o.Stale || o.Interval > 0 && interval-o.Interval <= o.Interval/2; !due && len(o.Held) <= hold {
		return Reading{}, false
	}
	switch {
	case !o.Started:
	case o.Interval == 0 || interval-o.Interval < o.Interval/4:
		o.Interval = interval
	default:
		// It grows slowly, so that one hole does not hide the next.
		o.Interval += o.Interval/4 + 1
	}
	o.Held, o.Last, o.Started, o.Stale = slices.Delete(o.Held, 0, 1), r.Time, true, r.Kind == sample.Stale
	return r, true
}
