package promql

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/labels"

	"github.com/sdtw/sdtw/internal/testutil/promtest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReadsARealServerInPages(t *testing.T) {
	const steps = 12_000 // more than a server gives at once
	from := time.Now().Add(-24 * time.Hour).Truncate(time.Second)
	var metrics strings.Builder
	for i := range steps {
		fmt.Fprintf(&metrics, "cpu{host=\"a\\\"b\"} %v %d\n", float64(i)/8, from.Unix()+int64(i))
	}
	for i, value := range []string{"1", "NaN", "+Inf", "4"} {
		fmt.Fprintf(&metrics, "cpu %s %d\n", value, from.Unix()+int64(10+i))
	}
	q := Query{Server: promtest.Start(t, metrics.String()), Expr: "cpu", From: from, To: from.Add((steps - 1) * time.Second), Step: time.Second}

	set, err := Read(t.Context(), q)
	must(t, err)
	if len(set.Series) != 2 || set.Series[0].ID != "cpu" || set.Series[1].ID != `cpu{host="a\"b"}` {
		t.Fatalf("got %d series, the first %s", len(set.Series), set.Series[0].ID)
	}
	if got := fmt.Sprint(set.Series[0].Channels[0][9:14]); got != "[NaN 1 NaN NaN 4]" || !math.IsNaN(set.Series[0].Channels[0][steps-1]) {
		t.Errorf("got %s", got)
	}
	ramp := set.Series[1]
	for i := range steps {
		if ramp.Channels[0][i] != float64(i)/8 || !ramp.Times[i].Equal(from.Add(time.Duration(i)*time.Second)) {
			t.Fatalf("point %d is %v at %v", i, ramp.Channels[0][i], ramp.Times[i])
		}
	}

	// The ends are those of the whole range, on every page. Strings and comments are left alone.
	q.Expr = "label_replace(cpu{host!=''} @ END ( ) # it's\n- cpu @start()offset -8s, `a`, \"\\\"@ end()\", '', '')"
	set, err = Read(t.Context(), q)
	must(t, err)
	if s := set.Series[0]; s.Labels["a"] != `"@ end()` || slices.ContainsFunc(s.Channels[0], func(v float64) bool { return v != (steps-1-8)/8.0 }) {
		t.Errorf("%s has the values %v", s.ID, slices.Compact(s.Channels[0]))
	}

	for expr, want := range map[string]string{"cpu{": "parse error", "absent_metric": "no series"} {
		q.Expr = expr
		if _, err := Read(t.Context(), q); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", expr, err)
		}
	}
}

func TestAShortRangeKeepsItsShapeAndASelectorItsMeaning(t *testing.T) {
	const span = 90 * time.Second
	from := time.Now().Add(-24 * time.Hour).Truncate(time.Second)
	var metrics strings.Builder
	sites := []string{"é", "Ã©"} // the second is the first one's bytes, read as runes
	for _, site := range sites {
		for i := range 91 {
			fmt.Fprintf(&metrics, "cpu{site=%q} %d %d\n", site, i, from.Unix()+int64(i))
		}
	}
	q := Query{Server: promtest.Start(t, metrics.String()), From: from, To: from.Add(span), Step: StepFor(span)}
	for _, q.Expr = range []string{`cpu{site="\xc3\xa9"}`, `cpu{site='\303\251'}`, `cpu{site="\u00c3\u00a9"}`, `cpu{site=~"\xc3\xa9+"}`} {
		set, err := Read(t.Context(), q)
		must(t, err)
		if points := len(slices.Compact(set.Series[0].Channels[0])); len(set.Series) != 1 || points != 46 {
			t.Fatalf("%s: got %d series, of %d different points", q.Expr, len(set.Series), points)
		}
		selector, err := labels.NewSelector(nil, q.Expr)
		must(t, err)
		for _, site := range sites {
			key, err := labels.FromMap("cpu", map[string]string{"site": site})
			must(t, err)
			if theirs := set.Series[0].Labels["site"]; selector.Matches(key) != (site == theirs) {
				t.Errorf("%s: Prometheus selects %s, and we differ on %s", q.Expr, theirs, site)
			}
		}
	}
}

func TestFaultsNameTheirCauseAndNoSecret(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer token" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = w.Write([]byte("<html>"))
	}))
	defer server.Close()
	now, secret := time.Now(), strings.Replace(server.URL, "//", "//me:secret@", 1)
	for want, q := range map[string]Query{
		"401":                    {Server: secret, From: now, To: now, Step: time.Second},
		"as Prometheus":          {Server: server.URL, Token: "token", From: now, To: now, Step: time.Second},
		"must be a URL":          {Server: "me:secret@", From: now, To: now, Step: time.Second},
		"--prometheus-step must": {Server: secret, From: now, To: now},
		"ends before":            {Server: secret, From: now, To: now.Add(-time.Hour), Step: time.Second},
		"raise --prom":           {Server: secret, To: now, Step: time.Second},
	} {
		if _, err := Read(t.Context(), q); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnEchoedUserOrQueryKeyIsStruckOut(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, _, _ := r.BasicAuth()
		http.Error(w, "refused "+user+" with "+r.URL.Query().Get("key")+" at "+r.URL.String(), http.StatusForbidden)
	}))
	defer server.Close()
	now, address := time.Now(), strings.Replace(server.URL, "//", "//secret-user@", 1)+"/?key=secret%2Bkey"
	_, err := Read(t.Context(), Query{Server: address, From: now, To: now, Step: time.Second})
	if err == nil || !strings.Contains(err.Error(), "refused *** with ***") || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v", err)
	}
}
