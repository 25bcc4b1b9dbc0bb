package alert

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
)

const (
	pollEvery  = 200 * time.Millisecond
	retryAfter = time.Second
	// repeatEvery restores the alerts of an Alertmanager that has restarted.
	repeatEvery = 30 * time.Second
	perRequest  = 256
)

// client follows no redirect, so alerts go only where the operator said.
var client = &http.Client{
	Timeout:       10 * time.Second,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Endpoint returns where an Alertmanager takes alerts. Its error does not quote
// the address, which may hold a password.
func Endpoint(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("--alertmanager needs a URL such as http://127.0.0.1:9093")
	}
	return u.JoinPath("api/v2/alerts"), nil
}

// Send keeps one Alertmanager up to date until ctx ends, and tells sent how each
// request went. An alert carries its end, so it resolves even if we are gone.
func (s *Set) Send(ctx context.Context, endpoint *url.URL, sent func(error)) {
	var delivered uint64
	for repeated, pause := time.Now(), pollEvery; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if time.Since(repeated) >= repeatEvery {
			delivered, repeated = 0, time.Now()
		}
		alerts, version := s.since(delivered)
		pause = pollEvery
		for some := range slices.Chunk(alerts, perRequest) {
			status, err := post(ctx, endpoint, some)
			if ctx.Err() != nil {
				return
			}
			// A 400 has taken the valid alerts, and must not keep the others from their turn.
			if sent(err); err != nil && status != http.StatusBadRequest {
				version, pause = delivered, retryAfter
				break
			}
		}
		delivered = version
	}
}

func post(ctx context.Context, endpoint *url.URL, alerts []alert) (status int, err error) {
	body, err := json.Marshal(alerts)
	if err != nil {
		return 0, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint.String(), bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()                               //nolint:errcheck // only read
	text, _ := io.ReadAll(io.LimitReader(response.Body, 500)) // the status says enough
	if response.StatusCode/100 != 2 {
		err = fmt.Errorf("%s answered %s: %q", endpoint.Host, response.Status, text)
	}
	return response.StatusCode, err
}
