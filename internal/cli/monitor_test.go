//go:build unix

package cli_test

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// get asks the address that a service with --http logged.
func (p *process) get(path string) (status int, body string) {
	p.t.Helper()
	response, err := http.Get(regexp.MustCompile(`http://[\d.:]+`).FindString(p.err.String()) + path)
	bustest.Must(p.t, err)
	text, err := io.ReadAll(response.Body)
	bustest.Must(p.t, err)
	bustest.Must(p.t, response.Body.Close())
	return response.StatusCode, string(text)
}

// metric returns -1 for a series that is absent.
func (p *process) metric(series string) float64 {
	_, text := p.get("/metrics")
	_, rest, found := strings.Cut(text, "\n"+series+" ")
	if !found {
		return -1
	}
	value, err := strconv.ParseFloat(strings.Fields(rest)[0], 64)
	bustest.Must(p.t, err)
	return value
}

func (p *process) counts(want map[string]float64) {
	p.t.Helper()
	for series, value := range want {
		bustest.Eventually(p.t, series+" is "+strconv.Itoa(int(value)), func() bool { return p.metric(series) == value })
	}
}

func openStore(t *testing.T, url string) *store.Store {
	nc, err := bus.Connect(url, "test", bustest.Quiet)
	bustest.Must(t, err)
	t.Cleanup(nc.Close)
	s, err := store.New(nc, messages.DefaultPrefix)
	bustest.Must(t, err)
	return s
}

func publish(t *testing.T, s *store.Store, subject, body string) {
	t.Helper()
	_, err := s.JS.Publish(t.Context(), subject, []byte(body))
	bustest.Must(t, err)
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	p, url := serve(t, "--http=127.0.0.1:0")
	const invalid = `sdtw_rejections_total{code="invalid_series",service="extractor"}`
	p.counts(map[string]float64{invalid: 0})
	s, set := openStore(t, url), newSet(t, "A_TRAIN", 3, 10)
	succeed(t, "put", set.path, "--nats", url)
	succeed(t, "search", set.path, "--collection=default", "--max-distance=1e9", "--nats", url)
	publish(t, s, s.Prefix.Series(), `{"id":"empty","values":[]}`)
	p.counts(map[string]float64{
		`sdtw_messages_total{outcome="done",route="queue",service="extractor"}`:     3,
		`sdtw_messages_total{outcome="rejected",route="queue",service="extractor"}`: 1,
		`sdtw_messages_total{outcome="done",route="rpc",service="matcher"}`:         3,
		`sdtw_message_duration_seconds_count{route="rpc",service="matcher"}`:        3,
		`sdtw_backlog_messages{service="extractor"}`:                                0,
		invalid: 1, "sdtw_pairs_total": 9, "sdtw_band_cells_total": 900, "sdtw_grid_cells_total": 900,
	})
	if hits, size := p.metric("sdtw_cache_hits_total"), p.metric("sdtw_cache_bytes"); hits <= 0 || size <= 0 {
		t.Errorf("%v hits in a cache of %v bytes", hits, size)
	}
}

func TestBacklogStatusAndHealth(t *testing.T) {
	t.Parallel()
	broker, url := serve(t, "--broker-only")
	matcher := spawn(t, "matcher", "--nats", url, "--http=127.0.0.1:0", "--log-format=json")
	matcher.ready()
	set := newSet(t, "A_TRAIN", 3, 10)
	for _, collection := range []string{"b", "a", "a"} {
		succeed(t, "put", set.path, "--no-wait", "--collection", collection, "--nats", url)
	}
	const backlog = `sdtw_backlog_messages{service="extractor"}`
	matcher.counts(map[string]float64{backlog: 9})
	if age := matcher.metric(`sdtw_backlog_age_seconds{service="extractor"}`); age <= 0 {
		t.Errorf("the backlog's age is %v", age)
	}
	statusBecomes(t, "workers,extractor,0 workers,matcher,1 workers,watcher,0 backlog,extractor,9 backlog,matcher,0 backlog,watcher,0 rejected,records,0", "--nats", url)

	quiet := []*process{spawn(t, "extractor", "--nats", url, "--log-level=warn"), spawn(t, "extractor", "--nats", url, "--log-level=warn")}
	matcher.counts(map[string]float64{backlog: 0})
	succeed(t, "rm", set.ids[0], "--collection=b", "--nats", url)
	statusBecomes(t, "workers,extractor,2 workers,matcher,1 workers,watcher,0 backlog,extractor,0 backlog,matcher,0 backlog,watcher,0 rejected,records,0 series,a,3 series,b,2", "--nats", url)
	for _, p := range quiet {
		if p.stop(syscall.SIGTERM, 0); p.err.String() != "" {
			t.Errorf("at level warn it logged %s", &p.err)
		}
	}

	if status, why := matcher.get("/readyz"); status != http.StatusOK {
		t.Errorf("not ready: %s", why)
	}
	broker.stop(syscall.SIGTERM, 0)
	matcher.unready("nats: not connected")
	if status, _ := matcher.get("/healthz"); status != http.StatusOK || matcher.metric(backlog) != -1 {
		t.Errorf("without NATS, /healthz is %d and the backlog %v", status, matcher.metric(backlog))
	}
	matcher.stop(os.Kill, -1)
	for line := range strings.Lines(matcher.err.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
}

func TestFailureIsInTheJSONLog(t *testing.T) {
	t.Parallel()
	p := spawn(t, "extractor", "--nats", bustest.Server(t, 0).URL(), "--replicas=3", "--log-format=json")
	p.exits(1)
	var line struct{ Level, Error string }
	if err := json.Unmarshal([]byte(p.err.String()), &line); err != nil || line.Level != "ERROR" || !strings.Contains(line.Error, "needs a NATS cluster") {
		t.Errorf("got %s", &p.err)
	}
}

func (p *process) unready(why string) {
	p.t.Helper()
	bustest.Eventually(p.t, "/readyz says "+why, func() bool {
		status, body := p.get("/readyz")
		return status == http.StatusServiceUnavailable && strings.Contains(body, why)
	})
}

func TestNotReadyWhileAClusterHasNoLeader(t *testing.T) {
	t.Parallel()
	cluster := bustest.NewCluster(t)
	cluster.Nodes[1].Shutdown()
	cluster.Nodes[2].Shutdown()
	p := spawn(t, "extractor", "--nats", cluster.Nodes[0].ClientURL(), "--replicas=3", "--http=127.0.0.1:0")
	bustest.Eventually(t, "it waits", func() bool { return strings.Contains(p.err.String(), "waiting for JetStream") })
	p.unready("starting")
	p.stop(syscall.SIGTERM, 0)
}

func TestNotReadyWhileDraining(t *testing.T) {
	t.Parallel()
	url := bustest.Server(t, 0).URL()
	p := spawn(t, "matcher", "--nats", url, "--http=127.0.0.1:0", "--wait=1h")
	p.ready()
	// The call waits for a revision that never comes. A heartbeat says that it has begun.
	s := openStore(t, url)
	_, err := s.Conn.RequestMsg(&nats.Msg{
		Subject: s.Prefix.RPCCompare(), Header: nats.Header{store.HeartbeatHeader: {"1"}},
		Data: []byte(`{"query":{"id":"late","revision":9}}`),
	}, bustest.Timeout)
	bustest.Must(t, err)
	bustest.Must(t, p.Process.Signal(syscall.SIGTERM))
	p.unready("stopping")
}
