package web_test

import (
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

const spike = `{"id":"spike","values":[1,5,9,5,1],"step":"1m","max_distance":0.5}`

// spikeSamples has one spike in the last hour, and lists the latest sample first.
func spikeSamples(host string) string {
	var all []string
	first := time.Now().Truncate(time.Minute).Add(-time.Hour)
	for i, v := range slices.Backward(append([]int{0, 0, 1, 5, 9, 5, 1}, make([]int, 20)...)) {
		all = append(all, fmt.Sprintf(`{"name":"cpu","labels":{"host":%q},"time":%q,"value":%d}`, host, first.Add(time.Duration(i)*time.Minute).UTC().Format(time.RFC3339), v))
	}
	return "[" + strings.Join(all, ",") + "]"
}

type detections struct {
	Detections []struct {
		Sequence uint64
		Series   string
	}
	Last uint64
}

func TestManualsExamplesRun(t *testing.T) {
	t.Parallel()
	need(t, "curl")
	need(t, "python3")
	manual := strings.ReplaceAll(read(t, "../../docs/web.md"), "http://127.0.0.1:8422", start(t, "web").url)
	block := func(kind string) string {
		return regexp.MustCompile("(?s)```" + kind + "\n(.*?)```").FindStringSubmatch(manual)[1]
	}
	examples := strings.Split("\n"+block("console"), "\n$ ")[1:]
	for _, example := range examples {
		command, want, _ := strings.Cut(example, "\n")
		if got := shell(t, "", command); strings.TrimSpace(got) != strings.TrimSpace(want) {
			t.Errorf("%s\ngives %s", command, got)
		}
	}
	if got := shell(t, "", "python3 -I -S "+write(t, "example.py", block("python"))); got != block("text") || len(examples) == 0 {
		t.Errorf("after %d commands, Python prints %s", len(examples), got)
	}
}

func TestSeriesAreStoredComparedAndDeleted(t *testing.T) {
	t.Parallel()
	// Through a second process, as for a deployment.
	s := start(t, "web", "--nats", start(t, "serve").nats)
	const id = `../a b//c?d#%{e="é"}`
	path := "/api/v1/series/" + url.PathEscape(id) + "?collection=c"
	x, y := []float64{1, 3, 4, 9, 2}, make([]float64, 150_000) // too large for one NATS message
	for i := range y {
		y[i] = math.Sin(float64(i) / 50)
	}
	s.ok("POST /api/v1/series", asJSON(t, messages.Series{ID: id, Collection: "c", Data: messages.NewData(y)}))
	if got := parse[messages.Features](t, s.ok("GET "+path, "")); got.ID != id || !slices.Equal(got.Values, y) {
		t.Errorf("got %q with %d values", got.ID, len(got.Values))
	}
	result := parse[messages.Result](t, s.ok("POST /api/v1/compare", `{"collection":"c","band":"full","query":{"values":`+asJSON(t, x)+`}}`))
	if want := reference.Distance([][]float64{x}, [][]float64{y}, false, nil); len(result.Matches) != 1 || math.Abs(result.Matches[0].Distance-want) > 1e-9*want {
		t.Errorf("got %+v, want %v", result, want)
	}
	s.ok("DELETE "+path, "")
	s.refuses(404, "unknown_series", "DELETE "+path, "")
	if got := s.ok("GET /api/v1/series?collection=c", ""); got != `{"series":[]}` {
		t.Errorf("got %s", got)
	}
}

func TestFindAndRelatedAgreeWithTheCommands(t *testing.T) {
	t.Parallel()
	s := start(t, "serve")
	shell(t, "", "sdtw put "+example+" --nats "+s.nats)
	const query = `"query":{"id":"synthetic-web-1-cpu","from":"2026-01-01T02:20","to":"2026-01-01T06:40"}`
	const flags = " " + example + " --query synthetic-web-1-cpu --from 2026-01-01T02:20 --to 2026-01-01T06:40 -o csv --in " + example
	for _, c := range []struct{ name, fields, flags, columns string }{
		{"find", ``, ``, "target start end distance start_time end_time"},
		{"find", `,"normalize":"z","stretch":2,"min_score":0.8`, ` --normalize z --stretch 2 --min-score 0.8`, "target start end distance start_time end_time score"},
		{"find", `,"step":"5m","cost":"abs","k":3`, ` --step 5m --cost abs -k 3`, "target start end distance start_time end_time"},
		{"related", `,"max_lag":"10m","mirror":true,"k":3`, ` --max-lag 10m --mirror -k 3`, "target score lag stands_out lag_seconds"},
	} {
		got := parse[struct{ Matches []map[string]jsontext.Value }](t, s.ok("POST /api/v1/"+c.name, "{"+query+c.fields+"}")).Matches
		want := rowsOf(t, shell(t, "", "sdtw "+c.name+flags+c.flags))
		if len(got) != len(want) || len(got) < 2 {
			t.Fatalf("%v: got %s, want %v", c, got, want)
		}
		for i, row := range want {
			for j, column := range strings.Fields(c.columns) {
				if strings.Trim(string(got[i][column]), `"`) != row[j+1] {
					t.Errorf("%v: %s is %s in %v", c, column, got[i][column], row)
				}
			}
		}
	}
	got := s.ok("POST /api/v1/find", `{"query":{"values":[9,9,1,5,1],"from":2},"selector":"{env=\"a\"}","max_distance":0,"targets":[
		{"values":[1,5,1]},{"values":[7,0,1,5,1,0],"labels":{"env":"a"},"from":1}]}`)
	if got != `{"matches":[{"target":"1","start":2,"end":4,"distance":0}]}` {
		t.Errorf("got %s", got)
	}
	got = s.ok("POST /api/v1/find", `{"query":{"channels":[[1,5,1],[0,0,0]]},"weights":[1,4],"k":1,"targets":[{"channels":[[9,1,5,1],[0,0,1,0]]}]}`)
	if got != `{"matches":[{"target":"0","start":1,"end":3,"distance":2}]}` {
		t.Errorf("got %s", got)
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	t.Parallel()
	s := start(t, "web", "--max-points", "100", "--max-cells", "1000")
	s.ok("POST /api/v1/series", `{"id":"a","values":[1,2,3,4]}`)
	points := func(n int) string { return `{"values":[` + strings.Repeat("1,2,", n/2) + `3]}` }
	const q, timed = `"query":{"id":"a"}`, `{"values":[1,2,3],"start":"2026-01-01T00:00:00Z","step":"1m"}`
	for _, c := range []struct {
		status           int
		says, line, body string
	}{
		{400, `unknown field "value"`, "POST series", `{"id":"a","value":[1]}`},
		{400, "invalid_series", "POST series", `{"id":"a","values":[null]}`},
		{400, "object", "POST series", `{"id":"a","object":"x"}`},
		{413, "--max-points", "POST series", points(200)},
		{400, "collection", "GET series?collection=a.b", ``},
		{400, `unknown parameter "colection"`, "GET series?colection=a", ``},
		{404, "unknown_series", "GET series/b", ``},
		{400, "not valid JSON", "POST compare", `{`},
		{400, "band", "POST compare", `{` + q + `,"band":"wide"}`},
		{400, "reply", "POST compare", `{` + q + `,"reply":"me"}`},
		{504, "deadline_exceeded", "POST compare", `{"query":{"id":"a","revision":99},"timeout":"20ms"}`},
		{400, `unknown field "band"`, "POST find", `{` + q + `,"band":"full"}`},
		{400, `unknown field "query/x"`, "POST find", `{"query":{"x":1}}`},
		{400, "must be a JSON object", "POST find", `[]`},
		{400, "early is no option", "POST find", `{` + q + `,"early":0.5}`},
		{400, "stretch", "POST find", `{` + q + `,"stretch":99}`},
		{400, "k must be", "POST find", `{` + q + `,"k":0}`},
		{400, "is needed", "POST find", `{}`},
		{400, "invalid_series", "POST find", `{"query":{"values":[]}}`},
		{400, "invalid_series", "POST find", `{"query":{"channels":[[1,2],[1]]}}`},
		{400, "no point is in the range", "POST find", `{"query":{"id":"a","from":9}}`},
		{400, "step needs series with times", "POST find", `{` + q + `,"step":"1m"}`},
		{400, "no counter", "POST find", `{` + q + `,"rate":true}`},
		{404, `no series "b"`, "POST find", `{` + q + `,"targets":[{"id":"b"}]}`},
		{413, "--max-cells", "POST find", `{"query":` + points(50) + `,"targets":[` + points(50) + `]}`},
		{413, "--max-points", "POST find", `{"query":{"values":[1,2]},"step":"1ms","max_gap":100000,"targets":[` + timed + `]}`},
		{413, "the most is 20000", "POST find", `{"step":"1ms","stretch":16,"query":` + timed + `}`},
		{413, "max_lag of 20000", "POST related", `{"step":"5ms","max_gap":100000,"max_lag":20000,"query":` + strings.Replace(timed, "1,2,3", "1,2,3,1,2,3,1,2,3", 1) + `}`},
		{400, "too few samples", "POST related", `{` + q + `}`},
		{400, "max_lag", "POST related", `{` + q + `,"max_lag":"soon"}`},
		{400, "step is needed", "POST patterns", `{"id":"p","values":[1,2]}`},
		{400, "constant", "POST patterns", `{"id":"p","values":[1,1],"step":"1m","normalize":"z","min_score":0.9}`},
		{404, "not_found", "DELETE patterns/p", ``},
		{400, "sample 1: value is needed", "POST samples", `[{"name":"a","value":1},{"name":"a"}]`},
		{400, "--max-ahead", "POST samples", `{"name":"a","value":1,"time":"2150-01-01T00:00:00Z"}`},
		{400, "since", "GET detections?since=then", ``},
		{400, "limit", "GET detections?limit=0", ``},
		{404, "no route PUT", "PUT series", ``},
	} {
		s.refuses(c.status, c.says, strings.Replace(c.line, " ", " /api/v1/", 1), c.body)
	}
	alone := start(t, "serve", "--broker-only")
	alone.refuses(503, "no matcher", "POST /api/v1/compare", `{`+q+`}`)
}

func TestAlertLinksToItsDetection(t *testing.T) {
	t.Parallel()
	var alerts output
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = alerts.Write(body)
	}))
	t.Cleanup(receiver.Close)
	s := start(t, "serve", "--alertmanager", receiver.URL)
	s.ok("POST /api/v1/patterns", spike)
	for _, host := range []string{"a", "b", "c"} {
		s.ok("POST /api/v1/samples", spikeSamples(host))
	}
	var seen []string
	var last uint64
	bustest.Eventually(t, "paging gives all three", func() bool {
		page := parse[detections](t, s.ok(fmt.Sprint("GET /api/v1/detections?limit=1&pattern=spike&after=", last), ""))
		for _, d := range page.Detections {
			seen = append(seen, d.Series)
		}
		last = page.Last
		return len(seen) >= 3
	})
	if slices.Sort(seen); strings.Join(seen, " ") != `cpu{host="a"} cpu{host="b"} cpu{host="c"}` {
		t.Errorf("got %v", seen)
	}
	if other := parse[detections](t, s.ok("GET /api/v1/detections?pattern=other", "")); len(other.Detections) > 0 || other.Last != last {
		t.Errorf("got %+v, want none up to %d", other, last)
	}
	link := regexp.MustCompile(`"host":"b".*?"generatorURL":"(.*?)"`)
	bustest.Eventually(t, "the alert is sent", func() bool { return link.MatchString(alerts.String()) })
	address := link.FindStringSubmatch(alerts.String())[1]
	sequence, ours := strings.CutPrefix(address, s.url+"/?detection=")
	if _, err := strconv.Atoi(sequence); err != nil || !ours {
		t.Fatalf("the link is %s", address)
	}
	bustest.Eventually(t, "its live window explains it", func() bool { return strings.Contains(s.ok("GET /page/detections/"+sequence, ""), `"path"`) })
	s.refuses(404, "may have expired", "GET /page/detections/99", "")

	b := newBrowser(t)
	b.open(address)
	b.shows("h1", `cpu{host="b"} looks like spike`)
	b.shows("#verdict", "are 0 apart")
	b.click("#detection-body p a")
	b.shows("#shape-id", `cpu{host="b"}`)
}
