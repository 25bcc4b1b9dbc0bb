package dataset_test

import (
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sdtw/sdtw/internal/dataset"
	"github.com/sdtw/sdtw/internal/dataset/text"
)

var (
	withPoint = dataset.Options{Decimal: text.Point}
	withComma = dataset.Options{Decimal: text.Comma}
)

var numberCases = []fileCase{
	{Name: "gaps", Text: "1,NaN,na,N/A,null,None,?,-,,2\n", Want: "f[1 NaN NaN NaN NaN NaN NaN NaN NaN 2]"},
	{Name: "lone decimal commas", Text: "v\n1,5\n2\n", Want: "v[1.5 2]", Note: "decimal commas"},
	{Name: "bare decimal commas", Text: "1,5\n2,25\n", Options: withComma, Want: "f[1.5 2.25]"},
	{Name: "comma in doubt", Text: "a;b\n1,500;2\n", Err: `line 2: the comma in "1,500" may mark decimals or thousands; pass --decimal`},
	{Name: "comma settled by another", Text: "a;b\n1,500;0,250\n", Want: "a[1.5] b[0.25]"},
	{Name: "comma groups", Text: "a,b\n\"1,500\",\"1,234.5\"\n", Options: withPoint, Want: "a[1500] b[1234.5]"},
	{Name: "point in doubt", Text: "a;b\n1.500;2\n", Err: "--decimal"},
	{Name: "point groups", Text: "a;b\n1.500;1.234,5\n", Options: withComma, Want: "a[1500] b[1234.5]"},
	{Name: "point against the flag", Text: "a;b\n1.5;2\n", Options: withComma, Err: "against --decimal comma"},
	{Name: "both marks", Text: "a;b\n1.5;2,5\n", Err: `"2,5" suggests a decimal comma, but "1.5" on line 2 a decimal point; pass --decimal`},
	{Name: "points settled by a comma", Text: "a;b\n1.500;2,5\n", Want: "a[1500] b[2.5]", Note: `the point in "1.500" on line 2 is taken to group thousands`},
	{Name: "commas settled later", Text: "v\n\"1,500\"\n\"1,234,567\"\n", Want: "v[1500 1.234567e+06]", Note: "thousands"},
	{Name: "groups and decimals", Text: "a,b\n\"1,234.5\",\"-2,000.25\"\n", Want: "a[1234.5] b[-2000.25]"},
	{Name: "spaces group", Text: "a;b;c\n1 234,5;−12\u00a0000;1'000'000\n", Want: "a[1234.5] b[-12000] c[1e+06]"},
	{Name: "bad groups", Text: "a;b\n1,23,4;1\n", Err: "line 2, column 1"},
	{Name: "an address settles nothing", Text: "a;ip\n1.500;10.100.200.123\n", Err: "--decimal"},
	{Name: "percent", Text: "time,a,b\n1,5%,$2\n2,0,-$3.5\n", Want: "a[5 0] b[2 -3.5]", Note: `"5%" as 5`},
	{Name: "scaled bytes", Text: "time,a\n1,512 MiB\n2,1.5 GiB\n3,2 kB\n", Want: "a[5.36870912e+08 1.610612736e+09 2000]", Note: "base unit"},
	{Name: "scaled times", Text: "mean latency\n5 ms\n1.5 s\n2 mins\n250 µs\n", Want: "mean latency[0.005 1.5 120 0.00025]", Note: `"5 ms" as 0.005`},
	{Name: "scaled counts", Text: "time,a,b\n1,900,5 req/s\n2,1.5 K,2K req/s\n3,2 Mil,7 req/s\n", Want: "a[900 1500 2e+06] b[5 2000 7]", Note: "units"},
	{Name: "mixed units", Text: "time,a\n1,5 km\n2,5 miles\n", Err: `line 3, column 2: "5 miles" is not in the unit`},
	{Name: "unit lost", Text: "time,a\n1,5 ms\n2,5\n", Err: "line 3"},
	{Name: "unit gained", Text: "time,a\n1,0.5\n2,5%\n", Err: "line 3"},
	{Name: "trailing minus", Text: "time,a\n1,5 -\n", Err: "line 2"},
	{Name: "brackets", Text: "time,a\n1,($5)\n", Err: "line 2"},
	{Name: "units without a header", Text: "5 ms\n6 ms\n", Err: "line 1"},
	{Name: "unquoted decimal commas", Text: "a,b\n1,5,2,5\n", Err: "line 2: the first row has 2 cells, but this one has 4"},
	{Name: "infinity", Text: "inf\n1\n", Err: `line 1, column 1: "inf" is not a plain, finite number`},
	{Name: "overflow", Text: "1e999\n1\n", Err: "finite"},
	{Name: "spreadsheet error first", Text: "#DIV/0!\n1\n", Err: "line 1"},
	{Name: "wide digits first", Text: "１．５\n1\n", Err: "line 1"},
	{Name: "Go notation", Text: "1\n0x10\n", Err: "line 2"},
	{Name: "word first", Text: "a;b\noops;1\n2,5;1\n", Err: `line 2: "oops" is text`},
	{Name: "word later", Text: "a,b\n1,2\n3,oops\n", Err: `line 3, column 2: "oops" is not a number`},
}

func TestNumbers(t *testing.T) { runCases(t, numberCases) }

var encodingCases = []fileCase{
	{Name: "guessed", Text: "time,host,v\n1,a,1\n1,\x80\xe9,2\n", Want: "a[1] €é[2]", Note: "line 3 is not UTF-8"},
	{Name: "Cyrillic", Text: "\xf6\xef\n1\n", Options: dataset.Options{Encoding: "CP1251"}, Want: "цп[1]"},
	{Name: "Latin-2", Text: "\xb3\n1\n", Options: dataset.Options{Encoding: "iso-8859-2"}, Want: "ł[1]"},
	{Name: "DOS", Text: "\x82\n1\n", Options: dataset.Options{Encoding: "cp850"}, Want: "é[1]"},
	{Name: "Japanese", Text: "\x93\xfa\x96\x7b\n1\n", Options: dataset.Options{Encoding: "shift_jis"}, Want: "日本[1]"},
	{Name: "mark outranks the flag", Text: "\ufeffé\n1\n", Options: dataset.Options{Encoding: "windows-1251"}, Want: "é[1]"},
	{Name: "binary", Text: "\x00\x00\x01\x02", Err: "binary"},
}

func TestEncodings(t *testing.T) { runCases(t, encodingCases) }

func TestLineEndsSplitAcrossReads(t *testing.T) {
	input := strings.Repeat("1\r\n2\r\r\n3\r4\n", 100)
	set, err := dataset.Read("-", dataset.Options{Stdin: iotest.OneByteReader(strings.NewReader(input))})
	if want := "stdin[" + strings.TrimSpace(strings.Repeat("1 2 3 4 ", 100)) + "]"; err != nil || describe(set) != want {
		t.Errorf("got %s, %v", describe(set), err)
	}
}

func FuzzText(f *testing.F) { fuzzRead(f, slices.Concat(numberCases, encodingCases)) }
