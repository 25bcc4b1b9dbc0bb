package dataset

import (
	"testing"

	"golang.org/x/text/encoding/unicode"
)

var (
	asColumns = Options{Layout: Columns}
	asRows    = Options{Layout: Rows}
	asLong    = Options{Layout: Long}
	asUCR     = Options{Layout: UCR}
	withPoint = Options{Decimal: Point}
	withComma = Options{Decimal: Comma}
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
		cases = append(cases, fileCase{name: name, text: text, want: "cpu load[0.5 NaN] é[-2 3]"})
		if name == "code page" {
			cases[len(cases)-1].note = "line 1 is not UTF-8 and is read as Windows-1252; pass --encoding"
		}
	}
	runCases(t, cases)
}

var layoutCases = []fileCase{
	{name: "lone column", text: "1\n2\n4\n", want: "f[1 2 4]"},
	{name: "lone row", text: "1,2,4\n", want: "f[1 2 4]"},
	{name: "lone row with spaces", text: " 1  2 4", want: "f[1 2 4]"},
	{name: "lone named row", text: "cpu,1,2,4\n", want: "cpu[1 2 4]"},
	{name: "lone value", text: "7", want: "f[7]"},
	{name: "lone column with header", text: "cpu load\n1\n2\n", want: "cpu load[1 2]"},
	{name: "lone column despite ucr", text: "1\n2\n", Options: asUCR, want: "f[1 2]"},
	{name: "lone column despite rows", text: "1\n2\n", Options: asRows, want: "f[1 2]"},
	{name: "lone row despite columns", text: "1,2\n", Options: asColumns, want: "f[1 2]"},
	{name: "times and a lone column", text: "2026-01-01,5\n2026-01-02,6\n", want: "f[5 6]"},
	{name: "bare table", text: "\n1,2,3\n4,5,6\n", err: "line 2: a table without a header is ambiguous; pass --layout"},
	{name: "bare pairs", text: "1,5\n2,25\n", err: "--decimal comma"},
	{name: "bare table as columns", text: "1,2\n4,5\n", Options: asColumns, want: "f/1[1 4] f/2[2 5]"},
	{name: "bare table as rows", text: "1,,3\n\n4,5,\n", Options: asRows, want: "f/1[1 NaN 3] f/2[4 5]"},
	{name: "numbered header", text: "0,1,2\n4,5,6\n", Options: asRows, want: "f/1[0 1 2] f/2[4 5 6]", note: "counts from 0"},
	{name: "names like numbers", text: "5xx,4xx\n1,2\n", want: "5xx[1] 4xx[2]"},
	{name: "name like a gap", text: "NA,EU\n1,2\n", want: "NA[1] EU[2]"},
	{name: "quotes in a name", text: "\"a,\"\"b\"\"\",c\n1,2\n", want: `a,"b"[1] c[2]`},
	{name: "repeated name", text: "a,a\n1,2\n", err: `line 1: two columns are named "a"`},

	{name: "named rows", text: "a,1,2\nb,3,4\n", Options: asRows, want: "a[1 2] b[3 4]"},
	{name: "named rows unasked", text: "a,1,2\nb,3,4\n", err: "--layout"},
	{name: "named rows as columns", text: "a,1,2\nb,3,4\n", Options: asColumns, err: "whether this row is a header"},
	{name: "rows under a header", text: "name,1,2\na,5,6\n", Options: asRows, want: "a[5 6]", note: "line 1 is taken for a header"},
	{name: "rows under a header unasked", text: "name,t1,t2\na,5,6\nb,7,8\n", err: "--layout rows"},
	{name: "rows from pandas", text: ",0,1\n0,5,6\n1,7,8\n", Options: asRows, want: "0[5 6] 1[7 8]", note: "header"},
	{name: "rows with a class", text: "t1,t2,label\n5,6,1\n7,8,2\n", Options: asRows, want: "f/1<1>[5 6] f/2<2>[7 8]", note: "header"},
	{name: "rows newest first", text: "host,2026-01-02,2026-01-01\na,5,6\n", Options: asRows, want: "a[6 5]", note: "reversed"},
	{name: "repeated row name", text: "a,1\na,2\n", Options: asRows, err: `line 2: line 1 has the name "a"`},

	{name: "ucr", file: "S_TRAIN.tsv", text: "1\t0.5\tNaN\t2\tNaN\n\n-1\t3\t4\n", want: "S_TRAIN/1<1>[0.5 NaN 2 NaN] S_TRAIN/2<-1>[3 4]"},
	{name: "ucr with spaces", file: "S_TEST", text: "  2.0000000e+00  -6.5e-01  1\n", want: "S_TEST/1<2>[-0.65 1]"},
	{name: "ucr by flag", text: "up,1,2\nup,3,4\n", Options: asUCR, want: "f/1<up>[1 2] f/2<up>[3 4]"},
	{name: "ucr overridden", file: "S_TEST.csv", text: "1,2\n3,5\n", Options: asRows, want: "S_TEST/1[1 2] S_TEST/2[3 5]"},
	{name: "ucr name with a header", file: "S_TEST.csv", text: "a,b\n1,2\n", err: "--layout overrides"},
	{name: "ucr name with dates", file: "S_TEST.csv", text: "2026-01-01,1\n2026-01-02,2\n", err: "not a class"},
	{name: "ucr needs capitals", file: "load_test.csv", text: "1,2\n3,4\n", err: "ambiguous"},
	{name: "ucr without values", file: "S_TEST", text: "1,2\n3\n", err: "line 2: no values"},
}

