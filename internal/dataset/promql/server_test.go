package promql

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"
)

// instant asks for the one point of answer.
func instant(server string, headers ...string) Query {
	return Query{Server: server, Headers: headers, Expr: "up", From: time.Unix(60, 0), To: time.Unix(60, 0), Step: time.Second}
}

const answer = `{"status":"success","data":{"result":[{"metric":{"__name__":"up","__type__":"gauge","__unit__":"s"},"values":[[60,"1"]]}]}}`

func TestRedirects(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("another server was sent %v", r.Header)
	}))
	defer other.Close()
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	defer server.Close()
	mux.HandleFunc("/new/api/v1/query_range", func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" || r.Header.Get("X-Key") != "secret" || r.PostFormValue("query") != "up" {
			t.Errorf("after the redirect came %s %v %v", r.Method, r.Header, r.PostForm)
		}
		_, _ = fmt.Fprint(w, answer)
	})
	login := strings.Replace(server.URL, "//", "//me:secret@", 1)
	for _, status := range []int{301, 302, 303, 307, 308} {
		for name, c := range map[string]struct{ to, fault string }{
			"path":  {to: "/new/api/v1/query_range"},
			"whole": {to: server.URL + "/new/api/v1/query_range"},
			"other": {other.URL + "/there?key=secret", "redirects to " + other.URL + "/there, another server"},
			"lost":  {"/login", "redirected to " + server.URL + "/login, answered 404"},
			"loop":  {"query_range", "more than 5 times"},
		} {
			path := fmt.Sprint("/", name, status)
			mux.HandleFunc(path+"/", func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, c.to, status) })
			_, err := Read(t.Context(), instant(login+path, "X-Key: secret"))
			if text := fmt.Sprint(err); (err == nil) != (c.fault == "") || !strings.Contains(text, c.fault) || strings.Contains(text, "secret") {
				t.Errorf("%s: got %v, want %q", path, err, c.fault)
			}
		}
	}
}

func TestSameServer(t *testing.T) {
	for pair, want := range map[string]bool{
		"http://a https://a": true, "http://a http://A:80": true, "https://a http://a": false, "https://a:1 http://a:1": false,
		"http://a https://b": false, "https://a https://sub.a": false, "https://a https://a:8443": false,
	} {
		first, second, _ := strings.Cut(pair, " ")
		from, err := url.Parse(first)
		must(t, err)
		to, err := url.Parse(second)
		must(t, err)
		if sameServer(from, to) != want {
			t.Errorf("%s: want %v", pair, want)
		}
	}
}

func TestHeadersAndPlainRefusals(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch tenant := r.Header.Get("X-Scope-OrgID"); {
		case tenant == "":
			http.Error(w, "no org id", http.StatusUnauthorized)
		case tenant == "a|b" && r.Host == "mimir":
			_, _ = fmt.Fprint(w, answer)
		default:
			http.Error(w, "unknown\n\x1b[2J"+tenant+strings.Repeat("é", 5000), http.StatusForbidden)
		}
	}))
	defer server.Close()
	set, err := Read(t.Context(), instant(server.URL, "x-scope-orgid:a|b", "Host: mimir"))
	if err != nil || set.Series[0].ID != "up" {
		t.Errorf("got %+v, %v", set, err)
	}
	for want, headers := range map[string][]string{
		"401 Unauthorized: no org id":        nil,
		`403 Forbidden: unknown \x1b[2J***é`: {"X-Scope-OrgID: secret"},
		"number 1 must be":                   {"Bearer secret: x"},
		"number 2 must be":                   {"A: b", "A: secret\r\nB: c"},
		"'Name: value'":                      {"A: "},
		"cannot set Content-Type":            {"content-type: secret"},
		"sets Authorization":                 {"Authorization: secret", "Authorization: secret"},
	} {
		_, err := Read(t.Context(), instant(server.URL, headers...))
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "secret") || len(text) > 2*maxExcerpt {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
