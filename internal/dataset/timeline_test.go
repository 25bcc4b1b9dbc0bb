package dataset

import (
	"fmt"
	"strings"
	"testing"
)

var timeCases = []fileCase{
	{name: "hole", text: "time,a\n1,5\n2,6\n3,7\n6,8\n", want: "a[5 6 7 NaN NaN 8]", note: "gaps: 2 (the longest hole is 3, before line 5)"},
	{name: "hole closed up", text: "time,a\n1,5\n2,6\n3,7\n6,8\n", Options: Options{Spacing: ByRow}, want: "a[5 6 7 8]"},
	{name: "mostly hole", text: "time,a\n1,1\n2,2\n3,0\n11,16\n", want: "a[1 2 0 2 4 6 8 10 12 14 16]", note: "interpolated: 7"},
	{name: "nearly all hole", text: "time,a\n1,5\n2,6\n3,7\n900,8\n", err: "line 5: a hole of 897 ends here"},
	{name: "endless hole", text: "time,a\n-1e308,5\n-1e308,6\n1e308,7\n", err: "--spacing rows"},
	{name: "repeat", text: "time,a\n1,5\n1,6\n2,7\n", want: "a[5.5 7]", note: "averaged with another at the same step: 1"},
	{name: "repeat beside a gap", text: "time,a\n1,5\n1,NaN\n2,7\n", want: "a[5 7]", note: "averaged"},
	{name: "one time", text: "time,a\n1,5\n1,7\n", want: "a[6]", note: "averaged"},
	{name: "many repeats", text: "time,a\n1,1\n1,3\n2,5\n2,7\n", err: `line 3: column "time" repeats in 2 of 4 rows; pass --layout long`},
	{name: "many averaged", text: "time,a\n1,1\n1,3\n2,5\n2,7\n", Options: Options{Spacing: ByTime}, want: "a[2 6]", note: "averaged"},
	{name: "many kept", text: "time,a\n1,1\n1,3\n2,5\n2,7\n", Options: Options{Spacing: ByRow}, want: "a[1 3 5 7]"},
	{name: "jitter", text: "time,a\n0,1\n11,2\n19,3\n30,4\n", want: "a[1 2 3 4]"},
	{name: "burst", text: "time,a\n0,1\n10,2\n20,3\n22,4\n24,5\n26,6\n30,8\n40,9\n50,9\n60,9\n", want: "a[1 2 4 7 9 9 9]", note: "moved to the nearest step: 1"},
	{name: "months", text: "date,a\n2026-01,1\n2026-02,2\n2026-03,3\n2026-05,5\n2026-06,6\n", want: "a[1 2 3 NaN 5 6]", note: "gaps: 1"},
	{name: "compact dates", text: "date,a\n20260130,1\n20260131,2\n20260201,3\n", want: "a[1 2 3]"},
	{name: "calendar", text: "year,month,a\n2026,1,6\n2025,12,5\n", want: "a[5 6]", note: "reversed"},
	{name: "shuffled steps", text: "time,a\n3,3\n1,1\n2,2\n", want: "a[1 2 3]", note: "sorted"},
	{name: "hours wrap", text: "hour,a\n2,1\n3,2\n0,3\n1,4\n", err: `line 4: column "hour" steps back`},
	{name: "named zones", text: "time,a\n2026-10-25 02:00 CEST,1\n2026-10-25 02:30 CEST,2\n2026-10-25 02:00 CET,3\n", want: "a[1 2 3]"},
	{name: "index saved twice", text: ",Unnamed: 0,a\n0,3,5\n1,5,6\n2,9,4\n", want: "a[5 6 4]", note: "Unnamed: 0"},
	{name: "class as a target", text: "time,a,target\n1,5,0\n2,6,1\n", want: "a[5 6]", note: `"target" holds text or labels`},
	{name: "measured target", text: "time,a,target\n1,5,20.5\n2,6,21\n", want: "a[5 6] target[20.5 21]"},
	{name: "rising first column", text: "on,a\n1,0\n2,0\n4,0\n5,0\n6,0\n7,0\n8,0\n9,0\n10,0\n11,0\n", want: "on[1 2 4 5 6 7 8 9 10 11] a[0 0 0 0 0 0 0 0 0 0]", note: "only rises"},
	{name: "Unix times last", text: "a,created_at\n2,1700000063\n1,1700000000\n", want: "a[1 2]", note: "reversed"},
	{name: "start of the range first", text: "_start,_time,v\n2026-01-01,2026-01-03,2\n2026-01-01,2026-01-02,1\n", want: "v[1 2]", note: "reversed"},
	{name: "index with a hole", text: ",a\n0,5\n1,6\n2,7\n9,8\n", want: "a[5 6 7 8]", note: "does not count evenly"},
	{name: "dates across", text: "host,2026-01-01,2026-01-02,2026-01-04\na,1,2,4\nb,1\n", Options: asRows, want: "a[1 2 NaN 4] b[1 NaN NaN NaN]", note: "gaps: 1"},
	{name: "more values than dates", text: "host,2026-01-01\na,1,2\n", Options: asRows, err: "line 2"},
	{
		name: "joined by time", text: "Time,a,b\n0,1,\n7,,4\n60,2,\n67,,5\n120,3,\n127,,6\n",
		want: "a[1 2 3] b[4 5 6]", note: `column "b" has values in 3 of 6 rows`,
	},

	{name: "even one way", text: "time,a\n01/02/2026 12:00,1\n02/02/2026 00:00,2\n02/02/2026 12:00,3\n", want: "a[1 2 3]", note: "read day-first"},
	{name: "even both ways", text: "date,a\n01/01/2026,1\n01/02/2026,2\n01/03/2026,3\n", want: "a[1 2 3]"},
	{name: "opposite orders", text: "date,a\n01/02/2026,1\n02/01/2026,2\n", err: `line 2: in "01/02/2026" either day or month may come first; pass --dates`},
	{name: "told day first", text: "date,a\n01/02/2026,1\n02/01/2026,2\n", Options: Options{Dates: DayFirst}, want: "a[2 1]", note: "reversed"},
	{name: "told month first", text: "date,a\n01/02/2026,1\n02/01/2026,2\n", Options: Options{Dates: MonthFirst}, want: "a[1 2]"},
	{name: "against the flag", text: "date,a\n31/01/2026,1\n", Options: Options{Dates: MonthFirst}, err: "line 2"},
}