func TestLayouts(t *testing.T) { runCases(t, layoutCases) }

var columnCases = []fileCase{
	{name: "pandas index", text: ",a\n0,5\n1,6\n", want: "a[5 6]", note: "column 1 is taken for a time or an index"},
	{name: "pandas without names", text: ",0,1\n0,5,7\n1,6,8\n", want: "0[5 6] 1[7 8]", note: "index"},
	{name: "time with a unit", text: "Time (s),a\n0,5\n0.1,6\n", want: "a[5 6]"},
	{name: "counter", text: "x,y\n0,5\n1,7\n2,6\n", want: "y[5 7 6]", note: "index"},
	{name: "coordinates", text: "x,y\n3,5\n1,7\n2,6\n", want: "x[3 1 2] y[5 7 6]"},
	{name: "names near time", text: "date,response_time,T,index\n2026-01-01,3,9,70\n2026-01-02,1,8,60\n", want: "response_time[3 1] T[9 8] index[70 60]"},
	{name: "ramp", text: "a,b\n1,5\n2,7\n3,6\n", want: "a[1 2 3] b[5 7 6]", note: "rises evenly"},
	{name: "even Unix times", text: "at,a\n1700000000,5\n1700000060,7\n1700000120,6\n", want: "a[5 7 6]", note: "time"},
	{name: "uneven Unix times", text: "at,a\n1700000000,5\n1700000063,7\n1700000120,6\n", err: "may hold Unix times"},
	{name: "year and quarter", text: "year,quarter,a\n2025,4,5\n2026,1,6\n", want: "a[5 6]", note: "several columns"},
	{name: "class", text: "time,a,label\n1,5,0\n2,6,1\n", want: "a[5 6]", note: `"label"`},
	{name: "text", text: "time,a,state\n1,5,ok\n2,6,bad\n", want: "a[5 6]", note: `"state" holds text`},
	{name: "empty column", text: "a,b\n1,\n2,\n", want: "a[1 2]", note: `"b" has no values`},

	{name: "newest first", text: "date,a\n2026-01-03,3\n2026-01-02,2\n2026-01-01,1\n", want: "a[1 2 3]", note: "reversed"},
	{name: "unordered", text: "date,a\n2026-01-02,2\n2026-01-03,3\n2026-01-01,1\n", want: "a[1 2 3]", note: "line 4, so the rows are sorted"},
	{name: "zones", text: "time,a\n2026-10-25T02:30+02:00,1\n2026-10-25T02:00+01:00,2\n", want: "a[1 2]"},
	{name: "twelve hours", text: "time,a\n1/2/2026 11:00 AM,1\n1/2/2026 1:00 PM,2\n", want: "a[1 2]"},
	{name: "month first", text: "date,a\n1/31/2026,1\n2/1/2026,2\n2/2/2026,3\n", want: "a[1 2 3]"},
	{name: "day first", text: "date,a\n01/02/2026,2\n31/01/2026,1\n", want: "a[1 2]", note: "reversed"},
	{name: "day or month", text: "date,a\n01/02/2026,1\n01/01/2026,2\n03/01/2026,3\n", err: "either day or month"},
	{name: "date and clock", text: "d,c,a\n2026-01-02,00:00,3\n2026-01-01,23:00,2\n2026-01-01,22:00,1\n", want: "a[1 2 3]", note: "reversed"},
	{name: "past midnight", text: "time,a\n23:58,1\n23:59,2\n00:00,3\n", err: "line 4"},
	{name: "durations", text: "time,a\n3,1\n9,2\n4,3\n", err: "--layout columns"},
	{name: "durations settled", text: "time,a\n3,1\n9,2\n4,3\n", Options: asColumns, want: "a[1 2 3]", note: "order of the file"},
	{name: "missing time", text: "time,a\n1,5\n,6\n", err: "line 3: the row has values but no time"},
	{name: "unknown times", text: "month,a\nJan,5\nFeb,6\n", err: "not a time in a known form"},
	{name: "unknown times settled", text: "month,a\nJan,5\nFeb,6\n", Options: asColumns, want: "a[5 6]", note: "order of the file"},
	{name: "total row", text: "date,a\n2026-01-01,5\nTotal,5\n", err: `line 3, column 1: "Total" is not a time`},

	{name: "blank line as a gap", text: "1\n\n2\n\"\"\n3\n4\n\n", want: "f[1 NaN 2 NaN 3 4]", note: "gaps: 2, the first after line 1"},
	{name: "double spacing", text: "1\n\n2\n\n3\n", want: "f[1 2 3]", note: "spacing"},
	{name: "CRCRLF", text: "1\r\r\n2\r\r\n", want: "f[1 2]"},
	{name: "empty row as a gap", text: "a,b\n1,2\n,\n\n4,3\n,\n", want: "a[1 NaN 4] b[2 NaN 3]", note: "gaps: 1"},
	{name: "row of tabs as a gap", text: "a\tb\n1\t2\n\t\n4\t3\n", want: "a[1 NaN 4] b[2 NaN 3]", note: "gaps: 1"},
	{name: "names in brackets", text: "[a],[b]\n1,2\n", want: "[a][1] [b][2]"},
	{name: "word before a value", text: "about 1.5\n2\n", want: "about 1.5[2]", note: "taken for a header"},
}

