package dataset

import "testing"

var preambleCases = []fileCase{
	{name: "title", text: "My report\n\ntime,cpu load\n1,2\n", want: "cpu load[2]", note: `starts on line 3; "My report"`},
	{name: "padded title", text: "Report,,\n,,\ntime,a,b\n1,2,3\n", want: "a[2] b[3]", note: "starts on line 3"},
	{name: "title with a comma", text: "Sales, by day\ndate;a\n2026-01-01;2,5\n", want: "a[2.5]", note: "starts on line 2"},
	{name: "title as wide as the table", text: "Sales, by day\ndate,a\n2026-01-01,2\n", want: "a[2]", note: "starts on line 2"},
	{name: "details", text: "Exported,2026-01-01\nRows,2\n\ntime,a\n1,5\n2,6\n", want: "a[5 6]", note: "starts on line 4"},
	{name: "title after the hint", text: "sep=;\nReport\na;b\n1;2\n", want: "a[1] b[2]", note: "starts on line 3"},
	{name: "hint saved again", text: "sep=;;;\na;b\n1;2\n", want: "a[1] b[2]"},
	{name: "hint alone", text: "sep=;\n", err: "no values"},
	{name: "title over a lone column", text: "My report\n\nv\n1\n2\n", want: "v[1 2]", note: "starts on line 3"},
	{name: "title over pandas", text: "Report\n,0,1\n0,5,7\n1,6,8\n", want: "0[5 6] 1[7 8]", note: "starts on line 2"},
	{name: "title over UCR", text: "Report\n1\t2\t3\n2\t4\t5\n", Options: asUCR, want: "f/1<1>[2 3] f/2<2>[4 5]", note: "starts on line 2"},
	{name: "comment as wide as the table", text: "# by me\n1 2 3\n4 5 6\n", Options: asRows, want: "f/1[1 2 3] f/2[4 5 6]", note: "starts on line 2"},
	{name: "header as a comment", text: "# time v\n1 5\n2 6\n", want: "v[5 6]"},
	{name: "units row", text: "time,a,b\ns,V,A\n1,5,6\n", want: "a[5] b[6]", note: "line 2 is taken for the units"},
	{name: "dashes for units", text: "time,a\n,-\n1,5\n", want: "a[5]"},
	{name: "comments over UCR", text: "# Exported: 2015-05-22\n# Source: x\n1\t2\n2\t3\n", Options: asUCR, want: "f/1<1>[2] f/2<2>[3]", note: "starts on line 3"},
	{name: "word beside the first value", text: "load\nabout 1.5\n2\n", err: `line 2: "about 1.5" is text`},
	{name: "comment over JSON", text: "// note\n{\"values\":[1]}\n", err: `line 1: "// note" stands above JSON`},
	{name: "wrapped name", text: "time,\"cpu\r\n\"\"load\"\"\"\r\n1,5\r\nx,6\r\n", err: "line 4"},
	{name: "wrapped cells", text: "\"cpu\nload\"\tnote\n1\t\"a\nb\"\n2\t\"a\nb\"\n", want: "cpu load[1 2]", note: `"note" holds text`},
	{name: "bare bars first", text: "|\n1|2\n3|5\n", Options: asColumns, want: "f/1[1 3] f/2[2 5]"},
	{name: "inches", text: "time,5\" pipe\n1,5\n2,6\n", want: `5" pipe[5 6]`},
	{name: "group row", text: ",Group,\ntime,a,b\n1,5,6\n", want: "a[5] b[6]", note: "starts on line 2"},
	{name: "two headers", text: "a,b\nx,y\n1,2\n", err: "second header"},
	{name: "header again", text: "time,a\n1,5\ntime,a\n2,6\n", err: "line 3"},
	{name: "long header again", text: "name,time,v\na,1,5\nname,time,v\nb,2,6\n", err: "line 3"},
	{name: "words among values", text: "host,v\na,5\nb,oops\nc,6\n", err: "line 3"},
	{name: "quoted numbers as names", text: "\"200\",\"500\"\n1,2\n", want: "200[1] 500[2]"},
	{name: "channels", text: "a/1,a/2\n1,3\n2,4\n", want: "a[1 2][3 4]", note: "channels"},
	{name: "channels as series", text: "a/1,a/2\n1,3\n2,4\n", Options: asColumns, want: "a/1[1 2] a/2[3 4]"},
}

func TestPreambles(t *testing.T) { runCases(t, preambleCases) }

var encodingCases = []fileCase{
	{name: "guessed", text: "time,host,v\n1,a,1\n1,\x80\xe9,2\n", want: "a[1] €é[2]", note: "line 3 is not UTF-8"},
	{name: "Cyrillic", text: "\xf6\xef\n1\n", Options: Options{Encoding: "CP1251"}, want: "цп[1]"},
	{name: "Latin-2", text: "\xb3\n1\n", Options: Options{Encoding: "iso-8859-2"}, want: "ł[1]"},
	{name: "DOS", text: "\x82\n1\n", Options: Options{Encoding: "cp850"}, want: "é[1]"},
	{name: "Japanese", text: "\x93\xfa\x96\x7b\n1\n", Options: Options{Encoding: "shift_jis"}, want: "日本[1]"},
	{name: "mark outranks the flag", text: "\ufeffé\n1\n", Options: Options{Encoding: "windows-1251"}, want: "é[1]"},
	{name: "binary", text: "\x00\x00\x01\x02", err: "binary"},
}

func TestEncodings(t *testing.T) { runCases(t, encodingCases) }
