package dataset_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/dataset"
)

func TestTimesAreKeptWhereTheyAreCertain(t *testing.T) {
	const minutes = "[2026-01-31 10:00:00 +0000 UTC 2026-01-31 10:01:00 +0000 UTC]"
	for text, want := range map[string]string{
		"time,v\n2026-01-31 10:00,1\n2026-01-31 10:01,2\n":                        minutes,
		"time,v\n2026-01-31T11:01:00+01:00,2\n2026-01-31T11:00:00+01:00,1\n":      minutes,
		"date,time,v\n31.01.2026,10:00,1\n31.01.2026,10:01,2\n":                   minutes,
		"time,v\n1769853600,1\n1769853660,2\n":                                    minutes,
		"time,v\n1769853600000,1\n1769853660000,2\n":                              minutes,
		"time,v\n1769853600000000000,1\n1769853660000000000,2\n":                  minutes,
		"time,v\n01/02/2026 10:00,1\n01/02/2026 10:01,2\n":                        "[]",
		"time,v\n202601311000,1\n202601311001,2\n":                                minutes,
		"year,month,day,hour,minute,v\n2026,1,31,10,0,1\n2026,1,31,10,1,2\n":      minutes,
		`{"start":"2026-01-31T09:58:00Z","step":"1m","trimmed":2,"values":[1,2]}`: minutes,
		`[{"time":1769853660,"value":2},{"time":1769853600,"value":1}]`:           minutes,
		`{"metric":{},"values":[[1769853600,"1"],[1769853660,"2"]]}`:              minutes,
		"time,v\n10:00,1\n10:01,2\n":                                              "[]",
		"time,v\n0.5,1\n1.5,2\n":                                                  "[]",
	} {
		if s := firstSeries(t, text); fmt.Sprint(s.Times) != want || fmt.Sprint(s.Channels) != "[[1 2]]" {
			t.Errorf("%q: got %v", text, s)
		}
	}
}

func TestCut(t *testing.T) {
	now := time.Date(2026, 1, 4, 0, 0, 0, 0, time.UTC)
	timed, bare := firstSeries(t, "time,v\n2026-01-01,1\n2026-01-02,2\n2026-01-03,3\n2026-01-04,4\n"), firstSeries(t, "1\n2\n3\n4\n")
	for _, c := range []struct {
		series         dataset.Series
		from, to, want string
	}{
		{timed, "", "", "0 [[1 2 3 4]]"},
		{timed, "2026-01-02", "2026-01-03 00:00", "1 [[2 3]]"},
		{timed, "2026-01-02T00:00:01Z", "", "2 [[3 4]]"},
		{timed, "now-2d", "now-1h", "1 [[2 3]]"},
		{timed, "now-1w", "1767312000", "0 [[1 2]]"},
		{timed, "now", "", "3 [[4]]"},
		{timed, "1", "2", "runs from 2026-01-01"},
		{bare, "1", "2", "1 [[2 3]]"},
		{bare, "3", "99", "3 [[4]]"},
		{bare, "4", "", "has 4"},
		{bare, "2026-01-02", "", "no times"},
	} {
		from, _ := dataset.ParseInstant(c.from, now)
		to, _ := dataset.ParseInstant(c.to, now)
		got, err := c.series.Cut(from, to)
		if err != nil && !strings.Contains(err.Error(), c.want) || err == nil && fmt.Sprint(got.Offset, got.Channels) != c.want {
			t.Errorf("%q to %q: got %v, %v, want %s", c.from, c.to, got, err, c.want)
		}
	}
	for _, text := range []string{"-1", "1.5", "01/02/2026", "now+1h", "now-", "now--1h", "now-xd", "10:00", "yesterday"} {
		if _, err := dataset.ParseInstant(text, now); err == nil {
			t.Errorf("accepted %q", text)
		}
	}
}
