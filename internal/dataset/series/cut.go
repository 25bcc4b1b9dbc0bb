package series

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/text"
)

// Instant is one end of a range as the user gives it: a time, or a whole number,
// which is an offset where a series has no times and a Unix time where it has.
// The zero value leaves that end open.
type Instant struct {
	text     string
	time     time.Time
	offset   int
	isNumber bool
}

// ParseInstant reads a date that starts with its year or names its month, with an
// optional time of day; "now" or "now-2h", in units up to d and w; or a number.
func ParseInstant(input string, now time.Time) (Instant, error) {
	at := Instant{text: input}
	if input == "" {
		return at, nil
	}
	if n, err := strconv.Atoi(input); err == nil && n >= 0 {
		at.offset, at.isNumber, at.time = n, true, time.Unix(int64(n), 0).UTC()
		return at, nil
	}
	if ago, relative := strings.CutPrefix(input, "now"); relative {
		if d, ok := parseAgo(ago); ok {
			at.time = now.Add(-d).UTC()
			return at, nil
		}
	} else if seconds, ok := text.ParseDate(input); ok {
		at.time = unixTimes([]float64{seconds})[0]
		return at, nil
	}
	return at, fmt.Errorf("%s is neither a time, such as 2026-01-31T14:00:00Z or now-2h, nor an offset", text.Quote(input))
}

func parseAgo(text string) (time.Duration, bool) {
	span, negative := strings.CutPrefix(text, "-")
	if !negative {
		return 0, text == ""
	}
	for suffix, hours := range map[string]time.Duration{"d": 24, "w": 7 * 24} {
		if count, ok := strings.CutSuffix(span, suffix); ok {
			n, err := strconv.ParseUint(count, 10, 13)
			return time.Duration(n) * hours * time.Hour, err == nil
		}
	}
	d, err := time.ParseDuration(span)
	return d, err == nil && d >= 0
}

// Time returns the instant's time, or otherwise if it is open.
func (at Instant) Time(otherwise time.Time) time.Time {
	if at.text == "" {
		return otherwise
	}
	return at.time
}

func (at Instant) isTime() bool { return at.text != "" && !at.isNumber }

// ErrOutOfRange is wrapped by the error for a cut that leaves nothing.
var ErrOutOfRange = errors.New("no point is in the range")

// Cut returns the points from one instant to another, both included.
func (s Series) Cut(from, to Instant) (Series, error) {
	if s.Times == nil && (from.isTime() || to.isTime()) {
		return s, errors.New("it has no times, or day and month could be swapped in them (pass --dates); give offsets from 0")
	}
	start, end := 0, len(s.Channels[0])
	if from.text != "" {
		start = s.count(from, false)
	}
	if to.text != "" {
		end = s.count(to, true)
	}
	switch {
	case start >= end && s.Times != nil:
		return s, fmt.Errorf("%w; the series runs from %s to %s", ErrOutOfRange,
			s.Times[0].Format(time.RFC3339), s.Times[len(s.Times)-1].Format(time.RFC3339))
	case start >= end:
		return s, fmt.Errorf("%w; the series has %d", ErrOutOfRange, len(s.Channels[0]))
	case s.Times != nil:
		s.Times = s.Times[start:end]
	}
	s.Channels, s.Offset = slices.Clone(s.Channels), s.Offset+start
	for c, values := range s.Channels {
		s.Channels[c] = values[start:end]
	}
	return s, nil
}

// count is the number of points before an instant, or up to it if inclusive.
func (s Series) count(at Instant, inclusive bool) int {
	return sort.Search(len(s.Channels[0]), func(i int) bool {
		order := i - at.offset
		if s.Times != nil {
			order = s.Times[i].Compare(at.time)
		}
		return order > 0 || order == 0 && !inclusive
	})
}
