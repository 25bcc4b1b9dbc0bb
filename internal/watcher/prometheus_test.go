//go:build unix

package watcher_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

// installed returns the first of these programs that there is, or skips the test.
func installed(t *testing.T, names ...string) string {
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed; on Debian: apt-get install prometheus prometheus-alertmanager", names[0])
	return ""
}

// run starts a program until the test ends, and shows its log if that failed.
func run(t *testing.T, program string, args ...string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 5*time.Minute)
	command := exec.CommandContext(ctx, program, args...)
	var log strings.Builder
	// No proxy is inherited, so it can reach only what its settings name.
	command.Dir, command.Env, command.Stderr = t.TempDir(), []string{"PATH=" + os.Getenv("PATH")}, &log
	bustest.Must(t, command.Start())
	t.Cleanup(func() {
		cancel()
		if _ = command.Wait(); t.Failed() { // it was killed
			t.Logf("%s:\n%s", program, &log)
		}
	})
}

// get returns "" for a server that is not ready.
func get(address string) string {
	response, err := http.Get(address)
	if err != nil {
		return ""
	}
	defer response.Body.Close() //nolint:errcheck // only read
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return ""
	}
	return string(body)
}

type notice struct {
	Status      string            `json:"status"`
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
}

// pager is a webhook that Alertmanager notifies.
func pager(t *testing.T) (address string, next func() notice) {
	notices := make(chan notice, 100)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body struct {
			Alerts []notice `json:"alerts"`
		}
		if err := json.UnmarshalRead(r.Body, &body); err != nil {
			t.Error(err)
		}
		for _, n := range body.Alerts {
			notices <- n
		}
	}))
	t.Cleanup(server.Close)
	return server.URL, func() notice {
		t.Helper()
		rig.Await(t, "Alertmanager notifies", func() bool { return len(notices) > 0 })
		return <-notices
	}
}

const prometheusConfig = `
global: {scrape_interval: 100ms}
scrape_configs:
  - {job_name: hosts, static_configs: [{targets: [%q]}]}
  - {job_name: watcher, scrape_interval: 500ms, static_configs: [{targets: [%q]}]}
remote_write:
  - url: http://%s/api/v1/write
    authorization: {credentials: secret}
    queue_config: {batch_send_deadline: 100ms}
    write_relabel_configs: [{source_labels: [job], regex: hosts, action: keep}]
`

const alertmanagerConfig = `
route: {receiver: pager, group_by: ['...'], group_wait: 0s, group_interval: 200ms}
receivers: [{name: pager, webhook_configs: [{url: %q}]}]
`

// startAlertmanager waits until it is ready. next returns its notices in turn.
func startAlertmanager(t *testing.T, address string) (next func() notice) {
	hook, next := pager(t)
	run(t, installed(t, "prometheus-alertmanager", "alertmanager"), "--web.listen-address", address, "--cluster.listen-address=",
		"--storage.path", t.TempDir(), "--config.file", write(t, "am.yml", fmt.Appendf(nil, alertmanagerConfig, hook)))
	rig.Await(t, "Alertmanager is ready", func() bool { return get("http://"+address+"/-/ready") != "" })
	return next
}

func startPrometheus(t *testing.T, address, config string) {
	run(t, installed(t, "prometheus"), "--web.listen-address", address, "--storage.tsdb.path", t.TempDir(),
		"--config.file", write(t, "prometheus.yml", []byte(config)))
}

func TestFromScrapeToAlert(t *testing.T) {
	t.Parallel()
	const host = `b "{{ .x }}" <é>\`
	// A value for each scrape, so that a busy machine stretches the hump and loses none of it.
	var began atomic.Bool
	var scrapes atomic.Int64
	script := slices.Concat(calm(3), hump(20), calm(1))
	exporter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		at := 0
		if began.Load() {
			at = min(int(scrapes.Add(1)), len(script)-1)
		}
		_, _ = fmt.Fprintf(w, "load{host=\"a\"} 10\nload{host=%q,pattern=\"theirs\"} %v\n", host, script[at]) // a lost scrape is a gap
	}))
	t.Cleanup(exporter.Close)

	server, receiver, metrics, promAddress, amAddress := bustest.Server(t, 0), rig.Address(t), rig.Address(t), rig.Address(t), rig.Address(t)
	next := startAlertmanager(t, amAddress)
	startPrometheus(t, promAddress, fmt.Sprintf(prometheusConfig, exporter.Listener.Addr().String(), metrics, receiver))
	rig.Start(t, "watcher", "--nats", server.URL(), "--http", metrics, "--remote-write", receiver, "--remote-write-token=secret",
		"--alertmanager", "http://"+amAddress, "--alert-for=5s", "--partitions=2", "--max-gap=100").Ready()
	d, pattern := connect(t, server.URL()), humpPattern(100*time.Millisecond)
	pattern.Values, pattern.Stretch, pattern.MaxDistance, pattern.Match = hump(20), 4, new(30.0), map[string]string{"__name__": "load"}
	bustest.Must(t, d.send(pattern))
	rig.Await(t, "samples come", func() bool {
		text := get("http://" + metrics + "/metrics")
		return text != "" && !strings.Contains(text, "sdtw_samples_total 0\n")
	})
	began.Store(true)

	firing, found := next(), d.detections(1)[0]
	if l := firing.Labels; firing.Status != "firing" || l["alertname"] != "ShapeDetected" || l["pattern"] != "hump" || l["exported_pattern"] != "theirs" ||
		l["metric"] != "load" || l["host"] != host || firing.Annotations["distance"] != fmt.Sprint(found.Distance) || found.Labels["host"] != host {
		t.Errorf("the detection %+v gave %+v", found, firing)
	}
	query := fmt.Sprintf(`last_over_time(sdtw_detection_distance{pattern="hump",host=%q}[5m]) and on(pattern) sdtw_detections_total == 1`, host)
	rig.Await(t, "Prometheus has the detection's metrics", func() bool {
		return strings.Contains(get("http://"+promAddress+"/api/v1/query?query="+url.QueryEscape(query)), fmt.Sprint(found.Distance))
	})
	if resolved := next(); resolved.Status != "resolved" || resolved.Labels["host"] != host || len(d.detections(1)) != 1 {
		t.Errorf("then came %+v, after %+v", resolved, d.detections(1))
	}
}
