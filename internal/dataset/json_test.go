package dataset

import (
	"strings"
	"testing"
	"testing/iotest"
)

const matrix = `{"status":"success","data":{"resultType":"matrix","result":[
{"metric":{"__name__":"cpu","host":"a"},"values":[[60,"1"],[120,"+Inf"],[180,"3"],[300,"5"]]},
{"values":[[60.5,"2"]],"metric":{}}],"stats":{"a":[1]}},"warnings":["slow"]}`

var jsonCases = []fileCase{
	{name: "series", text: `{"id":"a","collection":"c","values":[1,null,-2.5e1]}`, want: "a[1 NaN -25]"},
	{name: "no id", text: `{"values":[1,2]}`, want: "f[1 2]"},
	{name: "lines", text: "{\"values\":[1]}\r\n\r\n{\"id\":\"b\",\"channels\":[[1,2],[3,4]]}\n", want: "f/1[1] b[1 2][3 4]"},
	{name: "list", text: "\ufeff [\n {\"id\":\"a\",\"values\":[1]},\n {\"id\":7,\"labels\":{\"class\":\"up\"},\"values\":[2]}\n]", want: "a[1] 7<up>[2]"},
	{name: "features", text: `{"format":1,"id":"a","revision":3,"settings":{"x":1},"features":[{"descriptor":[1,2]}],"values":[4,5]}`, want: "a[4 5]"},
	{name: "Python's NaN", text: `{"id":"NaN \"NaN","values":[NaN,1,"NaN"]}`, want: `NaN "NaN[NaN 1 NaN]`},
	{name: "numbers", text: "[1,2,3]\n", want: "f[1 2 3]"},
	{name: "lists", text: "[[1,2],[3,4]]", err: "--layout"},
	{name: "lists as rows", text: "[1,2]\n[3]\n", Options: asRows, want: "f/1[1 2] f/2[3]"},
	{name: "lists as ucr", text: "[[1,2],[3,4]]", Options: asUCR, want: "f/1<1>[2] f/2<3>[4]"},
	{name: "lists with times", text: "[[1700000000,5],[1700000060,7],[1700000120,6]]", Options: asColumns, want: "f[5 7 6]", note: "time"},
	{name: "ragged columns", text: "[[1,2],[3]]", Options: asColumns, err: "row 2 has 1"},
	{
		name: "samples", want: `cpu{host="a"}[1 2] cpu[NaN 3]`, note: "reversed",
		text: `{"name":"cpu","labels":{"host":"a"},"time":"2026-01-01T00:01:00Z","value":2}
[{"name":"cpu","value":null},{"name":"cpu","value":3,"type":"gauge"},{"name":"cpu","stale":true}]
{"name":"cpu","labels":{"host":"a"},"time":"2026-01-01T00:00:00Z","value":1}`,
	},
	{name: "Prometheus", text: matrix, want: `cpu{host="a"}[1 NaN 3 NaN 5] {}[2]`, note: `Prometheus warns: "slow"`},
	{name: "Prometheus's result alone", text: `[{"metric":{"__name__":"up"},"values":[[1,"1"],[2,"0"]]}]`, want: "up[1 0]"},
	{name: "instant query", text: `{"status":"success","data":{"resultType":"vector","result":[]}}`, err: "query_range"},
	{name: "failed query", text: `{"status":"error","errorType":"bad_data","error":"parse error"}`, err: "parse error"},
	{name: "empty result", text: `{"status":"success","data":{"resultType":"matrix","result":[]}}`, err: "no values"},
	{name: "half a pair", text: `{"metric":{},"values":[[1]]}`, err: "pair"},
	{name: "pairs", text: `{"values":[[1,2],[3,4]]}`, err: "pairs"},
	{name: "misspelt", text: "{\"values\":[1]}\n{\"name\":\"a\",\"timestamp\":1,\"value\":2}", err: `line 2: unknown field "timestamp"`},
	{name: "some times", text: "{\"time\":1,\"value\":2}\n{\"value\":2}", err: "line 2: of the samples"},
	{name: "bad time", text: `{"time":"soon","value":2}`, err: `line 1: "soon" is not a time`},
	{name: "bad step", text: `{"start":"2026-01-01T00:00:00Z","step":"-1s","values":[1]}`, err: `"step"`},
	{name: "repeated id", text: "{\"id\":\"a\",\"values\":[1]}\n{\"id\":\"a\",\"values\":[2]}", err: `line 2: line 1 has a series "a"`},
	{name: "repeated field", text: `{"values":[1],"values":[2]}`, err: "duplicate"},
	{name: "both", text: `{"values":[1],"channels":[[2]]}`, err: "not both"},
	{name: "ragged channels", text: `{"channels":[[1,2],[3]]}`, err: "channel 2 has 1"},
	{name: "word", text: "[1,\n2,\ntrue]", err: `line 3: "true" is not a finite number`},
	{name: "overflow", text: "[1e999]", err: "finite"},
	{name: "syntax", text: "{\"values\":\n[1,\n2\n\n3]}\n\n", err: "line 5: this is not valid JSON"},
	{name: "cut short", text: "{\"values\":[1]}\n{\"values\":[1,2", err: "line 2"},
	{name: "text after", text: "[1,2]\nend", err: "line 2"},
	{name: "bracket after", text: "[1,2]]", err: "line 1"},
	{name: "deep", text: "[[[1]]]", err: "channels"},
	{name: "tombstone", text: `{"format":1,"id":"a","deleted":true}`, err: `no "values"`},
	{name: "selectors as names", text: "{job=\"a\"},{job=\"b\"}\n1,2\n", want: `{job="a"}[1] {job="b"}[2]`},
}

func TestJSON(t *testing.T) { runCases(t, jsonCases) }

func TestJSONSplitAcrossReads(t *testing.T) {
	text := `{"id":"é\\","values":[` + strings.Repeat("NaN,", 3000) + "1]}"
	set, err := Read("-", Options{Stdin: iotest.OneByteReader(strings.NewReader(text))})
	if want := `é\[` + strings.Repeat("NaN ", 3000) + "1]"; err != nil || describe(set) != want || set.Notes != nil {
		t.Errorf("got %.40s, %q, %v", describe(set), set.Notes, err)
	}
}
