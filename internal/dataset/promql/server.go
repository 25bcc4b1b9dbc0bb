package promql

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sdtw/sdtw/internal/dataset/json"
	"github.com/sdtw/sdtw/internal/labels"
)

const (
	maxRedirects = 5
	// maxRefusal bytes of a refusal are read, and maxExcerpt shown.
	maxRefusal, maxExcerpt = 1 << 20, 2000
	// minSecret keeps a value such as "1" from being struck out of every number.
	minSecret = 3
)

// client follows no redirect itself, since it would turn the POST into an empty GET.
var client = http.Client{
	Timeout:       5 * time.Minute,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// server is where queries go, and what goes with each.
type server struct {
	base   *url.URL // without its user, who is in header
	header http.Header
	// secrets are struck out of whatever the server says, the longest first.
	secrets []string
}

var headerLine = regexp.MustCompile("^([\\w!#$%&'*+.^`|~-]+):[ \t]*([^\\x00-\\x20\\x7f][^\\x00-\\x1f\\x7f]*)$")

// newServer's errors quote no value, since any may be a secret.
func newServer(q Query) (*server, error) {
	base, err := url.Parse(q.Server)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("--prometheus must be a URL, such as http://127.0.0.1:9090")
	}
	s := &server{base: base, header: http.Header{}}
	password, _ := base.User.Password()
	login := base64.StdEncoding.EncodeToString([]byte(base.User.Username() + ":" + password))
	switch {
	case q.Token != "":
		s.header.Set("Authorization", "Bearer "+q.Token)
	case base.User != nil:
		s.header.Set("Authorization", "Basic "+login)
	}
	// A user without a password is a token, and a key may stand in the URL's query.
	base.User, s.secrets = nil, []string{q.Token, cmp.Or(password, base.User.Username()), login, base.RawQuery}
	for _, values := range base.Query() {
		s.secrets = append(s.secrets, values...)
	}
	for i, line := range q.Headers {
		parts := headerLine.FindStringSubmatch(line)
		if parts == nil {
			return nil, fmt.Errorf("--prometheus-header number %d must be one line of the form 'Name: value'", i+1)
		}
		name, value := http.CanonicalHeaderKey(parts[1]), parts[2]
		switch name {
		case "Content-Type", "Content-Length", "Transfer-Encoding", "Accept-Encoding":
			return nil, fmt.Errorf("--prometheus-header cannot set %s, which the query needs", name)
		case "Authorization", "Host":
			if s.header.Get(name) != "" {
				return nil, fmt.Errorf("--prometheus-header sets %s, which a token, a user in the URL or another header has set", name)
			}
		}
		s.header.Add(name, value)
		s.secrets = append(s.secrets, strings.Fields(value)...)
	}
	s.header.Set("Content-Type", "application/x-www-form-urlencoded")
	s.secrets = slices.DeleteFunc(s.secrets, func(secret string) bool { return len(secret) < minSecret })
	slices.SortFunc(s.secrets, func(a, b string) int { return len(b) - len(a) })
	return s, nil
}

func (s *server) queryRange(ctx context.Context, expr string, from, to time.Time, step time.Duration) (*json.Answer, error) {
	response, name, err := s.post(ctx, url.Values{
		"query": {expr}, "start": {from.Format(time.RFC3339Nano)}, "end": {to.Format(time.RFC3339Nano)},
		"step": {fmt.Sprint(step.Milliseconds(), "ms")},
	})
	if err != nil {
		return nil, err
	}
	defer response.Body.Close() //nolint:errcheck // only read

	body := io.LimitReader(response.Body, maxPageBytes)
	var refusal []byte
	if response.StatusCode != http.StatusOK {
		refusal, _ = io.ReadAll(io.LimitReader(body, maxRefusal)) // the status is reported in any case
		body = bytes.NewReader(refusal)
	}
	a, err := json.ReadAnswer(body)
	switch reason := s.excerpt(string(refusal)); {
	case a.Error != "":
		return nil, fmt.Errorf("the server refused the query: %s", s.excerpt(a.Error))
	case reason != "" && reason[0] != '<': // a page of HTML says no more than its status
		return nil, fmt.Errorf("%s answered %s: %s", name, s.excerpt(response.Status), reason)
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("%s answered %s", name, s.excerpt(response.Status))
	case err != nil || a.Status != "success":
		return nil, errors.Join(fmt.Errorf("%s did not answer as Prometheus does", name), err)
	}
	return &a, nil
}

// post sends the form again after a redirect within the server. name says who answered.
func (s *server) post(ctx context.Context, form url.Values) (response *http.Response, name string, err error) {
	address, name := s.base.JoinPath("api/v1/query_range"), withoutQuery(s.base)
	for range maxRedirects + 1 {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), strings.NewReader(form.Encode()))
		if err != nil {
			return nil, "", err
		}
		request.Header, request.Host = s.header, cmp.Or(s.header.Get("Host"), request.Host)
		response, err = client.Do(request)
		if err != nil {
			return nil, "", fmt.Errorf("cannot reach Prometheus at %s: %w", name, errors.Unwrap(err))
		}
		next, _ := response.Location() // without one, the caller reports the status
		if response.StatusCode/100 != 3 || next == nil {
			return response, name, nil
		}
		_ = response.Body.Close() // only read
		target := s.excerpt(withoutQuery(next))
		if !sameServer(address, next) {
			return nil, "", fmt.Errorf("%s redirects to %s, another server; if you trust it, give its address as --prometheus", name, target)
		}
		address, name = next, fmt.Sprintf("%s, redirected to %s,", withoutQuery(s.base), target)
	}
	return nil, "", fmt.Errorf("%s redirects more than %d times", name, maxRedirects)
}

// sameServer allows one change: from http to https on the same host.
func sameServer(from, to *url.URL) bool {
	port := func(u *url.URL) string {
		return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	return strings.EqualFold(from.Hostname(), to.Hostname()) &&
		(from.Scheme == to.Scheme && port(from) == port(to) || from.Scheme == "http" && to.Scheme == "https")
}

// withoutQuery leaves out the parts of an address that may hold a secret.
func withoutQuery(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }

// excerpt makes the server's words one short, printable line without our secrets.
func (s *server) excerpt(text string) string {
	for _, secret := range s.secrets {
		text = strings.ReplaceAll(text, secret, "***")
	}
	text = strings.Join(strings.Fields(text), " ")
	if len(text) > maxExcerpt {
		text = text[:maxExcerpt] + "..."
	}
	return labels.Printable(strings.ToValidUTF8(text, "?"))
}
