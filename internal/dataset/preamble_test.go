package dataset_test

import "testing"

var preambleCases = []fileCase{
	{Name: "title", Text: "My report\n\ntime,cpu load\n1,2\n", Want: "cpu load[2]", Note: `starts on line 3; "My report"`},
	{Name: "padded title", Text: "Report,,\n,,\ntime,a,b\n1,2,3\n", Want: "a[2] b[3]", Note: "starts on line 3"},
	{Name: "title with a comma", Text: "Sales, by day\ndate;a\n2026-01-01;2,5\n", Want: "a[2.5]", Note: "starts on line 2"},
	{Name: "title as wide as the table", Text: "Sales, by day\ndate,a\n2026-01-01,2\n", Want: "a[2]", Note: "starts on line 2"},
	{Name: "details", Text: "Exported,2026-01-01\nRows,2\n\ntime,a\n1,5\n2,6\n", Want: "a[5 6]", Note: "starts on line 4"},
	{Name: "title after the hint", Text: "sep=;\nReport\na;b\n1;2\n", Want: "a[1] b[2]", Note: "starts on line 3"},
	{Name: "hint saved again", Text: "sep=;;;\na;b\n1;2\n", Want: "a[1] b[2]"},
	{Name: "hint alone", Text: "sep=;\n", Err: "no values"},
	{Name: "title over a lone column", Text: "My report\n\nv\n1\n2\n", Want: "v[1 2]", Note: "starts on line 3"},
	{Name: "title over pandas", Text: "Report\n,0,1\n0,5,7\n1,6,8\n", Want: "0[5 6] 1[7 8]", Note: "starts on line 2"},
	{Name: "title over UCR", Text: "Report\n1\t2\t3\n2\t4\t5\n", Options: asUCR, Want: "f/1<1>[2 3] f/2<2>[4 5]", Note: "starts on line 2"},
	{Name: "comment as wide as the table", Text: "# by me\n1 2 3\n4 5 6\n", Options: asRows, Want: "f/1[1 2 3] f/2[4 5 6]", Note: "starts on line 2"},
	{Name: "header as a comment", Text: "# time v\n1 5\n2 6\n", Want: "v[5 6]"},
	{Name: "units row", Text: "time,a,b\ns,V,A\n1,5,6\n", Want: "a[5] b[6]", Note: "line 2 is taken for the units"},
	{Name: "dashes for units", Text: "time,a\n,-\n1,5\n", Want: "a[5]"},
	{Name: "comments over UCR", Text: "# Exported: 2015-05-22\n# Source: x\n1\t2\n2\t3\n", Options: asUCR, Want: "f/1<1>[2] f/2<2>[3]", Note: "starts on line 3"},
	{Name: "word beside the first value", Text: "load\nabout 1.5\n2\n", Err: `line 2: "about 1.5" is text`},
	{Name: "comment over JSON", Text: "// note\n{\"values\":[1]}\n", Err: `line 1: "// note" stands above JSON`},
	{Name: "wrapped name", Text: "time,\"cpu\r\n\"\"load\"\"\"\r\n1,5\r\nx,6\r\n", Err: "line 4"},
	{Name: "wrapped cells", Text: "\"cpu\nload\"\tnote\n1\t\"a\nb\"\n2\t\"a\nb\"\n", Want: "cpu load[1 2]", Note: `"note" holds text`},
	{Name: "bare bars first", Text: "|\n1|2\n3|5\n", Options: asColumns, Want: "f/1[1 3] f/2[2 5]"},
	{Name: "inches", Text: "time,5\" pipe\n1,5\n2,6\n", Want: `5" pipe[5 6]`},
	{Name: "group row", Text: ",Group,\ntime,a,b\n1,5,6\n", Want: "a[5] b[6]", Note: "starts on line 2"},
	{Name: "two headers", Text: "a,b\nx,y\n1,2\n", Want: "a[1] b[2]", Note: "line 2 is taken for the units or further names"},
	{Name: "header again", Text: "time,a\n1,5\ntime,a\n2,6\n", Want: "a[5 6]", Note: "line 3 is a comment or the header again"},
	{Name: "header again without times", Text: "a,b\n1,5\na,b\n2,6\n", Err: "line 3"},
	{Name: "long header again", Text: "name,time,v\na,1,5\nname,time,v\nb,2,6\n", Want: "a[5] b[6]", Note: "header again"},
	{Name: "words among values", Text: "host,v\na,5\nb,oops\nc,6\n", Err: "line 3"},
	{Name: "quoted numbers as names", Text: "\"200\",\"500\"\n1,2\n", Want: "200[1] 500[2]"},
	{Name: "channels", Text: "a/1,a/2\n1,3\n2,4\n", Want: "a[1 2][3 4]", Note: "channels"},
	{Name: "channels as series", Text: "a/1,a/2\n1,3\n2,4\n", Options: asColumns, Want: "a/1[1 2] a/2[3 4]"},
}

func TestPreambles(t *testing.T) { runCases(t, preambleCases) }
