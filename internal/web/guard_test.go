package web_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/sdtw/sdtw/internal/cli"
	"github.com/sdtw/sdtw/internal/daemon"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/web"
)

const secret = "s3cret-word"

func TestUnsafeFlagsAreRefusedBeforeListening(t *testing.T) {
	t.Parallel()
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0", "sdtw.invalid:0"} {
		if err := (web.Options{Web: address}).Check(); err == nil || !strings.Contains(err.Error(), "needs --web-token") {
			t.Errorf("%s: got %v", address, err)
		}
	}
	for line, says := range map[string]string{
		"web --web 8422":                                   "a host and a port",
		"web --web-key " + secret:                          "--web-cert and --web-key",
		"web --web-max-requests 0":                         "above 0",
		"web --prometheus me:" + secret:                    "must be a URL",
		"web --layout rows":                                "need a SET",
		"serve --listen 127.0.0.1:0 --web 8422":            "a host and a port",
		"serve --listen 127.0.0.1:0 --web-token " + secret: "need --web",
		"serve --listen 127.0.0.1:0 --web-url " + secret:   "--web-url needs a URL",
	} {
		var out output
		ctx, cancel := context.WithTimeout(t.Context(), bustest.Timeout)
		status := cli.Program().Run(ctx, strings.Fields(line), &daemon.Console{Out: &out, Err: &out})
		if cancel(); status != 2 || !strings.Contains(out.String(), says) || strings.Contains(out.String(), secret) {
			t.Errorf("%s: status %d: %s", line, status, &out)
		}
	}
}

func TestOtherOriginsAndHostsAreRefused(t *testing.T) {
	t.Parallel()
	s := start(t, "web", "--web-host", "Proxy.example")
	const get, post, body = "GET /api/v1/series", "POST /api/v1/series", `{"id":"a","values":[1]}`
	for _, line := range []string{"GET /", "GET /static/main.js", "GET /page/setup", get, post} {
		for _, host := range []string{"other.example", "localhost.other.example", "127.0.0.1.other.example:80"} {
			s.refuses(403, "--web-host", line, body, "Host", host)
		}
		for _, origin := range []string{"http://other.example", "null", "http://127.0.0.1:1"} {
			s.refuses(403, "another origin", line, body, "Origin", origin)
		}
		s.refuses(403, "another origin", line, body, "Sec-Fetch-Site", "same-site")
		s.refuses(403, "another origin", line, body, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe")
	}
	s.refuses(403, "another origin", get, "", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
	if got := s.ok(get, ""); got != `{"series":[]}` {
		t.Errorf("a refused request stored %s", got)
	}
	for _, headers := range [][]string{
		{"Origin", s.url}, {"Host", "localhost:9"}, {"Host", "[::1]:9"}, {"Host", "proxy.example", "Origin", "https://proxy.example"},
		{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"},
	} {
		a := s.send("GET /?detection=1", "", headers...)
		if policy := a.header.Get("Content-Security-Policy"); a.status != 200 || !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%v: got %d with %q", headers, a.status, policy)
		}
	}
}

func TestTokenAndTLS(t *testing.T) {
	t.Parallel()
	// It is started only for its certificate.
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	bustest.Must(t, err)
	file := func(kind string, content []byte) string {
		return write(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content})))
	}
	s := start(t, "web", example, "--web-token", secret, "--web-cert", file("CERTIFICATE", donor.Certificate().Raw), "--web-key", file("PRIVATE KEY", key))
	roots := x509.NewCertPool()
	roots.AddCert(donor.Certificate())
	s.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
	lines := web.PageRoutes()
	for route := range web.PublicRoutes() {
		lines = append(lines, route[:strings.LastIndex(route, " ")])
	}
	for _, line := range lines {
		for _, given := range []string{"", "Bearer", "Bearer " + secret[1:], "Basic " + secret} {
			s.refuses(401, "unauthorized", line, "{}", "Authorization", given)
		}
	}
	if page := s.ok("GET /", ""); strings.Contains(page, "synthetic") || strings.Contains(page, secret) || !strings.HasPrefix(s.url, "https:") {
		t.Errorf("%s gives %s", s.url, page)
	}
	s.header.Set("Authorization", "Bearer "+secret)
	if setup := s.ok("GET /page/setup", ""); strings.Contains(setup, "nats://") {
		t.Errorf("a NATS server without a token is open: %s", setup)
	}
}

func TestOnlyNamedFilesAreServed(t *testing.T) {
	t.Parallel()
	s, other := start(t, "web", example), write(t, "other.csv", "1\n2\n3\n")
	s.ok("POST /page/open", `{"file":"`+example+`"}`)
	s.refuses(404, "not one of the files", "POST /page/open", `{"file":`+asJSON(t, other)+`}`)
	s.refuses(404, "no route", "GET /static/..%2fpage.html", "")
	s.refuses(400, "--prometheus", "POST /page/open", `{"promql":"up"}`)
	for _, name := range []string{other, "../other.csv", "..", ".", "", "a\x00.csv", strings.Repeat("a", 256)} {
		s.refuses(400, "no name of a file", "POST /page/upload?name="+url.QueryEscape(name), "1\n2\n")
	}
}

