// Package sample holds the readings of live metrics in one form, whichever way
// they came.
package sample

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/dtw"
)

// MaxValue is the greatest magnitude that the library takes.
const MaxValue = dtw.MaxMagnitude

// MaxTime is in the year 2191, and leaves room to add a step to it.
const MaxTime = 7e18

// maxBatch bounds a Batch's memory. A small message can expand to a great deal,
// since its samples may share their labels.
const maxBatch, sampleBytes = 64 << 20, 48

// Kind says how a sample's value is to be read. It is part of the stored formats.
type Kind byte

// The kinds.
const (
	// Untyped is a gauge or a counter, to be told by its name.
	Untyped Kind = iota
	Gauge
	Counter
	// Stale has no value: its series has paused, and may have ended.
	Stale
)

// Sample is one reading.
type Sample struct {
	Key labels.Key
	// Time is in nanoseconds since 1970, and is not negative.
	Time  int64
	Value float64
	Kind  Kind
}

// Reason is why a sample was dropped.
type Reason int

// The reasons.
const (
	Invalid Reason = iota
	NotFinite
	Unsupported
	Future
	Repeat
	Late
	SeriesLimit
	reasons
)

func (r Reason) String() string {
	return [reasons]string{"invalid", "not_finite", "unsupported", "future", "repeat", "late", "series_limit"}[r]
}

// Drops counts dropped samples by Reason.
type Drops [reasons]int

// Batch gathers the samples of one message or request.
type Batch struct {
	// Arrived is the time of a sample that has none.
	Arrived time.Time
	// MaxAhead is how far past Arrived a sample's time may be.
	MaxAhead time.Duration

	Samples []Sample
	Dropped Drops
	// Declared is what metadata that came apart from the samples says of their names.
	Declared []Declaration
	// Fault is the first thing that the sender did wrong. Samples holds the rest.
	Fault *messages.Error

	bytes int
}

var earliest, latest = time.Unix(0, 0), time.Unix(0, MaxTime)

// Add takes a sample, or counts it as dropped. An untyped one gets the type in its labels.
func (b *Batch) Add(key labels.Key, at time.Time, value float64, kind Kind) {
	key, metricType := key.CutMetadata()
	if kind == Untyped {
		kind = MetricType(metricType).Kind(key)
	}
	switch {
	case kind != Stale && (math.IsNaN(value) || math.IsInf(value, 0)):
		b.Dropped[NotFinite]++ // no fault: exporters say NaN for what has no value yet
	case kind != Stale && math.Abs(value) > MaxValue:
		b.drop(Invalid, messages.InvalidSeries, "%s has a value of magnitude above 1e100", key)
	case at.Before(earliest):
		b.drop(Invalid, messages.InvalidSeries, "%s has a time before 1970", key)
	case at.Sub(b.Arrived) > b.MaxAhead || at.After(latest):
		b.drop(Future, messages.InvalidSeries, "%s has a time further ahead than --max-ahead allows", key)
	case b.bytes > maxBatch:
		b.drop(Invalid, messages.TooLarge, "the samples take over 64 MiB with their labels, from %s on; send fewer at once", key)
	default:
		b.bytes += len(key) + sampleBytes
		b.Samples = append(b.Samples, Sample{key, at.UnixNano(), value, kind})
	}
}

func (b *Batch) drop(why Reason, code messages.Code, format string, key labels.Key) {
	b.Dropped[why]++
	if b.Fault == nil {
		b.Fault = messages.Errorf(code, format, key.ID())
	}
}

// Refuse counts samples that could not be read.
func (b *Batch) Refuse(count int, err error) {
	b.Dropped[Invalid] += count
	if b.Fault == nil {
		b.Fault = messages.Errorf(messages.InvalidSeries, "%v", err)
	}
}

// Sort puts the samples in order of time, so that one message may hold any order.
func (b *Batch) Sort() {
	byTime := func(a, b Sample) int { return cmp.Compare(a.Time, b.Time) }
	if !slices.IsSortedFunc(b.Samples, byTime) {
		slices.SortStableFunc(b.Samples, byTime)
	}
}
