package dataset

import "testing"

const arffHead = "% about, this\n@RELATION 'a, b'\n@attribute att1 numeric\n@ATTRIBUTE 'att2' REAL\n@attribute kind{up, 'way down'}\n@data\n"

var arffCases = []fileCase{
	{name: "rows", text: arffHead + "1,?,up\n% more\n 3 , 4e0 ,'way down'\n5,6,?\n", want: "f/1<up>[1 NaN] f/2<way down>[3 4] f/3[5 6]"},
	{name: "sparse", text: arffHead + "{1 5, 2 \"way down\"}\n{}\n", want: "f/1<way down>[0 5] f/2<up>[0 0]"},
	{name: "numeric target", text: "@relation r\n@attribute id integer\n@attribute t1 real\n@attribute t2 real\n@attribute target real\n@data\n9,1,2,0.5\n", want: "f/1<0.5>[1 2]", note: `"id" is left out`},
	{
		name: "channels", want: "f/1<a>[1 2][3 NaN]",
		text: "@relation r\n@attribute x relational\n@attribute t1 real\n@attribute t2 real\n@end x\n@attribute c {a}\n@data\n'1,2\\n3,?',a\n",
	},
	{
		name: "dates", want: "sales[1 2]", note: "reversed",
		text: "@relation r\n@attribute sales real\n@attribute on date 'dd/MM/yyyy'\n@data\n2,'01/02/2026'\n1,'02/01/2026'\n",
	},
	{name: "one attribute", text: "@relation r\n@attribute v real\n@data\n1\n%\n\n2\n", want: "v[1 2]"},
	{name: "rows or columns", text: "@relation r\n@attribute a real\n@attribute b real\n@data\n1,2\n", err: "line 4: either each row or each attribute"},
	{name: "as columns", text: arffHead + "1,2,up\n4,3,up\n", Options: asColumns, want: "att1[1 4] att2[2 3]", note: `"kind" holds text`},
	{name: "short row", text: arffHead + "1,up\n", err: "line 7: 2 values for 3 attributes"},
	{name: "word", text: arffHead + "1,x,up\n", err: "line 7, column 2"},
	{name: "unlisted class", text: arffHead + "1,2,3\n", err: `the class "3"`},
	{name: "open quote", text: arffHead + "1,2,'up\n", err: "line 7: a quote"},
	{name: "sparse index", text: arffHead + "{3 1}\n", err: "line 7: a sparse row"},
	{name: "no attributes", text: "@relation r\n@data\n1,2\n", err: "line 2: expected @attribute"},
	{name: "unknown type", text: "@relation r\n@attribute a complex\n", err: `line 2: "complex"`},
}

func TestARFF(t *testing.T) { runCases(t, arffCases) }
