package cli_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestPromQLStepSuitsTheRange(t *testing.T) {
	t.Parallel()
	steps := make(chan string, 100)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if got := r.Header.Get("X-Scope-OrgID") + " " + r.Header.Get("X-List"); got != "team a,b" {
			t.Errorf("the headers were %q", got)
		}
		start, _ := time.Parse(time.RFC3339, r.FormValue("start")) // a zero fails the query
		end, _ := time.Parse(time.RFC3339, r.FormValue("end"))
		step, _ := time.ParseDuration(r.FormValue("step"))
		steps <- step.String()
		var values []string
		for at := start; !at.After(end); at = at.Add(step) {
			values = append(values, fmt.Sprintf(`[%d,"1"]`, at.Unix()))
		}
		_, _ = fmt.Fprintf(w, `{"status":"success","data":{"result":[{"metric":{},"values":[%s]}]}}`, strings.Join(values, ","))
	}))
	defer server.Close()
	for flags, want := range map[string]struct{ first, second, note string }{
		"":                                     {"1m0s", "1m0s", ""},
		"--from now-45m":                       {"1m0s", "1m0s", ""},
		"--from now-90s":                       {"2s", "2s", "1m30s is read at a step of 2s"},
		"--from now-10s":                       {"1s", "1s", "step of 1s"},
		"--from now-90s --prometheus-step 30s": {"30s", "30s", ""},
		"--from now-10m --in-from now-6h":      {"10s", "10s", "step of 10s"},
		"--in-from now-5m":                     {"1m0s", "1m0s", ""},
		"--from now-90s --in-from now-3d":      {"2s", "5s", "step of 5s, and the first set at 2s"},
	} {
		o := sdtw(t, "", append(strings.Fields("compare promql:a promql:b "+flags), "--band=full", "--prometheus", server.URL,
			"--prometheus-header", "X-Scope-OrgID: team", "--prometheus-header", "X-List: a,b")...)
		if o.status != 0 || !strings.Contains(o.err, want.note) || strings.Contains(o.err, "step") != (want.note != "") {
			t.Fatalf("%s: got %+v", flags, o)
		}
		for step := want.first; len(steps) > 0; step = want.second {
			if got := <-steps; got != step {
				t.Errorf("%s: a step of %s, want %s", flags, got, step)
			}
		}
	}
}
