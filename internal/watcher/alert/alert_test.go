package alert

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sdtw/sdtw/messages"
)

func TestSeriesLabelsCannotReplaceOurs(t *testing.T) {
	got := identify(messages.Detection{Pattern: "leak", Name: "cpu", Labels: map[string]string{
		"host": `a",b="{{ . }}`, "alertname": "x", "exported_pattern": "y", "pattern": "z", "a.b": "1", "a_b": "2", "9": "3", "__meta": "4", "provisional": "true",
	}})
	want := map[string]string{
		"alertname": Name, "pattern": "leak", "metric": "cpu", "host": `a",b="{{ . }}`, "exported_alertname": "x", "exported_pattern": "y",
		"exported_exported_pattern": "z", "a_b": "1", "exported_a_b": "2", "exported_9": "3", "exported___meta": "4", "exported_provisional": "true",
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
		if b.Add(messages.Detection{Pattern: "p", Name: "m", Labels: c.labels, Distance: float64(i)}, now.Add(-c.age), "") != c.room {
			t.Errorf("detection %d: want room %v", i, c.room)
		}
	}
	families, err := registry.Gather()
	if err != nil || len(families) != 2 || len(families[0].GetMetric()) != 2 || len(families[1].GetMetric()) != 2 {
		t.Fatalf("gathered %v, %v", families, err)
	}
	if last, _ := b.since(3); len(last) != 1 || last[0].distance != 4 || last[0].EndsAt.Sub(last[0].StartsAt) != 61*time.Minute {
		t.Errorf("a second occurrence gave %+v", last)
	}
}

func TestOnlyAnOverlappingDetectionConfirmsAProvisionalAlert(t *testing.T) {
	now := time.Now()
	detection := func(pattern, host string, start, end int64) messages.Detection {
		return messages.Detection{Pattern: pattern, Name: "m", Labels: map[string]string{"host": host}, Start: time.Unix(start, 0), End: time.Unix(end, 0)}
	}
	early := detection("p", "a", 10, 20)
	early.Provisional = true
	for name, c := range map[string]struct {
		then     messages.Detection
		confirms bool
	}{
		"overlapping": {detection("p", "a", 12, 30), true}, "one point in common": {detection("p", "a", 20, 30), true},
		"earlier": {detection("p", "a", 0, 9), false}, "later": {detection("p", "a", 21, 30), false},
		"another host": {detection("p", "b", 10, 30), false}, "another pattern": {detection("q", "a", 10, 30), false},
	} {
		// The room for one alert passes from the provisional to its confirmation.
		s := NewSet(time.Hour, 1)
		s.Add(early, now.Add(-time.Minute), "")
		room := s.Add(c.then, now, "")
		want := now.Add(59 * time.Minute)
		if c.confirms {
			want = now
		}
		alerts, _ := s.since(0)
		i := slices.IndexFunc(alerts, func(a alert) bool { return a.Labels[provisional] == "true" })
		if room != c.confirms || i < 0 || !alerts[i].EndsAt.Equal(want) {
			t.Errorf("%s: room is %v, and the alerts are %+v", name, room, alerts)
		}
	}
}

func TestAProvisionalAlertFiresAgainAndResolvesByItself(t *testing.T) {
	s, now := NewSet(time.Hour, 2), time.Now()
	whole, early := messages.Detection{Pattern: "p", Name: "m"}, messages.Detection{Pattern: "p", Name: "m", Provisional: true}
	s.Add(early, now.Add(-2*time.Hour), "")
	if alerts, _ := s.since(0); len(alerts) != 0 {
		t.Errorf("after its life there is %+v", alerts)
	}
	s.Add(early, now.Add(-2*time.Minute), "")
	s.Add(whole, now.Add(-time.Minute), "")
	_, version := s.since(0)
	s.Add(early, now, "")
	if alerts, _ := s.since(version); len(alerts) != 1 || !alerts[0].StartsAt.Equal(now) || !alerts[0].EndsAt.Equal(now.Add(time.Hour)) {
		t.Errorf("the next occurrence gave %+v", alerts)
	}
	if s.Add(messages.Detection{Pattern: "q", Name: "m"}, now, "") {
		t.Error("a third alert found room")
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
	b.Add(messages.Detection{Pattern: "p", Name: "m", Distance: 1.5}, time.Now(), "")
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
