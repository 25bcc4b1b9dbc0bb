package text

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Dates says how to read 01/02/2026.
type Dates string

// The values of --dates.
const (
	DayFirst   Dates = "day-first"
	MonthFirst Dates = "month-first"
)

var (
	unambiguousDates = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "2006-01", "2 Jan 2006", "2-Jan-2006", "2-Jan-06", "2 January 2006",
		"Jan 2, 2006", "Jan 2 2006", "January 2, 2006", "Jan 2006", "January 2006", "Mon, 2 Jan 2006",
		"2006 Jan", "2006 January", "2006-Jan", "Jan-2006", "2006M01", "2006 Jan 2", "2006 January 2", "2006-Jan-2",
	}
	dayFirstDates   = []string{"2/1/2006", "2.1.2006", "2-1-2006", "2/1/06", "2.1.06"}
	monthFirstDates = []string{"1/2/2006", "1-2-2006", "1/2/06"}
	// wholeLayouts do not end in a time of day with colons.
	wholeLayouts = []string{"20060102T150405Z07:00", "20060102T150405", "20060102:1504", time.ANSIC, time.UnixDate, "[15:04:05 02/01/2006]"}

	clocks = []string{"15:04:05", "15:04", "3:04:05 PM", "3:04 PM", "3:04:05 pm", "3:04 pm", "3:04:05PM", "3:04PM"}
	zones  = []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " MST", " -0700 MST"}
)

// timeReader reads the times of a column in one order of day and month.
type timeReader struct {
	dates   []string // layouts to try besides unambiguousDates; nil for times of day alone
	layout  string   // the last that fitted
	seconds Values   // NaN where a time is missing
	failed  bool
}

// TimeReaders reads a column of times in every order of day and month that still fits it.
type TimeReaders []*timeReader

// NewTimeReaders returns a reader for each way to read a column of this kind.
func NewTimeReaders(k Kind, order Dates) TimeReaders {
	day, month := &timeReader{dates: dayFirstDates}, &timeReader{dates: monthFirstDates}
	switch {
	case k == ClockKind:
		return TimeReaders{{}}
	case order == DayFirst:
		return TimeReaders{day}
	case order == MonthFirst:
		return TimeReaders{month}
	}
	return TimeReaders{day, month}
}

// timeKind returns ClockKind or DateKind for a time, and otherwise TextKind.
func timeKind(cell string) Kind {
	if len(cell) > 64 || len(cell)-len(RemoveChars(cell, "0123456789")) < len("123") {
		return TextKind
	}
	const names = "jan feb mar apr may jun jul aug sep oct nov dec mon tue wed thu fri sat sun"
	if cell[0]|0x20-'a' < 26 && !strings.Contains(names, strings.ToLower(cell[:3])) {
		return TextKind
	}
	if _, err := time.Parse(time.DateTime[:min(len(cell), len(time.DateTime))], cell); err == nil && (len(cell) == len(time.DateOnly) || len(cell) >= len(time.DateTime)) {
		return DateKind // the usual form, without the search for a layout
	}
	for _, k := range []Kind{ClockKind, DateKind} {
		if NewTimeReaders(k, "").Add(cell) {
			return k
		}
	}
	return TextKind
}

// Add gives a cell, "" if missing, to every reader that has not failed,
// and reports whether one is left.
func (readers TimeReaders) Add(cell string) bool {
	alive := false
	for _, r := range readers {
		switch first := readers[0]; {
		case r.failed:
		case alive && r.layout == first.layout: // spares a second parse
			r.seconds.Append(first.seconds.Last())
		default:
			r.failed = !r.add(cell)
			alive = alive || !r.failed
		}
	}
	return alive
}

func (r *timeReader) add(cell string) bool {
	if cell == "" {
		r.seconds.Append(math.NaN())
		return true
	}
	if r.dates == nil {
		if seconds, ok := parseElapsed(cell); ok {
			r.seconds.Append(seconds)
			return true
		}
	}
	t, err := time.ParseInLocation(r.layout, cell, time.UTC)
	if err != nil {
		if seconds, ok := parsePeriod(cell); ok && r.dates != nil {
			r.seconds.Append(seconds)
			return true
		}
		r.layout = findLayout(r.dates, cell)
		if r.layout == "" {
			return false
		}
		return r.add(cell)
	}
	if strings.HasSuffix(r.layout, "MST") || r.layout == time.UnixDate {
		if zone, offset := t.Zone(); offset == 0 {
			t = t.Add(-zoneHours[zone] * time.Hour)
		}
	}
	if r.dates == nil {
		t = t.AddDate(1970, 0, 0) // from year 0, so that it can be added to a date
	}
	r.seconds.Append(float64(t.Unix()) + float64(t.Nanosecond())/1e9)
	return true
}

// parseElapsed reads hours:minutes[:seconds], with any number of hours, or minutes:seconds.fraction.
func parseElapsed(cell string) (seconds float64, ok bool) {
	count := 0
	for part := range strings.SplitSeq(cell, ":") {
		whole, fraction, _ := strings.Cut(part, ".")
		v, _ := ParseNumber([]byte(part))
		if whole == "" || len(whole) > 6 || !isDigits([]byte(whole+fraction)) || count > 0 && (len(whole) != 2 || v >= 60) || seconds != math.Trunc(seconds) {
			return 0, false
		}
		seconds, count = float64(60*seconds)+v, count+1
	}
	if count == 2 && !strings.Contains(cell, ".") {
		seconds *= 60
	}
	return seconds, count == 2 || count == 3
}

