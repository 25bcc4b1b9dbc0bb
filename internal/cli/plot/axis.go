package plot

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// axis maps the values from low to high, which must differ, onto a side of a panel.
type axis struct {
	low, high float64
	ticks     func(about int) []tick // roughly so many, in order
}

type tick struct {
	value float64
	label string
}

func (a axis) share(v float64) float64 { return (v - a.low) / (a.high - a.low) }

// valueAxis spans all the values, with a margin.
func valueAxis(sets ...[]float64) axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, values := range sets {
		low, high = min(low, slices.Min(values)), max(high, slices.Max(values))
	}
	spare := 0.07 * (high - low)
	// A range this narrow is rounding noise, and has no room for ticks.
	if high-low <= max(1e-12*math.Abs(high), 1e-290) {
		spare = max(0.1*math.Abs(high), 1)
	}
	low, high = low-spare, high+spare
	return axis{low, high, func(about int) (ticks []tick) {
		// A scale needs at least two ticks.
		for ; len(ticks) < 2; about++ {
			ticks = numberTicks(low, high, roundStep((high-low)/float64(about)))
		}
		return ticks
	}}
}

// roundStep is the 1, 2 or 5 times a power of ten that is nearest to step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, multiple := range []float64{1, 2, 5} {
		if step < 1.5*multiple*power {
			return multiple * power
		}
	}
	return 10 * power
}

func numberTicks(low, high, step float64) (ticks []tick) {
	largest := max(math.Abs(low), math.Abs(high))
	digits := int(math.Log10(largest/step)) + 2
	for k := math.Ceil(low / step); k*step <= high; k++ {
		ticks = append(ticks, tick{k * step, numberText(k*step, digits)})
	}
	return ticks
}

func numberText(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // rounds to the digits; cannot fail
	size := math.Abs(v)
	switch {
	case v == 0:
		return "0"
	case size < 1e-4 || size >= 1e15:
		return strconv.FormatFloat(v, 'g', -1, 64)
	case size < 1e6:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	thousands := int(math.Log10(size)) / 3
	return numberText(v/math.Pow10(3*thousands), digits) + " kMGTP"[thousands:thousands+1]
}

// pointAxis spans n points by their indices. It shows their times if there are
// any, and otherwise their offsets, which start at first.
func pointAxis(n, first int, times []time.Time) axis {
	return axis{-0.5, float64(n) - 0.5, func(about int) []tick {
		if ticks := timeTicks(times, about); len(ticks) > 0 {
			return ticks
		}
		var ticks []tick
		step := int(roundStep(max(float64(n)/float64(about), 1)))
		for offset := (first + step - 1) / step * step; offset < first+n; offset += step {
			ticks = append(ticks, tick{float64(offset - first), strconv.Itoa(offset)})
		}
		return ticks
	}}
}

const day = 24 * time.Hour

var timeSteps = []time.Duration{
	time.Millisecond, 10 * time.Millisecond, 50 * time.Millisecond, 200 * time.Millisecond,
	time.Second, 2 * time.Second, 5 * time.Second, 15 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, day, 2 * day, 4 * day, 7 * day, 14 * day,
}

// timeTicks puts round times where they fall among the points.
func timeTicks(times []time.Time, about int) (ticks []tick) {
	if len(times) == 0 {
		return nil
	}
	first, last := times[0].UTC(), times[len(times)-1].UTC()
	// In seconds, since a Duration overflows at 292 years.
	seconds := (float64(last.Unix()-first.Unix()) + float64(last.Nanosecond()-first.Nanosecond())/1e9) / float64(about)
	at, next, layout := timeSpacing(first, seconds)
	for ; !at.After(last); at = next(at) {
		i, exact := slices.BinarySearchFunc(times, at, time.Time.Compare)
		place := float64(i)
		switch {
		case exact:
		case i == 0:
			continue
		default:
			place -= float64(times[i].Sub(at)) / float64(times[i].Sub(times[i-1]))
		}
		label := at.Format(layout)
		if layout[:2] == "15" && at.Equal(at.Truncate(day)) {
			label = at.Format("Jan 2")
		}
		ticks = append(ticks, tick{place, label})
	}
	return ticks
}

// timeSpacing chooses a round step of at least so many seconds, and a round start
// at or before first.
func timeSpacing(first time.Time, seconds float64) (start time.Time, next func(time.Time) time.Time, layout string) {
	for _, step := range timeSteps {
		if step.Seconds() < seconds {
			continue
		}
		switch {
		case step < time.Second:
			layout = "15:04:05.000"
		case step < time.Minute:
			layout = "15:04:05"
		case step < day:
			layout = "15:04"
		default:
			layout = "Jan 2"
		}
		return first.Truncate(step), func(t time.Time) time.Time { return t.Add(step) }, layout
	}
	months, year := int(math.Ceil(seconds/(31*day).Seconds())), first.Year()
	layout = "Jan 2006"
	if months > 6 {
		years := int(roundStep(math.Ceil(float64(months) / 12)))
		months, year, layout = 12*years, year/years*years, "2006"
	}
	return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC), func(t time.Time) time.Time { return t.AddDate(0, months, 0) }, layout
}
