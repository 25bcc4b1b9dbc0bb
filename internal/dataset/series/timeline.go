package series

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// maxPointsPerSample bounds resampling. Beyond it the series' shape would be mostly interpolation.
const maxPointsPerSample = 16

// ErrNearlyAllHoles is wrapped by the error for a series that would pass maxPointsPerSample.
var ErrNearlyAllHoles = errors.New("the series would be nearly all holes; pass --spacing rows to close them up")

// Timeline turns samples into evenly spaced points, by the one rule for times:
// sort, move each sample to the nearest step, average those that meet, and
// leave a gap where none lands.
type Timeline struct {
	Rows   []int // the rows in order of time, with -1 for a gap; nil keeps the file's order
	slots  []int // the point that each of those rows goes to; nil if each has its own
	Points int
	fill   bool // interpolate the holes, since a series that is mostly gaps would be refused
	times  []time.Time
}

// Timeline sorts and resamples an axis. subject, if not empty, is the series that the notes name.
func (s *Source) Timeline(a Axis, subject string) (Timeline, error) {
	var l Timeline
	if subject != "" {
		subject = "series " + text.Quote(subject) + ": "
	}
	if i := slices.IndexFunc(a.Ticks, math.IsNaN); i >= 0 {
		return l, text.ErrorAt(a.Line(i), "the row has values but no time; pass --time-column none to keep the order of the file, "+
			"or --skip-footer if the table ends above it")
	}
	switch {
	case slices.IsSorted(a.Ticks):
	case isNewestFirst(a.Ticks):
		l.Rows = RowNumbers(len(a.Ticks))
		slices.Reverse(l.Rows)
		s.NoteSeries(subject + "the newest row comes first, so the rows are reversed")
	default:
		back := 1
		for a.Ticks[back] >= a.Ticks[back-1] {
			back++
		}
		l.Rows = SortedRows(a.Ticks)
		// A time of day may pass midnight, and a plain number may be a duration.
		if a.Kind != text.DateKind && !a.Ranked && (s.Spacing != ByTime || s.Layout == Columns) && (a.Wraps || EvenStep(Pick(a.Ticks, l.Rows)) == 0) {
			return Timeline{}, s.RefuseUnlessColumns(a.Line(back), subject+a.Title+" steps back and holds no dates to sort by",
				"it is left out and the rows are taken in the order of the file",
				"--layout columns to keep the order of the file, --id-column if another series starts here, or --spacing time to sort the rows")
		}
		s.NoteSeries(fmt.Sprintf("%sthe time steps back on line %d, so the rows are sorted by time", subject, a.Line(back)))
	}
	if l.Rows != nil {
		a = a.Subset(l.Rows)
	}
	ticks := a.Ticks
	var err error
	if !IsEven(ticks) && s.Spacing != ByRow {
		ticks, err = s.resample(&l, a, subject)
	}
	if err != nil || !a.Absolute {
		return l, err
	}
	if err := s.Budget.Spend(TimeCost * len(ticks)); err != nil {
		return l, err
	}
	l.times = unixTimes(ticks)
	return l, nil
}