func TestPrometheusCredentialsStayOnTheServer(t *testing.T) {
	t.Parallel()
	prometheus := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		http.Error(w, fmt.Sprint("refused ", len(password), " ", password, " ", r.Header), http.StatusForbidden)
	}))
	t.Cleanup(prometheus.Close)
	for _, command := range []string{"web", "serve"} {
		s := start(t, command, "--prometheus", strings.Replace(prometheus.URL, "//", "//me:"+secret+"@", 1), "--prometheus-header", "X-Key: x"+secret)
		all := s.ok("GET /", "") + s.ok("GET /page/setup", "") + s.send("POST /page/open", `{"promql":"up"}`).body
		if strings.Contains(all, secret) || !strings.Contains(all, fmt.Sprint("refused ", len(secret))) {
			t.Errorf("got %s", all)
		}
		s.refuses(400, `unknown field "prometheus"`, "POST /page/open", `{"promql":"up","prometheus":"`+prometheus.URL+`"}`)
	}
}

func TestUploadsAreBounded(t *testing.T) {
	t.Parallel()
	s := start(t, "web", "--web-max-body-mib", "1", "--web-memory-mib", "2")
	const upload = "POST /page/upload?name=a.csv"
	// Unlike a body that is too long, one that is only announced is not still being sent at the refusal.
	s.refuses(413, "--web-max-body-mib", upload, strings.Repeat("1\n", 1<<20), "Expect", "100-continue")
	if a, err := s.try(t.Context(), upload, io.MultiReader(strings.NewReader(strings.Repeat("1\n", 1<<19)+"1"))); err != nil || a.status != 413 {
		t.Errorf("without a length: got %v, %v", a, err)
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(bytes.Repeat([]byte("1\n"), 4<<20))
	bustest.Must(t, errors.Join(err, w.Close()))
	s.refuses(413, "--web-memory-mib", upload+"&flags=--max-input-mib=100", packed.String())
	s.refuses(400, "a.csv: ", upload, "")
	s.refuses(400, "it takes 1 to", upload+"&flags=--max-input-mib=-1", "1\n")
	s.refuses(400, "unknown flag", upload+"&flags=--help", "1\n")

	var kept []string
	for i := range 3 { // two of which fit
		kept = append(kept, s.ok(upload, strings.Repeat(fmt.Sprintln(i), 50_000)))
		s.ok("POST /page/open", kept[0])
	}
	s.ok("POST /page/open", kept[2])
	s.refuses(404, "no longer holds", "POST /page/open", kept[1])
}

func TestWorkIsBoundedAndEndsWithItsCaller(t *testing.T) {
	t.Parallel()
	// Each takes minutes.
	walk := func(n int) string {
		random, values := rand.New(rand.NewPCG(uint64(n), 1)), make([]int, n)
		for i := range values {
			values[i] = random.IntN(10)
		}
		return `{"values":` + asJSON(t, values) + `}`
	}
	slow := map[string]string{
		"POST /api/v1/find":    `{"normalize":"z","stretch":4,"query":` + walk(2000) + `,"targets":[` + walk(200_000) + `]}`,
		"POST /api/v1/compare": `{"query":{"id":"a","revision":99}}`,
	}
	s := start(t, "serve", "--web-max-requests", "1", "--wait", "10m")
	for line, body := range slow {
		ctx, leave := context.WithCancel(t.Context())
		var caller sync.WaitGroup
		caller.Go(func() {
			// It may meet one of the requests below.
			for ctx.Err() == nil {
				if a, err := s.try(ctx, line, strings.NewReader(body)); err == nil && a.status != 503 {
					t.Errorf("%s: got %v", line, a)
					return
				}
			}
		})
		var a answer
		refusals := 0
		bustest.Eventually(t, "the work is under way", func() bool {
			if a = s.send("GET /api/v1/series", ""); a.status == 503 {
				refusals++
			}
			return refusals > 50
		})
		if !strings.Contains(a.body, "--web-max-requests") || a.header.Get("Retry-After") == "" {
			t.Errorf("got %v", a)
		}
		leave()
		caller.Wait()
		bustest.Eventually(t, "the work has stopped", func() bool { return s.send("GET /api/v1/series", "").status == 200 })
	}
	start(t, "web", "--web-timeout", "500ms").refuses(504, "--web-timeout", "POST /api/v1/compare", slow["POST /api/v1/compare"])
}

func TestCommandsNameTheDeploymentWithoutItsCredentials(t *testing.T) {
	t.Parallel()
	host := strings.Replace(start(t, "serve").nats, "nats://127.0.0.1", "localhost", 1)
	setup := start(t, "web", "--nats", "nats://me:"+secret+"@"+host).ok("GET /page/setup", "")
	if !strings.Contains(setup, `["--nats","nats://`+host+`"]`) || strings.Contains(setup, secret) {
		t.Errorf("got %s", setup)
	}
}
