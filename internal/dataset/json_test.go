package dataset_test

import (
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sdtw/sdtw/internal/dataset"
)

const matrix = `{"status":"success","data":{"resultType":"matrix","result":[
{"metric":{"__name__":"cpu","host":"a"},"values":[[60,"1"],[120,"+Inf"],[180,"3"],[300,"5"]]},
{"values":[[60.5,"2"]],"metric":{}}],"stats":{"a":[1]}},"warnings":["slow"]}`

var jsonCases = []fileCase{
	{Name: "series", Text: `{"id":"a","collection":"c","values":[1,null,-2.5e1]}`, Want: "a[1 NaN -25]"},
	{Name: "no id", Text: `{"values":[1,2]}`, Want: "f[1 2]"},
	{Name: "lines", Text: "{\"values\":[1]}\r\n\r\n{\"id\":\"b\",\"channels\":[[1,2],[3,4]]}\n", Want: "f/1[1] b[1 2][3 4]"},
	{Name: "list", Text: "\ufeff [\n {\"id\":\"a\",\"values\":[1]},\n {\"id\":7,\"labels\":{\"class\":\"up\"},\"values\":[2]}\n]", Want: "a[1] 7<up>[2]"},
	{Name: "features", Text: `{"format":1,"id":"a","revision":3,"settings":{"x":1},"features":[{"descriptor":[1,2]}],"values":[4,5]}`, Want: "a[4 5]"},
	{Name: "Python's NaN", Text: `{"id":"NaN \"NaN","values":[NaN,1,"NaN"]}`, Want: `NaN "NaN[NaN 1 NaN]`},
	{Name: "numbers", Text: "[1,2,3]\n", Want: "f[1 2 3]"},
	{Name: "lists", Text: "[[1,2],[3,4]]", Err: "--layout"},
	{Name: "lists as rows", Text: "[1,2]\n[3]\n", Options: asRows, Want: "f/1[1 2] f/2[3]"},
	{Name: "lists as ucr", Text: "[[1,2],[3,4]]", Options: asUCR, Want: "f/1<1>[2] f/2<3>[4]"},
	{Name: "lists with times", Text: "[[1700000000,5],[1700000060,7],[1700000120,6]]", Options: asColumns, Want: "f[5 7 6]", Note: "time"},
	{Name: "ragged columns", Text: "[[1,2],[3]]", Options: asColumns, Err: "row 2 has 1"},
	{
		Name: "samples", Want: `cpu{host="a"}[1 2] cpu[NaN 3]`, Note: "reversed",
		Text: `{"name":"cpu","labels":{"host":"a"},"time":"2026-01-01T00:01:00Z","value":2}
[{"name":"cpu","value":null},{"name":"cpu","value":3,"type":"gauge"},{"name":"cpu","stale":true}]
{"name":"cpu","labels":{"host":"a"},"time":"2026-01-01T00:00:00Z","value":1}`,
	},
	{Name: "Prometheus", Text: matrix, Want: `cpu{host="a"}[1 NaN 3 NaN 5] {}[2]`, Note: `Prometheus warns: "slow"`},
	{Name: "Prometheus's result alone", Text: `[{"metric":{"__name__":"up"},"values":[[1,"1"],[2,"0"]]}]`, Want: "up[1 0]"},
	{Name: "instant query", Text: `{"status":"success","data":{"resultType":"vector","result":[]}}`, Err: "query_range"},
	{Name: "failed query", Text: `{"status":"error","errorType":"bad_data","error":"parse error"}`, Err: "parse error"},
	{Name: "empty result", Text: `{"status":"success","data":{"resultType":"matrix","result":[]}}`, Err: "no values"},
	{Name: "half a pair", Text: `{"metric":{},"values":[[1]]}`, Err: "pair"},
	{Name: "pairs", Text: `{"values":[[1,2],[3,4]]}`, Err: "pairs"},
	{Name: "misspelt", Text: "{\"values\":[1]}\n{\"name\":\"a\",\"timestamp\":1,\"value\":2}", Err: `line 2: unknown field "timestamp"`},
	{Name: "some times", Text: "{\"time\":1,\"value\":2}\n{\"value\":2}", Err: "line 2: of the samples"},
	{Name: "bad time", Text: `{"time":"soon","value":2}`, Err: `line 1: "soon" is not a time`},
	{Name: "bad step", Text: `{"start":"2026-01-01T00:00:00Z","step":"-1s","values":[1]}`, Err: `"step"`},
	{Name: "repeated id", Text: "{\"id\":\"a\",\"values\":[1]}\n{\"id\":\"a\",\"values\":[2]}", Err: `line 2: line 1 has a series "a"`},
	{Name: "repeated field", Text: `{"values":[1],"values":[2]}`, Err: "duplicate"},
	{Name: "both", Text: `{"values":[1],"channels":[[2]]}`, Err: "not both"},
	{Name: "ragged channels", Text: `{"channels":[[1,2],[3]]}`, Err: "channel 2 has 1"},
	{Name: "word", Text: "[1,\n2,\ntrue]", Err: `line 3: "true" is not a finite number`},
	{Name: "overflow", Text: "[1e999]", Err: "finite"},
	{Name: "syntax", Text: "{\"values\":\n[1,\n2\n\n3]}\n\n", Err: "line 5: this is not valid JSON"},
	{Name: "cut short", Text: "{\"values\":[1]}\n{\"values\":[1,2", Err: "line 2"},
	{Name: "text after", Text: "[1,2]\nend", Err: "line 2"},
	{Name: "bracket after", Text: "[1,2]]", Err: "line 1"},
	{Name: "deep", Text: "[[[1]]]", Err: "channels"},
	{Name: "tombstone", Text: `{"format":1,"id":"a","deleted":true}`, Err: `no "values"`},
	{Name: "selectors as names", Text: "{job=\"a\"},{job=\"b\"}\n1,2\n", Want: `{job="a"}[1] {job="b"}[2]`},
}

func TestJSON(t *testing.T) { runCases(t, jsonCases) }

func TestJSONSplitAcrossReads(t *testing.T) {
	text := `{"id":"é\\","values":[` + strings.Repeat("NaN,", 3000) + "1]}"
	set, err := dataset.Read("-", dataset.Options{Stdin: iotest.OneByteReader(strings.NewReader(text))})
	if want := `é\[` + strings.Repeat("NaN ", 3000) + "1]"; err != nil || describe(set) != want || set.Notes != nil {
		t.Errorf("got %.40s, %q, %v", describe(set), set.Notes, err)
	}
}

func TestGzippedJSONReadsAlike(t *testing.T) { runGzipped(t, jsonCases) }

func FuzzJSON(f *testing.F) { fuzzRead(f, jsonCases) }
