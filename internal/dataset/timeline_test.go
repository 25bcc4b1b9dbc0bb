package dataset_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/series"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

var timeCases = []fileCase{
	{Name: "hole", Text: "time,a\n1,5\n2,6\n3,7\n6,8\n", Want: "a[5 6 7 NaN NaN 8]", Note: "gaps: 2 (the longest hole is 3, before line 5)"},
	{Name: "hole closed up", Text: "time,a\n1,5\n2,6\n3,7\n6,8\n", Options: dataset.Options{Spacing: series.ByRow}, Want: "a[5 6 7 8]"},
	{Name: "mostly hole", Text: "time,a\n1,1\n2,2\n3,0\n11,16\n", Want: "a[1 2 0 2 4 6 8 10 12 14 16]", Note: "interpolated: 7"},
	{Name: "nearly all hole", Text: "time,a\n1,5\n2,6\n3,7\n900,8\n", Err: "line 5: a hole of 897 ends here"},
	{Name: "endless hole", Text: "time,a\n-1e308,5\n-1e308,6\n1e308,7\n", Err: "--spacing rows"},
	{Name: "repeat", Text: "time,a\n1,5\n1,6\n2,7\n", Want: "a[5.5 7]", Note: "averaged with another at the same step: 1"},
	{Name: "repeat beside a gap", Text: "time,a\n1,5\n1,NaN\n2,7\n", Want: "a[5 7]", Note: "averaged"},
	{Name: "one time", Text: "time,a\n1,5\n1,7\n", Want: "a[6]", Note: "averaged"},
	{Name: "many repeats", Text: "time,a\n1,1\n1,3\n2,5\n2,7\n", Err: `line 3: column "time" repeats in 2 of 4 rows; pass --layout long`},
	{Name: "many averaged", Text: "time,a\n1,1\n1,3\n2,5\n2,7\n", Options: dataset.Options{Spacing: series.ByTime}, Want: "a[2 6]", Note: "averaged"},
	{Name: "many kept", Text: "time,a\n1,1\n1,3\n2,5\n2,7\n", Options: dataset.Options{Spacing: series.ByRow}, Want: "a[1 3 5 7]"},
	{Name: "jitter", Text: "time,a\n0,1\n11,2\n19,3\n30,4\n", Want: "a[1 2 3 4]"},
	{Name: "burst", Text: "time,a\n0,1\n10,2\n20,3\n22,4\n24,5\n26,6\n30,8\n40,9\n50,9\n60,9\n", Want: "a[1 2 4 7 9 9 9]", Note: "moved to the nearest step: 1"},
	{Name: "months", Text: "date,a\n2026-01,1\n2026-02,2\n2026-03,3\n2026-05,5\n2026-06,6\n", Want: "a[1 2 3 NaN 5 6]", Note: "gaps: 1"},
	{Name: "compact dates", Text: "date,a\n20260130,1\n20260131,2\n20260201,3\n", Want: "a[1 2 3]"},
	{Name: "calendar", Text: "year,month,a\n2026,1,6\n2025,12,5\n", Want: "a[5 6]", Note: "reversed"},
	{Name: "shuffled steps", Text: "time,a\n3,3\n1,1\n2,2\n", Want: "a[1 2 3]", Note: "sorted"},
	{Name: "hours wrap", Text: "hour,a\n2,1\n3,2\n0,3\n1,4\n", Err: `line 4: column "hour" steps back`},
	{Name: "named zones", Text: "time,a\n2026-10-25 02:00 CEST,1\n2026-10-25 02:30 CEST,2\n2026-10-25 02:00 CET,3\n", Want: "a[1 2 3]"},
	{Name: "index saved twice", Text: ",Unnamed: 0,a\n0,3,5\n1,5,6\n2,9,4\n", Want: "a[5 6 4]", Note: "Unnamed: 0"},
	{Name: "class as a target", Text: "time,a,target\n1,5,0\n2,6,1\n", Want: "a[5 6]", Note: `"target" holds text or labels`},
	{Name: "measured target", Text: "time,a,target\n1,5,20.5\n2,6,21\n", Want: "a[5 6] target[20.5 21]"},
	{Name: "rising first column", Text: "on,a\n1,0\n2,0\n4,0\n5,0\n6,0\n7,0\n8,0\n9,0\n10,0\n11,0\n", Want: "on[1 2 4 5 6 7 8 9 10 11] a[0 0 0 0 0 0 0 0 0 0]", Note: "only rises"},
	{Name: "Unix times last", Text: "a,created_at\n2,1700000063\n1,1700000000\n", Want: "a[1 2]", Note: "reversed"},
	{Name: "start of the range first", Text: "_start,_time,v\n2026-01-01,2026-01-03,2\n2026-01-01,2026-01-02,1\n", Want: "v[1 2]", Note: "reversed"},
	{Name: "index with a hole", Text: ",a\n0,5\n1,6\n2,7\n9,8\n", Want: "a[5 6 7 8]", Note: "does not count evenly"},
	{Name: "dates across", Text: "host,2026-01-01,2026-01-02,2026-01-04\na,1,2,4\nb,1\n", Options: asRows, Want: "a[1 2 NaN 4] b[1 NaN NaN NaN]", Note: "gaps: 1"},
	{Name: "more values than dates", Text: "host,2026-01-01\na,1,2\n", Options: asRows, Err: "line 2"},
	{
		Name: "joined by time", Text: "Time,a,b\n0,1,\n7,,4\n60,2,\n67,,5\n120,3,\n127,,6\n",
		Want: "a[1 2 3] b[4 5 6]", Note: `column "b" has values in 3 of 6 rows`,
	},

	{Name: "even one way", Text: "time,a\n01/02/2026 12:00,1\n02/02/2026 00:00,2\n02/02/2026 12:00,3\n", Want: "a[1 2 3]", Note: "read day-first"},
	{Name: "even both ways", Text: "date,a\n01/01/2026,1\n01/02/2026,2\n01/03/2026,3\n", Want: "a[1 2 3]"},
	{Name: "opposite orders", Text: "date,a\n01/02/2026,1\n02/01/2026,2\n", Err: `line 2: in "01/02/2026" either day or month may come first; pass --dates`},
	{Name: "told day first", Text: "date,a\n01/02/2026,1\n02/01/2026,2\n", Options: dataset.Options{Dates: text.DayFirst}, Want: "a[2 1]", Note: "reversed"},
	{Name: "told month first", Text: "date,a\n01/02/2026,1\n02/01/2026,2\n", Options: dataset.Options{Dates: text.MonthFirst}, Want: "a[1 2]"},
	{Name: "against the flag", Text: "date,a\n31/01/2026,1\n", Options: dataset.Options{Dates: text.MonthFirst}, Err: "line 2"},
}

func TestTimes(t *testing.T) { runCases(t, timeCases) }

func TestNotesOnManySeriesAreCounted(t *testing.T) {
	text := "time,name,v\n"
	for i := range 30 {
		text += fmt.Sprintf("2,s%d,1\n1,s%d,1\n", i, i)
	}
	set, err := dataset.Read("-", dataset.Options{Stdin: strings.NewReader(text)})
	if err != nil || len(set.Notes) != 12 || !strings.Contains(set.Notes[11], "20 more notes") {
		t.Errorf("got %q, %v", set.Notes, err)
	}
}

func FuzzTimes(f *testing.F) { fuzzRead(f, timeCases) }
