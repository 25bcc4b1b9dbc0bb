package dataset_test

import (
	"slices"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestSavedFormsReadAlike(t *testing.T) {
	const clean = "time,cpu load,é\n2026-01-01,0.5,-2\n2026-01-02,,3\n"
	utf16 := func(order unicode.Endianness) string {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	var cases []fileCase
	for name, text := range map[string]string{
		"clean":             clean,
		"UTF-8 mark":        "\ufeff" + clean,
		"UTF-16LE":          utf16(unicode.LittleEndian),
		"UTF-16BE":          utf16(unicode.BigEndian),
		"CRLF":              "time,cpu load,é\r\n2026-01-01,0.5,-2\r\n2026-01-02,,3\r\n",
		"CR, no last":       "time,cpu load,é\r2026-01-01,0.5,-2\r2026-01-02,,3",
		"quotes":            "\"time\",\"cpu load\",\"é\"\n\"2026-01-01\", \"0.5\" ,\"-2\"\n\"2026-01-02\",\"\",\"3\"\n",
		"stray spaces":      " time , cpu load ,é\t\n2026-01-01, 0.5\u00a0, -2\t\n2026-01-02, ,3 \n",
		"empty rows":        "\n,,\ntime,cpu load,é\n,,\n2026-01-01,0.5,-2\n  \n,,\n2026-01-02,,3\n,,\n",
		"trailing commas":   "time,cpu load,é,\n2026-01-01,0.5,-2,\n2026-01-02,,3\n",
		"tabs":              "time\tcpu load\té\n2026-01-01\t0.5\t-2\n2026-01-02\t\t3\n",
		"spaces":            "time \"cpu load\"  é\n2026-01-01  0.5 -2\n2026-01-02  NA   3\n",
		"decimal commas":    "time;cpu load;é\n01.01.2026;0,5;-2\n02.01.2026;;3\n",
		"quoted decimals":   "time,cpu load,é\n2026-01-01,\"0,5\",-2\n2026-01-02,,3\n",
		"separator hint":    "sep=|\ntime|cpu load|é\n2026-01-01|0.5|-2\n2026-01-02||3\n",
		"other spellings":   "time,cpu load,é\n2026-01-01,+5E-1,−2\n2026-01-02,#N/A,3.\n",
		"Unix milliseconds": "@timestamp,cpu load,é\n1767225600000,0.5,-2\n1767225660000,null,3\n",
		"code page":         "time,cpu load,\xe9\n2026-01-01,0.5,-2\n2026-01-02,,3\n",
		"UTF-16 unmarked":   utf16(unicode.LittleEndian)[2:],
		"gzip of UTF-16":    gzipped(t, utf16(unicode.BigEndian)),
		"Grafana for Excel": "\ufeffsep=,\r\n\"Time\",\"cpu load\",\"é\"\r\n2026-01-01 00:00:00,0.500,-2\r\n2026-01-02 00:00:00,,3",
		"time last":         "cpu load,é,when\n.5,-2,2026-01-01T00:00:00.5Z\n?,3,2026-01-01T00:00:01+00:00\n",
	} {
		cases = append(cases, fileCase{Name: name, Text: text, Want: "cpu load[0.5 NaN] é[-2 3]"})
		if name == "code page" {
			cases[len(cases)-1].Note = "line 1 is not UTF-8 and is read as Windows-1252; pass --encoding"
		}
	}
	runCases(t, cases)
}

var layoutCases = []fileCase{
	{Name: "lone column", Text: "1\n2\n4\n", Want: "f[1 2 4]"},
	{Name: "lone row", Text: "1,2,4\n", Want: "f[1 2 4]"},
	{Name: "lone row with spaces", Text: " 1  2 4", Want: "f[1 2 4]"},
	{Name: "lone named row", Text: "cpu,1,2,4\n", Want: "cpu[1 2 4]"},
	{Name: "lone value", Text: "7", Want: "f[7]"},
	{Name: "lone column with header", Text: "cpu load\n1\n2\n", Want: "cpu load[1 2]"},
	{Name: "lone column despite ucr", Text: "1\n2\n", Options: asUCR, Want: "f[1 2]"},
	{Name: "lone column despite rows", Text: "1\n2\n", Options: asRows, Want: "f[1 2]"},
	{Name: "lone row despite columns", Text: "1,2\n", Options: asColumns, Want: "f[1 2]"},
	{Name: "times and a lone column", Text: "2026-01-01,5\n2026-01-02,6\n", Want: "f[5 6]"},
	{Name: "bare table", Text: "\n1,2,3\n4,5,6\n", Err: "line 2: a table without a header is ambiguous; pass --layout"},
	{Name: "bare pairs", Text: "1,5\n2,25\n", Err: "--decimal comma"},
	{Name: "bare table as columns", Text: "1,2\n4,5\n", Options: asColumns, Want: "f/1[1 4] f/2[2 5]"},
	{Name: "bare table as rows", Text: "1,,3\n\n4,5,\n", Options: asRows, Want: "f/1[1 NaN 3] f/2[4 5]"},
	{Name: "numbered header", Text: "0,1,2\n4,5,6\n", Options: asRows, Want: "f/1[0 1 2] f/2[4 5 6]", Note: "counts from 0"},
	{Name: "names like numbers", Text: "5xx,4xx\n1,2\n", Want: "5xx[1] 4xx[2]"},
	{Name: "name like a gap", Text: "NA,EU\n1,2\n", Want: "NA[1] EU[2]"},
	{Name: "quotes in a name", Text: "\"a,\"\"b\"\"\",c\n1,2\n", Want: `a,"b"[1] c[2]`},
	{Name: "repeated name", Text: "a,a\n1,2\n", Err: `line 1: two columns are named "a"`},

	{Name: "named rows", Text: "a,1,2\nb,3,4\n", Options: asRows, Want: "a[1 2] b[3 4]"},
	{Name: "named rows unasked", Text: "a,1,2\nb,3,4\n", Err: "--layout"},
	{Name: "named rows as columns", Text: "a,1,2\nb,3,4\n", Options: asColumns, Err: "whether this row is a header"},
	{Name: "rows under a header", Text: "name,1,2\na,5,6\n", Options: asRows, Want: "a[5 6]", Note: "line 1 is taken for a header"},
	{Name: "rows under a header unasked", Text: "name,t1,t2\na,5,6\nb,7,8\n", Err: "--layout rows"},
	{Name: "rows from pandas", Text: ",0,1\n0,5,6\n1,7,8\n", Options: asRows, Want: "0[5 6] 1[7 8]", Note: "header"},
	{Name: "rows with a class", Text: "t1,t2,label\n5,6,1\n7,8,2\n", Options: asRows, Want: "f/1<1>[5 6] f/2<2>[7 8]", Note: "header"},
	{Name: "rows newest first", Text: "host,2026-01-02,2026-01-01\na,5,6\n", Options: asRows, Want: "a[6 5]", Note: "reversed"},
	{Name: "repeated row name", Text: "a,1\na,2\n", Options: asRows, Err: `line 2: line 1 has the name "a"`},

	{Name: "ucr", File: "S_TRAIN.tsv", Text: "1\t0.5\tNaN\t2\tNaN\n\n-1\t3\t4\n", Want: "S_TRAIN/1<1>[0.5 NaN 2 NaN] S_TRAIN/2<-1>[3 4]"},
	{Name: "ucr with spaces", File: "S_TEST", Text: "  2.0000000e+00  -6.5e-01  1\n", Want: "S_TEST/1<2>[-0.65 1]"},
	{Name: "ucr by flag", Text: "up,1,2\nup,3,4\n", Options: asUCR, Want: "f/1<up>[1 2] f/2<up>[3 4]"},
	{Name: "ucr overridden", File: "S_TEST.csv", Text: "1,2\n3,5\n", Options: asRows, Want: "S_TEST/1[1 2] S_TEST/2[3 5]"},
	{Name: "ucr name with a header", File: "S_TEST.csv", Text: "a,b\n1,2\n", Err: "--layout overrides"},
	{Name: "ucr name with dates", File: "S_TEST.csv", Text: "2026-01-01,1\n2026-01-02,2\n", Err: "not a class"},
	{Name: "ucr needs capitals", File: "load_test.csv", Text: "1,2\n3,4\n", Err: "ambiguous"},
	{Name: "ucr without values", File: "S_TEST", Text: "1,2\n3\n", Err: "line 2: no values"},
}

func TestLayouts(t *testing.T) { runCases(t, layoutCases) }

var columnCases = []fileCase{
	{Name: "pandas index", Text: ",a\n0,5\n1,6\n", Want: "a[5 6]", Note: "column 1 is taken for a time or an index"},
	{Name: "pandas without names", Text: ",0,1\n0,5,7\n1,6,8\n", Want: "0[5 6] 1[7 8]", Note: "index"},
	{Name: "time with a unit", Text: "Time (s),a\n0,5\n0.1,6\n", Want: "a[5 6]"},
	{Name: "counter", Text: "x,y\n0,5\n1,7\n2,6\n", Want: "y[5 7 6]", Note: "index"},
	{Name: "coordinates", Text: "x,y\n3,5\n1,7\n2,6\n", Want: "x[3 1 2] y[5 7 6]"},
	{Name: "names near time", Text: "date,response_time,T,index\n2026-01-01,3,9,70\n2026-01-02,1,8,60\n", Want: "response_time[3 1] T[9 8] index[70 60]"},
	{Name: "ramp", Text: "a,b\n1,5\n2,7\n3,6\n", Want: "a[1 2 3] b[5 7 6]", Note: "rises evenly"},
	{Name: "even Unix times", Text: "at,a\n1700000000,5\n1700000060,7\n1700000120,6\n", Want: "a[5 7 6]", Note: "time"},
	{Name: "uneven Unix times", Text: "at,a\n1700000000,5\n1700000063,7\n1700000120,6\n", Err: "may hold Unix times"},
	{Name: "year and quarter", Text: "year,quarter,a\n2025,4,5\n2026,1,6\n", Want: "a[5 6]", Note: "several columns"},
	{Name: "class", Text: "time,a,label\n1,5,0\n2,6,1\n", Want: "a[5 6]", Note: `"label"`},
	{Name: "text", Text: "time,a,state\n1,5,ok\n2,6,bad\n", Want: "a[5 6]", Note: `"state" holds text`},
	{Name: "empty column", Text: "a,b\n1,\n2,\n", Want: "a[1 2]", Note: `"b" has no values`},

	{Name: "newest first", Text: "date,a\n2026-01-03,3\n2026-01-02,2\n2026-01-01,1\n", Want: "a[1 2 3]", Note: "reversed"},
	{Name: "unordered", Text: "date,a\n2026-01-02,2\n2026-01-03,3\n2026-01-01,1\n", Want: "a[1 2 3]", Note: "line 4, so the rows are sorted"},
	{Name: "zones", Text: "time,a\n2026-10-25T02:30+02:00,1\n2026-10-25T02:00+01:00,2\n", Want: "a[1 2]"},
	{Name: "twelve hours", Text: "time,a\n1/2/2026 11:00 AM,1\n1/2/2026 1:00 PM,2\n", Want: "a[1 2]"},
	{Name: "month first", Text: "date,a\n1/31/2026,1\n2/1/2026,2\n2/2/2026,3\n", Want: "a[1 2 3]"},
	{Name: "day first", Text: "date,a\n01/02/2026,2\n31/01/2026,1\n", Want: "a[1 2]", Note: "reversed"},
	{Name: "day or month", Text: "date,a\n01/02/2026,1\n01/01/2026,2\n03/01/2026,3\n", Err: "either day or month"},
	{Name: "date and clock", Text: "d,c,a\n2026-01-02,00:00,3\n2026-01-01,23:00,2\n2026-01-01,22:00,1\n", Want: "a[1 2 3]", Note: "reversed"},
	{Name: "past midnight", Text: "time,a\n23:58,1\n23:59,2\n00:00,3\n", Err: "line 4"},
	{Name: "durations", Text: "time,a\n3,1\n9,2\n4,3\n", Err: "--layout columns"},
	{Name: "durations settled", Text: "time,a\n3,1\n9,2\n4,3\n", Options: asColumns, Want: "a[1 2 3]", Note: "order of the file"},
	{Name: "missing time", Text: "time,a\n1,5\n,6\n", Err: "line 3: the row has values but no time"},
	{Name: "unknown times", Text: "month,a\nJan,5\nFeb,6\n", Err: "not a time in a known form"},
	{Name: "unknown times settled", Text: "month,a\nJan,5\nFeb,6\n", Options: asColumns, Want: "a[5 6]", Note: "order of the file"},
	{Name: "total row", Text: "date,a\n2026-01-01,5\nTotal,5\n", Err: `line 3, column 1: "Total" is not a time`},

	{Name: "blank line as a gap", Text: "1\n\n2\n\"\"\n3\n4\n\n", Want: "f[1 NaN 2 NaN 3 4]", Note: "gaps: 2, the first after line 1"},
	{Name: "double spacing", Text: "1\n\n2\n\n3\n", Want: "f[1 2 3]", Note: "spacing"},
	{Name: "CRCRLF", Text: "1\r\r\n2\r\r\n", Want: "f[1 2]"},
	{Name: "empty row as a gap", Text: "a,b\n1,2\n,\n\n4,3\n,\n", Want: "a[1 NaN 4] b[2 NaN 3]", Note: "gaps: 1"},
	{Name: "row of tabs as a gap", Text: "a\tb\n1\t2\n\t\n4\t3\n", Want: "a[1 NaN 4] b[2 NaN 3]", Note: "gaps: 1"},
	{Name: "names in brackets", Text: "[a],[b]\n1,2\n", Want: "[a][1] [b][2]"},
	{Name: "word before a value", Text: "about 1.5\n2\n", Want: "about 1.5[2]", Note: "taken for a header"},
}

func TestColumns(t *testing.T) { runCases(t, columnCases) }

var refusalCases = []fileCase{
	{Name: "empty", Text: "", Err: "no values"},
	{Name: "separators only", Text: ",,\n,,\n", Err: "no values"},
	{Name: "header only", Text: "time,a\n", Err: "line 1: no values follow the header"},
	{Name: "times only", Text: "2026-01-01\n2026-01-02\n", Err: "no column holds numbers"},
	{Name: "short row", Text: "a,b\n1,2\n3\n", Err: "line 3"},
	{Name: "open quote", Text: "a,b\n\"1,2\n", Err: "line 2: a quote"},
	{Name: "gzip", Text: "\x1f\x8b\x08", Err: "gzip"},
}

func TestRefusals(t *testing.T) { runCases(t, refusalCases) }

var longCases = []fileCase{
	{Name: "by time", Text: "time,name,value\n1,a,5\n1,b,7\n2,a,6\n2,b,8\n", Want: "a[5 6] b[7 8]", Note: `2 series, named by column "name"`},
	{
		Name: "old Grafana", Text: "sep=;\nSeries;Time;Value\na;2026-01-01T00:00:00.000Z;1,200.5\na;2026-01-01T00:01:00.000Z;null\n5xx;2026-01-01T00:00:00.000Z;3\n",
		Want: "a[1200.5 NaN] 5xx[3]", Note: "long form",
	},
	{Name: "one series", Text: "Series;Time;Value\ncpu;2026-01-01;1\ncpu;2026-01-02;2\n", Want: "cpu[1 2]"},
	{Name: "own times", Text: "time,host,v\n4,a,4\n1,b,7\n2,a,2\n1,a,1\n", Want: "a[1 2 NaN 4] b[7]", Note: `series "a": the newest row comes first`},
	{Name: "unknown name", Text: "time,city,v\n1,x,5\n1,y,7\n2,x,6\n2,y,8\n", Want: "x[5 6] y[7 8]", Note: "city"},
	{Name: "two keys", Text: "time,host,kind,v\n1,a,r,1\n1,a,w,2\n1,b,r,3\n2,a,r,4\n2,a,w,5\n2,b,r,6\n", Want: "a/r[1 4] a/w[2 5] b/r[3 6]", Note: "long"},
	{Name: "a state is no key", Text: "time,host,state,v\n1,a,up,1\n1,b,up,2\n2,a,down,3\n2,b,up,4\n", Want: "a[1 3] b[2 4]", Note: `"state" holds text`},
	{Name: "two values", Text: "time,host,u,v\n1,a,1,2\n1,b,3,\n", Want: "a/u[1] a/v[2] b/u[3]", Note: `"b/v" has no values`},
	{Name: "numeric id", Text: "id,time,v,class\n1,0,5,up\n1,1,6,up\n2,0,7,down\n2,1,8,down\n", Want: "1<up>[5 6] 2<down>[7 8]", Note: `"id"`},
	{Name: "numbered sensors", Text: "time,sensor,value\n1,1,5\n2,2,6\n3,1,7\n4,2,9\n", Want: "1[5 7] 2[6 9]", Note: "long"},
	{Name: "steps", Text: "name,step,v\na,1,6\na,0,5\nb,0,7\nb,1,8\n", Want: "a[5 6] b[7 8]", Note: "long"},
	{Name: "name like a gap", Text: "time,name,v\n1,NA,5\n1,EU,6\n", Want: "NA[5] EU[6]", Note: "long"},
	{Name: "no header", Text: "2026-01-01,a,5\n2026-01-01,b,7\n2026-01-02,a,6\n2026-01-02,b,8\n", Want: "a[5 6] b[7 8]", Note: "long"},
	{Name: "no header, name first", Text: "a,2026-01-01,5\nb,2026-01-01,7\na,2026-01-02,6\nb,2026-01-02,8\n", Want: "a[5 6] b[7 8]", Note: "long"},
	{Name: "despite columns", Text: "time,host,v\n1,a,5\n1,b,7\n2,a,6\n2,b,8\n", Options: asColumns, Want: "a[5 6] b[7 8]", Note: "long"},
	{Name: "label as columns", Text: "time,host,v\n1,a,5\n2,b,6\n", Options: asColumns, Want: "v[5 6]", Note: "left out"},
	{Name: "name or state", Text: "time,city,v\n1,x,5\n2,x,6\n3,y,7\n4,y,8\n", Err: "line 4: column \"city\" may name several series; pass --id-column city"},
	{Name: "name, as told", Text: "time,city,v\n1,x,5\n2,x,6\n3,y,7\n4,y,8\n", Options: asLong, Want: "x[5 6] y[7 8]", Note: "long"},
	{Name: "numeric key", Text: "time,unit,v\n1,7,5\n1,8,6\n2,7,5\n2,8,6\n", Err: "--layout long"},
	{Name: "numeric key, as told", Text: "time,unit,v\n1,7,5\n1,8,6\n2,7,4\n2,8,3\n", Options: asLong, Want: "7[5 4] 8[6 3]", Note: "long"},
	{Name: "id alone", Text: "id,v\n1,5\n1,6\n2,5\n2,6\n", Err: "--layout long"},
	{Name: "no times", Text: "city,v\na,5\na,6\nb,5\n", Err: "--layout long"},
	{Name: "no times, as told", Text: "city,v\na,5\nb,7\na,6\n", Options: asLong, Want: "a[5 6] b[7]", Note: "long"},
	{Name: "no name", Text: "time,host,v\n1,a,5\n1,,6\n1,b,7\n", Err: "line 3: the row has no name"},
	{Name: "ids clash", Text: "time,host,name,v\n1,a/b,c,5\n1,a,b/c,6\n", Err: `line 3: line 2 has a series "a/b/c" too`},
}

func TestLongForm(t *testing.T) { runCases(t, longCases) }

func TestGzippedTableReadsAlike(t *testing.T) { runGzipped(t, slices.Concat(layoutCases, longCases)) }

func FuzzTable(f *testing.F) {
	fuzzRead(f, slices.Concat(layoutCases, columnCases, longCases, refusalCases, preambleCases))
}