// MedianStep is the median of the steps between different times, or 0.
func MedianStep(sorted []float64) float64 {
	steps := make([]float64, 0, len(sorted))
	for i := 1; i < len(sorted); i++ {
		if step := sorted[i] - sorted[i-1]; step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// IsEven reports whether every step is within half of the usual one, as those
// of months and of a late scrape are.
func IsEven(sorted []float64) bool {
	least, most := math.Inf(1), 0.0
	for i := 1; i < len(sorted); i++ {
		least, most = min(least, sorted[i]-sorted[i-1]), max(most, sorted[i]-sorted[i-1])
	}
	if least == 0 || most <= 1.5*least {
		return least != 0 // without the cost of a median
	}
	usual := MedianStep(sorted)
	return least >= usual/2 && most <= 1.5*usual
}

// CountRepeats counts the values that equal an earlier one.
func CountRepeats(values []float64) int {
	if !slices.IsSorted(values) {
		values = slices.Sorted(slices.Values(values))
	}
	repeats := 0
	for i := 1; i < len(values); i++ {
		if values[i] == values[i-1] {
			repeats++
		}
	}
	return repeats
}

// ManyRepeats reports whether times repeat so often that the rows may belong to several series. A clock
// that is set back repeats only a few.
func ManyRepeats(repeats, rows int) bool { return repeats > 1 && 4*repeats > rows }

// resample gives each sample of a sorted axis its point, and returns the points' times.
func (s *Source) resample(l *Timeline, a Axis, subject string) ([]float64, error) {
	n := len(a.Ticks)
	if count := CountRepeats(a.Ticks); ManyRepeats(count, n) && s.Spacing == "" && s.Layout != Columns {
		first := 1
		for a.Ticks[first] != a.Ticks[first-1] {
			first++
		}
		return nil, text.ErrorAt(a.Line(first), fmt.Sprintf("%s%s repeats in %d of %d rows; pass --layout long or --id-column if another column tells series apart, "+
			"--spacing rows to keep every row, or --spacing time to average them", subject, a.Title, count, n))
	}
	step := MedianStep(a.Ticks)
	widest := 1
	for i := 2; i < n; i++ {
		if a.Ticks[i]-a.Ticks[i-1] > a.Ticks[widest]-a.Ticks[widest-1] {
			widest = i
		}
	}
	hole := fmt.Sprintf("the longest hole is %s, before line %d", a.formatSpan(a.Ticks[widest]-a.Ticks[widest-1]), a.Line(widest))
	if step > 0 && !(timeRange(a.Ticks)/step < float64(min(maxPointsPerSample*n, s.Budget.Left))) {
		return nil, fmt.Errorf("%w, and at the usual step of %s %w", text.ErrorAt(a.Line(widest), subject+"a hole of "+
			a.formatSpan(a.Ticks[widest]-a.Ticks[widest-1])+" ends here"), a.formatSpan(step), ErrNearlyAllHoles)
	}
	l.slots = make([]int, n)
	ticks, shared, moved := []float64{a.Ticks[0]}, 0, 0
	for i := 1; i < n; i++ {
		t, last := a.Ticks[i], ticks[len(ticks)-1]
		if steps := math.Round((t - last) / step); steps >= 1 {
			// A sample near its step keeps its own time, so that months of unequal length do not drift.
			if onStep := last + float64(steps*step); math.Abs(t-onStep) > step/4 {
				t, moved = onStep, moved+1
			}
			for k := 1.0; k < steps; k++ {
				ticks = append(ticks, last+float64((t-last)/steps*k))
			}
			ticks = append(ticks, t)
		} else {
			shared++
		}
		l.slots[i] = len(ticks) - 1
	}
	l.Points = len(ticks)
	empty := l.Points - (n - shared)
	l.fill = 2*empty > l.Points && !s.KeepHoles && s.Fill == ""

	note := fmt.Sprintf("%s%d samples make %d points, %s apart", subject, n, l.Points, a.formatSpan(step))
	if shared > 0 {
		note += fmt.Sprintf("; averaged with another at the same step: %d", shared)
	}
	if moved > 0 {
		note += fmt.Sprintf("; moved to the nearest step: %d", moved)
	}
	if l.fill {
		note += fmt.Sprintf("; most have no sample and are interpolated: %d (%s)", empty, hole)
	} else if empty > 0 {
		note += fmt.Sprintf("; gaps: %d (%s)", empty, hole)
	}
	s.NoteSeries(note + "; --spacing rows keeps a point for each row")
	return ticks, nil
}

// apply turns the values of the rows into those of the points.
func (l Timeline) apply(values []float64) []float64 {
	values = Pick(values, l.Rows)
	if l.slots == nil {
		return values
	}
	points := slices.Repeat([]float64{math.NaN()}, l.Points)
	last, count := -1, 0.0 // the last point with a value, and its samples
	for i, v := range values {
		switch slot := l.slots[i]; {
		case math.IsNaN(v):
		case slot == last:
			count++
			points[slot] += v/count - points[slot]/count
		default:
			points[slot], last, count = v, slot, 1
		}
	}
	// Only holes are filled: missing values stay gaps.
	for i := 1; l.fill && i < len(l.slots); i++ {
		Linear.between(points, l.slots[i-1], l.slots[i])
	}
	return points
}

// EvenStep returns the constant step of three or more values, or 0.
func EvenStep(values []float64) float64 {
	if len(values) < 3 || slices.ContainsFunc(values, math.IsNaN) {
		return 0
	}
	step := values[1] - values[0]
	for i := 2; i < len(values); i++ {
		if math.Abs(values[i]-values[i-1]-step) > math.Abs(step)/100 {
			return 0
		}
	}
	return step
}
