package dataset

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// mostStretch is how many points a series may have for each sample. Beyond it,
// the shape would be that of the holes.
const mostStretch = 16

// timeline turns samples into evenly spaced points, by the one rule for times:
// sort, move each sample to the nearest step, average those that meet, and
// leave a gap where none lands.
type timeline struct {
	rows   []int // in order of time; nil if the file's are
	slots  []int // the point of each of those; nil if each has its own
	points int
	fill   bool // most points are in holes, and as gaps would be refused
	times  []time.Time
}

// timeline plans a series. Its subject, if any, starts the notes.
func (s *source) timeline(a axis, subject string) (timeline, error) {
	var l timeline
	if subject != "" {
		subject = "series " + show(subject) + ": "
	}
	if i := slices.IndexFunc(a.ticks, math.IsNaN); i >= 0 {
		return l, lineError(a.line(i), "the row has values but no time")
	}
	switch {
	case slices.IsSorted(a.ticks):
	case isNewestFirst(a.ticks):
		l.rows = rowNumbers(len(a.ticks))
		slices.Reverse(l.rows)
		s.noteTimes(subject + "the newest row comes first, so the rows are reversed")
	default:
		back := 1
		for a.ticks[back] >= a.ticks[back-1] {
			back++
		}
		l.rows = sortedRows(a.ticks)
		// A time of day may pass midnight, and a plain number may be a duration.
		if a.kind != dateKind && (a.wraps || evenStep(pick(a.ticks, l.rows)) == 0) {
			return timeline{}, s.doubt(a.line(back), subject+a.title+" steps back and holds no dates to sort by",
				"it is left out and the rows are taken in the order of the file")
		}
		s.noteTimes(fmt.Sprintf("%sthe time steps back on line %d, so the rows are sorted by time", subject, a.line(back)))
	}
	if l.rows != nil {
		a = a.subset(l.rows)
	}
	ticks := a.ticks
	var err error
	if !isEven(ticks) && s.Spacing != ByRow {
		ticks, err = s.space(&l, a, subject)
	}
	if err != nil || !a.certain {
		return l, err
	}
	if err := s.budget.spend(TimeCost * len(ticks)); err != nil {
		return l, err
	}
	l.times = instants(ticks)
	return l, nil
}

// usualStep is the median of the steps between different times, or 0.
func usualStep(sorted []float64) float64 {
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

// isEven reports whether every step is within half of the usual one, as those
// of months and of a late scrape are.
func isEven(sorted []float64) bool {
	least, most := math.Inf(1), 0.0
	for i := 1; i < len(sorted); i++ {
		least, most = min(least, sorted[i]-sorted[i-1]), max(most, sorted[i]-sorted[i-1])
	}
	if least == 0 || most <= 1.5*least {
		return least != 0 // without the cost of a median
	}
	usual := usualStep(sorted)
	return least >= usual/2 && most <= 1.5*usual
}

// repeats counts the values that equal the one before, and finds the first.
func repeats(sorted []float64) (count, first int) {
	for i := len(sorted) - 1; i > 0; i-- {
		if sorted[i] == sorted[i-1] {
			count, first = count+1, i
		}
	}
	return count, first
}

// countRepeats counts the values that equal an earlier one.
func countRepeats(values []float64) int {
	count, _ := repeats(slices.Sorted(slices.Values(values)))
	return count
}

// areMany tells repeats that mean several series from those of a clock set back.
func areMany(repeats, rows int) bool { return repeats > 1 && 4*repeats > rows }

// space gives each sample of a sorted axis its point, and returns the points' times.
func (s *source) space(l *timeline, a axis, subject string) ([]float64, error) {
	n := len(a.ticks)
	if count, first := repeats(a.ticks); areMany(count, n) && s.Spacing == "" && s.Layout != Columns {
		return nil, lineError(a.line(first), fmt.Sprintf("%s%s repeats in %d of %d rows; pass --layout long if another column tells series apart, "+
			"--spacing rows to keep every row, or --spacing time to average them", subject, a.title, count, n))
	}
	step := usualStep(a.ticks)
	widest := 1
	for i := 2; i < n; i++ {
		if a.ticks[i]-a.ticks[i-1] > a.ticks[widest]-a.ticks[widest-1] {
			widest = i
		}
	}
	hole := fmt.Sprintf("the longest hole is %s, before line %d", a.span(a.ticks[widest]-a.ticks[widest-1]), a.line(widest))
	if step > 0 && !(spread(a.ticks)/step < float64(min(mostStretch*n, s.budget.left))) {
		return nil, lineError(a.line(widest), fmt.Sprintf("%sa hole of %s ends here, and at the usual step of %s the series would be nearly all holes; "+
			"pass --spacing rows to close them up", subject, a.span(a.ticks[widest]-a.ticks[widest-1]), a.span(step)))
	}
	l.slots = make([]int, n)
	ticks, shared, moved := []float64{a.ticks[0]}, 0, 0
	for i := 1; i < n; i++ {
		t, last := a.ticks[i], ticks[len(ticks)-1]
		if steps := math.Round((t - last) / step); steps >= 1 {
			// The steps follow a sample that is near, so that months do not drift.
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
	l.points = len(ticks)
	empty := l.points - (n - shared)
	l.fill = 2*empty > l.points

	note := fmt.Sprintf("%s%d samples make %d points, %s apart", subject, n, l.points, a.span(step))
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
	s.noteTimes(note + "; --spacing rows keeps a point for each row")
	return ticks, nil
}

// apply turns the values of the rows into those of the points.
func (l timeline) apply(values []float64) []float64 {
	values = pick(values, l.rows)
	if l.slots == nil {
		return values
	}
	points := slices.Repeat([]float64{math.NaN()}, l.points)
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
	if l.fill {
		l.fillHoles(points)
	}
	return points
}

// fillHoles draws a line across each hole. Missing values stay gaps.
func (l timeline) fillHoles(points []float64) {
	for i := 1; i < len(l.slots); i++ {
		from, to := l.slots[i-1], l.slots[i]
		for j := from + 1; j < to; j++ {
			share := float64(j-from) / float64(to-from)
			half := points[from]/2 + float64((points[to]/2-points[from]/2)*share) // halves cannot overflow
			points[j] = 2 * half
		}
	}
}

// addTimed adds a series whose channels have a value for each row of l.
func (s *source) addTimed(l timeline, series Series) error {
	for i, values := range series.Channels {
		if err := s.budget.spend(max(0, l.points-len(values))); err != nil {
			return err
		}
		series.Channels[i] = l.apply(values)
	}
	series.Times = l.times
	return s.add(series)
}

// noteTimes keeps a file of many series from burying the results in notes.
func (s *source) noteTimes(text string) {
	s.timeNotes++
	if s.timeNotes <= mostTimeNotes {
		s.note(text)
	}
}
