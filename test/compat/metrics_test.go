//go:build unix

package compat

import (
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

// metric is one series that a program exposes.
type metric struct {
	Program string `json:"program"`
	// Series is the name and the labels, less the bounds of a histogram's buckets.
	Series string `json:"series"`
	Type   string `json:"type"`
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	got := scrapeAll(t, today)
	eachRelease(t, func(t *testing.T, folder string) {
		for _, want := range readPins[metric](t, folder, "metrics.jsonl") {
			if !slices.Contains(got, want) {
				t.Errorf("%s has lost the %s %s", want.Program, want.Type, want.Series)
			}
		}
	})
}

// ofMatcher matches the metrics that only a matcher gives a value, though 464b33e
// shows them in every process.
var ofMatcher = regexp.MustCompile(`^sdtw_(cache_|pairs_total|band_cells_total|grid_cells_total)`)

// scrapeAll scrapes each worker, and `sdtw serve`, once every metric has appeared.
func scrapeAll(t *testing.T, v version) (all []metric) {
	t.Helper()
	alertmanager := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(alertmanager.Close)
	add := func(program, address string) {
		for _, m := range scrape(t, address) {
			m.Program = program
			if program == "matcher" || program == "sdtw serve" || !ofMatcher.MatchString(m.Series) {
				all = append(all, m.metric)
			}
		}
	}

	remoteWrite := rig.Address(t)
	d := v.serve(t, t.TempDir(), "--broker-only", "--partitions", "1")
	watcher := d.worker(v, "watcher", "--remote-write", remoteWrite, "--alertmanager", alertmanager.URL)
	d.raiseAlert(watcher.http, remoteWrite)
	add("extractor", d.worker(v, "extractor").http)
	add("matcher", d.worker(v, "matcher").http)
	add("watcher", watcher.http)

	remoteWrite = rig.Address(t)
	d = v.serve(t, t.TempDir(), "--partitions", "1", "--remote-write", remoteWrite, "--alertmanager", alertmanager.URL)
	d.raiseAlert(d.http, remoteWrite)
	add("sdtw serve", d.http)
	return slices.Compact(all)
}

// raiseAlert brings out the watcher's metrics that have no series until they are used.
func (d *deployment) raiseAlert(metrics, remoteWrite string) {
	d.t.Helper()
	// A zero byte is an empty request, compressed with Snappy.
	request, err := http.NewRequestWithContext(d.ctx, http.MethodPost, "http://"+remoteWrite+"/api/v1/write", strings.NewReader("\x00"))
	bustest.Must(d.t, err)
	request.Header = http.Header{"Content-Type": {"application/x-protobuf"}, "Content-Encoding": {"snappy"}}
	response, err := http.DefaultClient.Do(request)
	bustest.Must(d.t, err)
	bustest.Must(d.t, response.Body.Close())
	d.publish("sdtw.v1.patterns", peakPattern)
	d.send(samples("cpu", "a", 0, slices.Concat(quiet, peak, quiet)))
	for _, name := range []string{"sdtw_remote_write_requests_total", "sdtw_alertmanager_requests_total"} {
		rig.Await(d.t, name+" rises", func() bool { return total(d.t, metrics, name) > 0 })
	}
}

type reading struct {
	metric
	value float64
}

var bucketBound = regexp.MustCompile(`\ble="[^"]*"`)

// scrape returns sdtw's own metrics, in order.
func scrape(t *testing.T, address string) (all []reading) {
	t.Helper()
	response, err := http.Get("http://" + address + "/metrics")
	bustest.Must(t, err)
	text, err := io.ReadAll(response.Body)
	bustest.Must(t, err)
	bustest.Must(t, response.Body.Close())
	var kind string
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		switch {
		case strings.HasPrefix(line, "# TYPE "):
			kind = words[3]
		case strings.HasPrefix(line, "sdtw_"):
			value, err := strconv.ParseFloat(words[len(words)-1], 64)
			bustest.Must(t, err)
			all = append(all, reading{metric{Series: bucketBound.ReplaceAllString(words[0], "le"), Type: kind}, value})
		}
	}
	return all
}

// total sums the series that begin with prefix.
func total(t *testing.T, address, prefix string) (sum float64) {
	t.Helper()
	for _, r := range scrape(t, address) {
		if strings.HasPrefix(r.Series, prefix) {
			sum += r.value
		}
	}
	return sum
}