func TestTimes(t *testing.T) { runCases(t, timeCases) }

var longCases = []fileCase{
	{name: "by time", text: "time,name,value\n1,a,5\n1,b,7\n2,a,6\n2,b,8\n", want: "a[5 6] b[7 8]", note: `2 series, named by column "name"`},
	{
		name: "old Grafana", text: "sep=;\nSeries;Time;Value\na;2026-01-01T00:00:00.000Z;1,200.5\na;2026-01-01T00:01:00.000Z;null\n5xx;2026-01-01T00:00:00.000Z;3\n",
		want: "a[1200.5 NaN] 5xx[3]", note: "long form",
	},
	{name: "one series", text: "Series;Time;Value\ncpu;2026-01-01;1\ncpu;2026-01-02;2\n", want: "cpu[1 2]"},
	{name: "own times", text: "time,host,v\n4,a,4\n1,b,7\n2,a,2\n1,a,1\n", want: "a[1 2 NaN 4] b[7]", note: `series "a": the newest row comes first`},
	{name: "unknown name", text: "time,city,v\n1,x,5\n1,y,7\n2,x,6\n2,y,8\n", want: "x[5 6] y[7 8]", note: "city"},
	{name: "two keys", text: "time,host,kind,v\n1,a,r,1\n1,a,w,2\n1,b,r,3\n2,a,r,4\n2,a,w,5\n2,b,r,6\n", want: "a/r[1 4] a/w[2 5] b/r[3 6]", note: "long"},
	{name: "a state is no key", text: "time,host,state,v\n1,a,up,1\n1,b,up,2\n2,a,down,3\n2,b,up,4\n", want: "a[1 3] b[2 4]", note: `"state" holds text`},
	{name: "two values", text: "time,host,u,v\n1,a,1,2\n1,b,3,\n", want: "a/u[1] a/v[2] b/u[3]", note: `"b/v" has no values`},
	{name: "numeric id", text: "id,time,v,class\n1,0,5,up\n1,1,6,up\n2,0,7,down\n2,1,8,down\n", want: "1<up>[5 6] 2<down>[7 8]", note: `"id"`},
	{name: "numbered sensors", text: "time,sensor,value\n1,1,5\n2,2,6\n3,1,7\n4,2,9\n", want: "1[5 7] 2[6 9]", note: "long"},
	{name: "steps", text: "name,step,v\na,1,6\na,0,5\nb,0,7\nb,1,8\n", want: "a[5 6] b[7 8]", note: "long"},
	{name: "name like a gap", text: "time,name,v\n1,NA,5\n1,EU,6\n", want: "NA[5] EU[6]", note: "long"},
	{name: "no header", text: "2026-01-01,a,5\n2026-01-01,b,7\n2026-01-02,a,6\n2026-01-02,b,8\n", want: "a[5 6] b[7 8]", note: "long"},
	{name: "no header, name first", text: "a,2026-01-01,5\nb,2026-01-01,7\na,2026-01-02,6\nb,2026-01-02,8\n", want: "a[5 6] b[7 8]", note: "long"},
	{name: "despite columns", text: "time,host,v\n1,a,5\n1,b,7\n2,a,6\n2,b,8\n", Options: asColumns, want: "a[5 6] b[7 8]", note: "long"},
	{name: "label as columns", text: "time,host,v\n1,a,5\n2,b,6\n", Options: asColumns, want: "v[5 6]", note: "left out"},
	{name: "name or state", text: "time,city,v\n1,x,5\n2,x,6\n3,y,7\n4,y,8\n", err: "line 4: column \"city\" may name several series (pass --layout long)"},
	{name: "name, as told", text: "time,city,v\n1,x,5\n2,x,6\n3,y,7\n4,y,8\n", Options: asLong, want: "x[5 6] y[7 8]", note: "long"},
	{name: "numeric key", text: "time,unit,v\n1,7,5\n1,8,6\n2,7,5\n2,8,6\n", err: "--layout long"},
	{name: "numeric key, as told", text: "time,unit,v\n1,7,5\n1,8,6\n2,7,4\n2,8,3\n", Options: asLong, want: "7[5 4] 8[6 3]", note: "long"},
	{name: "id alone", text: "id,v\n1,5\n1,6\n2,5\n2,6\n", err: "--layout long"},
	{name: "no times", text: "city,v\na,5\na,6\nb,5\n", err: "--layout long"},
	{name: "no times, as told", text: "city,v\na,5\nb,7\na,6\n", Options: asLong, want: "a[5 6] b[7]", note: "long"},
	{name: "no name", text: "time,host,v\n1,a,5\n1,,6\n1,b,7\n", err: "line 3: the row has no name"},
	{name: "ids clash", text: "time,host,name,v\n1,a/b,c,5\n1,a,b/c,6\n", err: `line 3: line 2 has a series "a/b/c" too`},
}

func TestLongForm(t *testing.T) { runCases(t, longCases) }

func TestNotesOnManySeriesAreCounted(t *testing.T) {
	text := "time,name,v\n"
	for i := range 30 {
		text += fmt.Sprintf("2,s%d,1\n1,s%d,1\n", i, i)
	}
	set, err := Read("-", Options{Stdin: strings.NewReader(text)})
	if err != nil || len(set.Notes) != 12 || !strings.Contains(set.Notes[11], "20 more notes") {
		t.Errorf("got %q, %v", set.Notes, err)
	}
}
