package dataset_test

import "testing"

const arffHead = "% about, this\n@RELATION 'a, b'\n@attribute att1 numeric\n@ATTRIBUTE 'att2' REAL\n@attribute kind{up, 'way down'}\n@data\n"

var arffCases = []fileCase{
	{Name: "rows", Text: arffHead + "1,?,up\n% more\n 3 , 4e0 ,'way down'\n5,6,?\n", Want: "f/1<up>[1 NaN] f/2<way down>[3 4] f/3[5 6]"},
	{Name: "sparse", Text: arffHead + "{1 5, 2 \"way down\"}\n{}\n", Want: "f/1<way down>[0 5] f/2<up>[0 0]"},
	{Name: "numeric target", Text: "@relation r\n@attribute id integer\n@attribute t1 real\n@attribute t2 real\n@attribute target real\n@data\n9,1,2,0.5\n", Want: "f/1<0.5>[1 2]", Note: `"id" is left out`},
	{
		Name: "channels", Want: "f/1<a>[1 2][3 NaN]",
		Text: "@relation r\n@attribute x relational\n@attribute t1 real\n@attribute t2 real\n@end x\n@attribute c {a}\n@data\n'1,2\\n3,?',a\n",
	},
	{
		Name: "dates", Want: "sales[1 2]", Note: "reversed",
		Text: "@relation r\n@attribute sales real\n@attribute on date 'dd/MM/yyyy'\n@data\n2,'01/02/2026'\n1,'02/01/2026'\n",
	},
	{Name: "one attribute", Text: "@relation r\n@attribute v real\n@data\n1\n%\n\n2\n", Want: "v[1 2]"},
	{Name: "rows or columns", Text: "@relation r\n@attribute a real\n@attribute b real\n@data\n1,2\n", Err: "line 4: either each row or each attribute"},
	{Name: "as columns", Text: arffHead + "1,2,up\n4,3,up\n", Options: asColumns, Want: "att1[1 4] att2[2 3]", Note: `"kind" holds text`},
	{Name: "short row", Text: arffHead + "1,up\n", Err: "line 7: 2 values for 3 attributes"},
	{Name: "word", Text: arffHead + "1,x,up\n", Err: "line 7, column 2"},
	{Name: "unlisted class", Text: arffHead + "1,2,3\n", Err: `the class "3"`},
	{Name: "open quote", Text: arffHead + "1,2,'up\n", Err: "line 7: a quote"},
	{Name: "sparse index", Text: arffHead + "{3 1}\n", Err: "line 7: a sparse row"},
	{Name: "no attributes", Text: "@relation r\n@data\n1,2\n", Err: "line 2: expected @attribute"},
	{Name: "unknown type", Text: "@relation r\n@attribute a complex\n", Err: `line 2: "complex"`},
}

func TestARFF(t *testing.T) { runCases(t, arffCases) }

func TestGzippedARFFReadsAlike(t *testing.T) { runGzipped(t, arffCases) }

func FuzzARFF(f *testing.F) { fuzzRead(f, arffCases) }
