package report_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/cli/report"
	"github.com/sdtw/sdtw/internal/dataset"
)

func TestFormats(t *testing.T) {
	for format, want := range map[report.Format]string{
		report.Table: `id                x  n  path
a,"b"     ~0.333333  1  0:0 1:2
\x1b[2J              2  
=1+日本       1e+21  3  5:5
`,
		report.CSV: "id,x,n,path\n\"a,\"\"b\"\"\",0.3333333333333333,1,0:0 1:2\n\x1b[2J,,2,\n'=1+日本,1e+21,3,5:5\n",
		report.JSON: `{"id":"a,\"b\"","x":0.3333333333333333,"n":1,"path":[[0,0],[1,2]]}
{"id":"\u001b[2J","x":null,"n":2,"path":[]}
{"id":"=1+日本","x":1e+21,"n":3,"path":[[5,5]]}
`,
	} {
		var out strings.Builder
		w := report.New(&out, false, format, report.Column{Name: "id", Width: 7},
			report.Column{Name: "x", Width: 10, Right: true}, report.Column{Name: "n"}, report.Column{Name: "path", Width: 20})
		row := func(id, mark string, x float64, n int64, path ...[2]int) {
			w.Text(id)
			w.Marked(mark, x)
			w.Int(n)
			w.Pairs(path)
		}
		row(`a,"b"`, "~", 1.0/3, 1, [2]int{0, 0}, [2]int{1, 2})
		row("\x1b[2J", "", math.NaN(), 2)
		row("=1+日本", "", 1e21, 3, [2]int{5, 5})
		if err := w.Flush(); err != nil || out.String() != want {
			t.Errorf("%s: got\n%s\nwant\n%s\nerror %v", format, &out, want, err)
		}
	}
}

func TestTerminalGetsNoControlCharacters(t *testing.T) {
	for _, format := range []report.Format{report.Table, report.CSV, report.JSON} {
		var out strings.Builder
		w := report.New(&out, true, format, report.Column{Name: "id"})
		w.Text("a\x1b\u009b\u202e\rb")
		if err := w.Flush(); err != nil || strings.ContainsAny(out.String(), "\x1b\u009b\u202e\r") || !strings.Contains(out.String(), "202e") {
			t.Errorf("%s: got %q, %v", format, out.String(), err)
		}
	}
}

func TestCSVHasNoFormulas(t *testing.T) {
	for id, want := range map[string]string{
		"=A1": "'=A1", "+A1": "'+A1", "-A1": "'-A1", "@A1": "'@A1", " =A1": "' =A1", "\n=A1": "\"'\n=A1\"", "＝A1": "'＝A1",
		"-Inf": "'-Inf", "-1-1": "'-1-1", "a;=A1": `"a;=A1"`, "-1.5e3": "-1.5e3", "a-b": "a-b", " ": " ",
	} {
		var out strings.Builder
		w := report.New(&out, false, report.CSV, report.Column{Name: "id"})
		w.Text(id)
		if err := w.Flush(); err != nil || out.String() != "id\n"+want+"\n" {
			t.Errorf("%q: got %q, %v", id, out.String(), err)
		}
	}
}

func TestColumnOfValuesReadsBack(t *testing.T) {
	for _, id := range []string{"web-1", "42", "-1", "=1+1", "a b", "a,b", `cpu{host="a"}`, "{}", "[1]", "<a>", "#1", "2026-01-01", "5 ms", "日本", "a|b"} {
		var out strings.Builder
		w := report.New(&out, false, report.CSV, report.Column{Name: id})
		for _, x := range []float64{0.1, -2, 1e21} {
			w.Float(x)
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		set, err := dataset.Read("-", dataset.Options{Stdin: strings.NewReader(out.String())})
		if err != nil || set.Series[0].ID != id || fmt.Sprint(set.Series[0].Channels) != "[[0.1 -2 1e+21]]" {
			t.Errorf("%q: got %v, %v", id, set, err)
		}
	}
}
