package alert

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/messages"
)

func TestSeriesLabelsCannotReplaceOurs(t *testing.T) {
	got := identify(messages.Detection{Pattern: "leak", Name: "cpu", Labels: map[string]string{
		"host": `a",b="{{ . }}`, "alertname": "x", "exported_pattern": "y", "pattern": "z", "a.b": "1", "a_b": "2", "9": "3", "__meta": "4",
	}})
	want := map[string]string{
		"alertname": Name, "pattern": "leak", "metric": "cpu", "host": `a",b="{{ . }}`, "exported_alertname": "x", "exported_pattern": "y",
		"exported_exported_pattern": "z", "a_b": "1", "exported_a_b": "2", "exported_9": "3", "exported___meta": "4",
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestSetIsBoundedAndResolves(t *testing.T) {
	b, now := NewSet(time.Hour, 3), time.Now()
	registry := prometheus.NewRegistry()
	registry.MustRegister(b)
	for i, c := range []struct {
		labels map[string]string
		age    time.Duration
		room   bool
	}{
		{map[string]string{"host": "a"}, time.Minute, true}, {map[string]string{"disk": "b"}, 0, true}, {nil, 2 * time.Hour, true},
		{map[string]string{"host": "c"}, 0, false}, {map[string]string{"host": "a"}, 0, true},
	} {
		if b.Add(messages.Detection{Pattern: "p", Name: "m", Labels: c.labels, Distance: float64(i)}, now.Add(-c.age)) != c.room {
			t.Errorf("detection %d: want room %v", i, c.room)
		}
	}
	families, err := registry.Gather()
	if err != nil || len(families) != 1 || len(families[0].GetMetric()) != 2 {
		t.Fatalf("gathered %v, %v", families, err)
	}
	if last, _ := b.since(3); len(last) != 1 || last[0].distance != 4 || last[0].EndsAt.Sub(last[0].StartsAt) != 61*time.Minute {
		t.Errorf("a second occurrence gave %+v", last)
	}
}

func TestAlertsAreSentAgainAfterAFailure(t *testing.T) {
	bodies, status := make(chan []byte, 9), make(chan int, 1)
	status <- http.StatusServiceUnavailable
	close(status)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a short one fails below
		if code, first := <-status; first || r.URL.Path != "/under/api/v2/alerts" {
			w.WriteHeader(max(code, http.StatusNotFound))
			return
		}
		bodies <- body
	}))
	defer server.Close()
	endpoint, err := Endpoint(server.URL + "/under/")
	if err != nil {
		t.Fatal(err)
	}
	b := NewSet(time.Hour, 9)
	b.Add(messages.Detection{Pattern: "p", Name: "m", Distance: 1.5}, time.Now())
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	failures := 0
	b.Send(ctx, endpoint, func(err error) {
		if err == nil {
			cancel()
		} else {
			failures++
		}
	})
	var got []alert
	if failures != 1 || len(bodies) != 1 || json.Unmarshal(<-bodies, &got) != nil || len(got) != 1 || got[0].Annotations["distance"] != "1.5" {
		t.Errorf("after %d failures, sent %+v", failures, got)
	}
	if _, err := Endpoint("me:secret@host:9093"); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("a bad address gave %v", err)
	}
}