func TestColumns(t *testing.T) { runCases(t, columnCases) }

var numberCases = []fileCase{
	{name: "gaps", text: "1,NaN,na,N/A,null,None,?,-,,2\n", want: "f[1 NaN NaN NaN NaN NaN NaN NaN NaN 2]"},
	{name: "lone decimal commas", text: "v\n1,5\n2\n", want: "v[1.5 2]", note: "decimal commas"},
	{name: "bare decimal commas", text: "1,5\n2,25\n", Options: withComma, want: "f[1.5 2.25]"},
	{name: "comma in doubt", text: "a;b\n1,500;2\n", err: `line 2: the comma in "1,500" may mark decimals or thousands; pass --decimal`},
	{name: "comma settled by another", text: "a;b\n1,500;0,250\n", want: "a[1.5] b[0.25]"},
	{name: "comma groups", text: "a,b\n\"1,500\",\"1,234.5\"\n", Options: withPoint, want: "a[1500] b[1234.5]"},
	{name: "point in doubt", text: "a;b\n1.500;2\n", err: "--decimal"},
	{name: "point groups", text: "a;b\n1.500;1.234,5\n", Options: withComma, want: "a[1500] b[1234.5]"},
	{name: "point against the flag", text: "a;b\n1.5;2\n", Options: withComma, err: "against --decimal comma"},
	{name: "both marks", text: "a;b\n1.5;2,5\n", err: `"2,5" suggests a decimal comma, but "1.5" on line 2 a decimal point; pass --decimal`},
	{name: "points settled by a comma", text: "a;b\n1.500;2,5\n", want: "a[1500] b[2.5]", note: `the point in "1.500" on line 2 is taken to group thousands`},
	{name: "commas settled later", text: "v\n\"1,500\"\n\"1,234,567\"\n", want: "v[1500 1.234567e+06]", note: "thousands"},
	{name: "groups and decimals", text: "a,b\n\"1,234.5\",\"-2,000.25\"\n", want: "a[1234.5] b[-2000.25]"},
	{name: "spaces group", text: "a;b;c\n1 234,5;−12\u00a0000;1'000'000\n", want: "a[1234.5] b[-12000] c[1e+06]"},
	{name: "bad groups", text: "a;b\n1,23,4;1\n", err: "line 2, column 1"},
	{name: "an address settles nothing", text: "a;ip\n1.500;10.100.200.123\n", err: "--decimal"},
	{name: "percent", text: "time,a,b\n1,5%,$2\n2,0,-$3.5\n", want: "a[5 0] b[2 -3.5]", note: `"5%" as 5`},
	{name: "scaled bytes", text: "time,a\n1,512 MiB\n2,1.5 GiB\n3,2 kB\n", want: "a[5.36870912e+08 1.610612736e+09 2000]", note: "base unit"},
	{name: "scaled times", text: "mean latency\n5 ms\n1.5 s\n2 mins\n250 µs\n", want: "mean latency[0.005 1.5 120 0.00025]", note: `"5 ms" as 0.005`},
	{name: "scaled counts", text: "time,a,b\n1,900,5 req/s\n2,1.5 K,2K req/s\n3,2 Mil,7 req/s\n", want: "a[900 1500 2e+06] b[5 2000 7]", note: "units"},
	{name: "mixed units", text: "time,a\n1,5 km\n2,5 miles\n", err: `line 3, column 2: "5 miles" is not in the unit`},
	{name: "unit lost", text: "time,a\n1,5 ms\n2,5\n", err: "line 3"},
	{name: "unit gained", text: "time,a\n1,0.5\n2,5%\n", err: "line 3"},
	{name: "trailing minus", text: "time,a\n1,5 -\n", err: "line 2"},
	{name: "brackets", text: "time,a\n1,($5)\n", err: "line 2"},
	{name: "units without a header", text: "5 ms\n6 ms\n", err: "line 1"},
	{name: "unquoted decimal commas", text: "a,b\n1,5,2,5\n", err: "line 2: the first row has 2 cells, but this one has 4"},
	{name: "infinity", text: "inf\n1\n", err: `line 1, column 1: "inf" is not a plain, finite number`},
	{name: "overflow", text: "1e999\n1\n", err: "finite"},
	{name: "spreadsheet error first", text: "#DIV/0!\n1\n", err: "line 1"},
	{name: "wide digits first", text: "１．５\n1\n", err: "line 1"},
	{name: "Go notation", text: "1\n0x10\n", err: "line 2"},
	{name: "word first", text: "a;b\noops;1\n2,5;1\n", err: `line 2: "oops" is text`},
	{name: "word later", text: "a,b\n1,2\n3,oops\n", err: `line 3, column 2: "oops" is not a number`},
}

func TestNumbers(t *testing.T) { runCases(t, numberCases) }

var refusalCases = []fileCase{
	{name: "empty", text: "", err: "no values"},
	{name: "separators only", text: ",,\n,,\n", err: "no values"},
	{name: "header only", text: "time,a\n", err: "line 1: no values follow the header"},
	{name: "times only", text: "2026-01-01\n2026-01-02\n", err: "no column holds numbers"},
	{name: "short row", text: "a,b\n1,2\n3\n", err: "line 3"},
	{name: "open quote", text: "a,b\n\"1,2\n", err: "line 2: a quote"},
	{name: "gzip", text: "\x1f\x8b\x08", err: "gzip"},
}

func TestRefusals(t *testing.T) { runCases(t, refusalCases) }
