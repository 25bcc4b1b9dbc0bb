package cli_test

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func humpAt(i, length int) float64 {
	if i < 0 || i >= length {
		return 10
	}
	return 10 + 50*math.Sin(math.Pi*float64(i)/float64(length-1))
}

// humpFile has 30 points a minute apart.
func humpFile(t *testing.T) string {
	text := "time,hump\n"
	for i := range 30 {
		text += fmt.Sprintf("2026-01-01T00:%02d:00Z,%v\n", i, humpAt(i, 30))
	}
	return write(t, "incident.csv", text)
}

func TestFind(t *testing.T) {
	t.Parallel()
	var table strings.Builder
	table.WriteString("time,a,b\n")
	for i, row := range []string{"NaN,3", "3,3", "1,3", "5,1", "9,5", "5,5", "1,7", "3,5", "3,1", "3,3"} {
		fmt.Fprintf(&table, "2026-01-31 10:%02d,%s\n", i, row)
	}
	history, shape := write(t, "history.csv", table.String()), write(t, "spike.csv", "1\n5\n9\n5\n1\n")
	const (
		header = "query,target,start,end,distance,start_time,end_time\n"
		inA    = ",a,2,6,0,2026-01-31T10:02:00Z,2026-01-31T10:06:00Z\n"
		inB    = ",b,3,8,2,2026-01-31T10:03:00Z,2026-01-31T10:08:00Z\n"
	)
	for args, want := range map[string]string{
		shape + " -k 2":                                      header + "spike" + inA + "spike" + inB,
		shape + " --max-distance 1.9":                        header + "spike" + inA,
		shape + " -k 1 --normalize z":                        strings.TrimSpace(header) + ",score\nspike" + strings.TrimSpace(inA) + ",1\n",
		shape + " -k 1 --in-from 2026-01-31T10:03:00Z":       header + "spike" + inB,
		shape + " -k 1 --from 1 --to 3 --stretch 1":          header + "spike,a,3,5,0,2026-01-31T10:03:00Z,2026-01-31T10:05:00Z\n",
		history + " -k 1 --from 2026-01-31T10:07 --cost abs": header + "a,a,7,9,0,2026-01-31T10:07:00Z,2026-01-31T10:09:00Z\n" + "b,a,5,7,0,2026-01-31T10:05:00Z,2026-01-31T10:07:00Z\n",
	} {
		if got := succeed(t, append([]string{"find", "--in", history, "-o", "csv"}, strings.Fields(args)...)...); got != want {
			t.Errorf("%s: got\n%swant\n%s", args, got, want)
		}
	}
	if got, want := succeed(t, "find", shape, "--in", shape, "-o", "csv"), "query,target,start,end,distance\nspike,spike,0,4,0\n"; got != want {
		t.Errorf("without times: got\n%s", got)
	}
	for args, status := range map[string]int{"-k 0": 2, "--max-gap 0": 2, "--step=-1s": 2, "--rate": 2, "--min-score 0.9": 2, "--stretch 0.5": 2, "--min-amplitude 1": 2, "--from soon": 2, "--from 2026-01-31": 1} {
		if o := sdtw(t, "", append([]string{"find", shape, "--in", history}, strings.Fields(args)...)...); o.status != status || o.out != "" {
			t.Errorf("%s: got %+v", args, o)
		}
	}
}

// The reader is tested against a real Prometheus in its own package.
func TestSetsFromPromQL(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if got := fmt.Sprint(r.FormValue("query"), r.FormValue("start"), r.FormValue("step")); got != "up2026-01-31T10:00:00Z30000ms" {
			t.Errorf("asked for %s", got)
		}
		_, _ = fmt.Fprint(w, `{"status":"success","data":{"result":[
			{"metric":{"__name__":"up","job":"a"},"values":[[1769853600,"1"],[1769853630,"1"]]},
			{"metric":{"__name__":"up","job":"gone"},"values":[[1769853600,"NaN"]]},
			{"metric":{"__name__":"up","job":"b"},"values":[[1769853600,"4"],[1769853630,"5"]]}]}}`)
	}))
	defer server.Close()
	flags := []string{"--prometheus", server.URL, "--prometheus-step", "30s", "--from", "2026-01-31 10:00", "--to", "2026-01-31 10:00:30", "-o", "json"}
	for command, want := range map[string]string{
		"compare promql:up":                  `"query":"up{job=\"a\"}","target":"up{job=\"b\"}","distance":5,`,
		"search promql:up --in promql:up":    `"query":"up{job=\"b\"}","target":"up{job=\"a\"}","distance":5,`,
		"find promql:up --in promql:up -k 1": `"target":"up{job=\"b\"}","start":0,"end":1,"distance":0,"start_time":"2026-01-31T10:00:00Z"`,
	} {
		if o := sdtw(t, "", append(strings.Fields(command), flags...)...); o.status != 0 || !strings.Contains(o.out, want) || !strings.Contains(o.err, `left out up{job="gone"}`) {
			t.Errorf("%s: got %+v", command, o)
		}
	}
	if o := sdtw(t, "", "compare", "promql:up"); o.status != 2 || !strings.Contains(o.err, "--prometheus") {
		t.Errorf("got %+v", o)
	}
}
