//go:build unix

package watcher_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/testutil/writetest"
	"github.com/sdtw/sdtw/messages"
)

// levels has a series that stays at 100 detected as "gauge", or as "counter" if it became a rate.
func (d deployment) levels(step time.Duration) {
	for id, level := range map[string]float64{"gauge": 100, "counter": 0} {
		bustest.Must(d.t, d.send(messages.Pattern{ID: id, Values: slices.Repeat([]float64{level}, 5), Step: messages.Duration(step), MaxDistance: new(1.0)}))
	}
}

// awaitKinds waits until the last detection of each series, and of no other, is of that level.
func (d deployment) awaitKinds(want map[string]string) {
	d.t.Helper()
	got := map[string]string{}
	defer func() {
		if d.t.Failed() {
			d.t.Logf("the kinds are %v", got)
		}
	}()
	rig.Await(d.t, fmt.Sprint("the kinds are ", want), func() bool {
		for _, found := range d.detections(1) {
			got[found.Series] = found.Pattern
		}
		return maps.Equal(got, want)
	})
}

func TestTypesHoldAcrossWatchersAndRestarts(t *testing.T) {
	t.Parallel()
	d, want := deploy(t), map[string]string{}
	start := func() (w running, send func([]byte)) {
		address := rig.Address(t)
		return d.watch("--remote-write", address, "--more-counters=reads", "--gauges=processes_total", "--silence=1s"), func(request []byte) {
			if status, err := post(http.DefaultClient, "http://"+address, "", request); err != nil || status != http.StatusNoContent {
				t.Fatalf("got %d, %v", status, err)
			}
		}
	}
	var samples []writetest.Sample
	for i := range 20 {
		samples = append(samples, writetest.Sample{Value: 100, Time: minute(i).UnixMilli()})
	}
	check := func(host string, send func([]byte)) {
		t.Helper()
		var request []byte
		add := func(name, kind string, more ...string) {
			request = writetest.AppendSeries(request, writetest.Labels(append(more, "__name__", name, "host", host)...), samples...)
			want[fmt.Sprintf("%s{host=%q}", name, host)] = kind
		}
		add("queue_count", "gauge")
		add("sent", "counter")
		add("undeclared_total", "counter")
		add("labelled_total", "gauge", "__type__", "gauge")
		add("reads", "counter")
		add("processes_total", "gauge")
		send(request)
		d.awaitKinds(want)
	}
	first, toFirst := start()
	d.levels(time.Minute)
	toFirst(writetest.AppendMetadata(writetest.AppendMetadata(nil, "queue_count", writetest.Gauge), "sent", writetest.Counter))
	second, toSecond := start()
	check("a", toSecond)
	first.stop()
	second.stop()
	_, toThird := start()
	check("b", toThird)
}

// Line protocol has no types, and Telegraf's processes_total is a gauge.
func TestAGaugeTakenForACounterIsCountedUntilItIsNamed(t *testing.T) {
	t.Parallel()
	var lines strings.Builder
	for i := range 20 {
		fmt.Fprintf(&lines, "processes total=%di %d\n", 100-i%2, minute(i).UnixNano())
	}
	for gauges, want := range map[string]float64{"": 1, "processes_total": 0} {
		d := deploy(t)
		w := d.watch("--gauges=" + gauges)
		d.publish(d.Prefix.SamplesInflux(), lines.String())
		w.await(20, "sdtw_samples_total")
		if got := w.metric("sdtw_falling_counters_total"); got != want {
			t.Errorf("with --gauges=%s, %v counters fall", gauges, got)
		}
	}
}

const replicaConfig = `
global: {scrape_interval: 100ms, external_labels: {replica: %s}}
scrape_configs: [{job_name: hosts, static_configs: [{targets: [%q], labels: {instance: a}}]}]
remote_write:
  - url: http://%s/api/v1/write
    queue_config: {batch_send_deadline: 100ms}
    metadata_config: {send_interval: 200ms}
    write_relabel_configs:
      - {source_labels: [__name__], regex: 'app_.*', action: keep}
      - {regex: replica, action: labeldrop}
`

func TestAPairOfPrometheusServersGivesEachSeriesOnceWithItsType(t *testing.T) {
	t.Parallel()
	exporter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(w, "# TYPE app_queue_count gauge\napp_queue_count 100\n# TYPE app_sent counter\napp_sent 100\napp_ratio NaN\n") // a lost scrape is a gap
	}))
	t.Cleanup(exporter.Close)
	d, receiver, replicas := deploy(t), rig.Address(t), map[string]string{"one": rig.Address(t), "two": rig.Address(t)}
	w := d.watch("--remote-write", receiver, "--max-gap=100")
	d.levels(100 * time.Millisecond)
	for name, address := range replicas {
		startPrometheus(t, address, fmt.Sprintf(replicaConfig, name, exporter.Listener.Addr().String(), receiver))
	}
	for name, address := range replicas {
		counted := func(metric string) bool {
			return slices.ContainsFunc(strings.Split(get("http://"+address+"/metrics"), "\n"), func(line string) bool {
				return strings.HasPrefix(line, "prometheus_remote_storage_"+metric+"{") && !strings.HasSuffix(line, " 0")
			})
		}
		rig.Await(t, name+" has sent samples", func() bool { return counted("sent_batch_duration_seconds_count") && counted("samples_total") })
		if counted("samples_failed_total") {
			t.Errorf("%s counts failed samples", name)
		}
	}
	d.awaitKinds(map[string]string{`app_queue_count{instance="a",job="hosts"}`: "gauge", `app_sent{instance="a",job="hosts"}`: "counter"})
	w.await(2, "sdtw_watched_series")
	if w.metric("sdtw_samples_dropped_total", "not_finite") == 0 {
		t.Error("no NaN came")
	}
}