var periodForm = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([12]\d{3})[- ]?(?:Q([1-4])|W([0-4]\d|5[0-3]))$`) })

// parsePeriod reads a quarter or an ISO week, for which package time has no layout.
func parsePeriod(cell string) (seconds float64, ok bool) {
	parts := periodForm().FindStringSubmatch(cell)
	if parts == nil {
		return 0, false
	}
	year, _ := strconv.Atoi(parts[1])
	n, _ := strconv.Atoi(parts[2] + parts[3])
	if parts[2] != "" {
		return float64(time.Date(year, time.Month(3*n-2), 1, 0, 0, 0, 0, time.UTC).Unix()), true
	}
	fourth := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC) // always in week 1
	return float64(fourth.AddDate(0, 0, 7*(n-1)-(int(fourth.Weekday())+6)%7).Unix()), true
}

// zoneHours has the offsets of the usual zones of Europe and North America. time.Parse
// takes them all for UTC, which would repeat an hour at the end of summer time.
var zoneHours = map[string]time.Duration{
	"GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
	"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}

// ParseDate returns the Unix time of a date that starts with its year or names its month.
func ParseDate(text string) (seconds float64, ok bool) {
	r := timeReader{dates: unambiguousDates}
	if !r.add(text) {
		return 0, false
	}
	return r.seconds.Last(), true
}

// findLayout returns the layout of time.Parse that fits a cell, or "".
func findLayout(dates []string, cell string) string {
	fits := func(layout, text string) bool {
		_, err := time.ParseInLocation(layout, text, time.UTC)
		return err == nil
	}
	if dates != nil {
		if i := slices.IndexFunc(wholeLayouts, func(layout string) bool { return fits(layout, cell) }); i >= 0 {
			return wholeLayouts[i]
		}
		dates = slices.Concat(unambiguousDates, dates)
	}
	// The time of day starts at the digits before the first colon.
	date, clock := cell, ""
	if colon := strings.IndexByte(cell, ':'); colon >= 0 {
		date = strings.TrimRight(cell[:colon], "0123456789")
		clock = cell[len(date):]
	}
	day := strings.TrimRight(date, "T, ")
	layout := ""
	if i := slices.IndexFunc(dates, func(d string) bool { return fits(d, day) }); i >= 0 {
		layout = dates[i] + date[len(day):]
	} else if dates != nil || date != "" {
		return ""
	}
	if clock == "" && fits(layout, cell) {
		return layout
	}
	for _, c := range clocks {
		for _, z := range zones {
			if fits(layout+c+z, cell) {
				return layout + c + z
			}
		}
	}
	return ""
}

// Readings returns the seconds of each reader that read every cell.
func (readers TimeReaders) Readings() [][]float64 {
	var all [][]float64
	for _, r := range readers {
		if !r.failed {
			all = append(all, r.seconds.All())
		}
	}
	return all
}

// IsEpoch reports whether numbers could be Unix times from 2001 to 2096, in
// seconds, milliseconds, microseconds or nanoseconds.
func IsEpoch(values []float64) bool {
	low, high := slices.Min(values), slices.Max(values)
	return slices.ContainsFunc([]float64{1e9, 1e12, 1e15, 1e18}, func(unit float64) bool { return low >= unit && high < 4*unit })
}

// CompactDates reads numbers that are all like 20260131, or returns nil.
// As plain numbers they would have a hole at the end of each month.
func CompactDates(values []float64) []float64 {
	const layout = "20060102150405"
	var seconds []float64
	width := len(strconv.FormatFloat(values[0], 'f', -1, 64))
	if width < len("200601") || width > len(layout) || width%2 != 0 {
		return nil
	}
	for _, v := range values {
		t, err := time.Parse(layout[:width], strconv.FormatFloat(v, 'f', -1, 64))
		if err != nil || t.Year() < 1700 || t.Year() > 2200 {
			return nil
		}
		seconds = append(seconds, float64(t.Unix()))
	}
	return seconds
}

// CountWeeks numbers weeks written as 202601 in a row, or returns nil. Calendars disagree on
// which years have a week 0 or 53, so a year has them only if the values do.
func CountWeeks(values []float64) []float64 {
	const firstYear, years = 1700, 501
	if slices.ContainsFunc(values, func(v float64) bool {
		return v != math.Trunc(v) || v < firstYear*100 || v >= (firstYear+years)*100 || int(v)%100 > 53
	}) {
		return nil
	}
	var extra [years]struct{ before, after int }
	for _, v := range values {
		switch year := &extra[int(v)/100-firstYear]; int(v) % 100 {
		case 0:
			year.before = 1
		case 53:
			year.after = 1
		}
	}
	var start [years]int
	for y := 1; y < years; y++ {
		start[y] = start[y-1] + 52 + extra[y-1].after + extra[y].before
	}
	weeks := make([]float64, len(values))
	for i, v := range values {
		weeks[i] = float64(start[int(v)/100-firstYear] + int(v)%100)
	}
	return weeks
}
