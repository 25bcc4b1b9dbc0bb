//go:build unix

package watcher_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/internal/watcher/intake/remotewrite"
	"github.com/sdtw/sdtw/messages"
)

// leak climbs from 0, is partly freed, and climbs higher, as x goes from 0 to 1.
func leak(x float64) float64 { return 2*x + math.Sin(2*math.Pi*x) }

// leakingHost exports a level, and a leak on top of it from its tenth scrape on. The
// leak ends in a restart, and one scrape fails in the middle of it.
func leakingHost(t *testing.T, level float64, duration time.Duration) (address string) {
	var mu sync.Mutex
	var began time.Time
	scrapes, failed := 0, false
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if scrapes++; scrapes <= 10 {
			began = time.Now()
		}
		value, x := level, float64(time.Since(began))/float64(duration)
		if x >= 0.5 && !failed {
			failed = true
			http.Error(w, "overloaded", http.StatusServiceUnavailable)
			return
		}
		if scrapes > 10 && x <= 1 {
			value += level / 10 * leak(x)
		}
		_, _ = fmt.Fprintln(w, "memory", value) // a lost scrape is a gap
	}))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// writeRequest is one of Prometheus' requests, uncompressed, and the samples in it.
type writeRequest struct {
	body    []byte
	samples []sample.Sample
}

// writeQueue takes remote write, and keeps the requests until the test asks for them.
func writeQueue(t *testing.T) (address string, next func() writeRequest) {
	queue := make(chan writeRequest, 10_000)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		compressed, err := io.ReadAll(r.Body)
		if err != nil {
			return // Prometheus was killed
		}
		r.Body = io.NopCloser(bytes.NewReader(compressed))
		remotewrite.Receiver{MaxAhead: time.Hour, Answered: func(int) {}, Store: func(_ context.Context, b *sample.Batch) error {
			body, err := snappy.Decode(nil, compressed)
			queue <- writeRequest{body, b.Samples}
			return err
		}}.Handler().ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String(), func() writeRequest {
		t.Helper()
		rig.Await(t, "Prometheus writes", func() bool { return len(queue) > 0 })
		return <-queue
	}
}

const oneByOneConfig = `
global: {scrape_interval: %v}
scrape_configs: [{job_name: hosts, static_configs: [{targets: [%q]}]}]
remote_write:
  - url: http://%s/api/v1/write
    queue_config: {max_samples_per_send: 1, max_shards: 1}
    metadata_config: {send: false}
    write_relabel_configs: [{source_labels: [__name__], regex: memory, action: keep}]
`

// The watcher gets each of Prometheus' requests only once it has handled the one before.
// That tells which sample brought the detection out, however busy the machine is.
func TestALeakIsReportedWithinATenthOfItsLength(t *testing.T) {
	t.Parallel()
	const points, step, level = 40, 100 * time.Millisecond, 8e9
	const length = points * step
	queue, next := writeQueue(t)
	startPrometheus(t, rig.Address(t), fmt.Sprintf(oneByOneConfig, step, leakingHost(t, level, length*3/2), queue))
	// No silence may bring it out, and the scrapes that a busy machine skips are not waited for.
	d, receiver := deploy(t), rig.Address(t)
	w := d.watch("--remote-write", receiver, "--silence=10m", "--reorder=0", "--max-gap=100")
	pattern := messages.Pattern{ID: "leak", Step: messages.Duration(step), Normalize: "z", Stretch: 2, MinScore: new(0.95)}
	for i := range points {
		pattern.Values = append(pattern.Values, 200+30*leak(float64(i)/(points-1)))
	}
	bustest.Must(t, d.send(pattern))

	// unreported is the time of the last sample that left the leak unreported.
	var now, start, end, unreported, reported time.Time
	var failures []time.Time
	for sent, over := 0, false; !over || now.Before(end.Add(length/4)); {
		request := next()
		if status, err := post(http.DefaultClient, "http://"+receiver, "", request.body); err != nil || status != http.StatusNoContent || len(request.samples) != 1 {
			t.Fatalf("got %d, %v for %v", status, err, request.samples)
		}
		sent++
		w.await(float64(sent), "sdtw_samples_total")
		s := request.samples[0]
		now = time.Unix(0, s.Time)
		switch {
		case s.Kind == sample.Stale:
			failures = append(failures, now)
		case s.Value != level:
			end = now
		case end.IsZero():
			start = now
		case !over:
			// It lasted through any scrapes that are missing.
			over, end = true, slices.MaxFunc([]time.Time{end, now.Add(-step)}, time.Time.Compare)
		}
		if w.metric("sdtw_detections_total") == 0 {
			unreported = now
		} else if reported.IsZero() {
			reported = now
		}
	}

	all := d.detections(0)
	if len(all) != 1 || all[0].Score == nil {
		t.Fatalf("the leak from %v to %v gave %+v", start, end, all)
	}
	found := all[0]
	t.Logf("a pattern of %v and a leak of %v: score %.4f, reported by the sample %v after its end; %d failed scrapes",
		length, end.Sub(start), *found.Score, reported.Sub(end), len(failures))
	if *found.Score < *pattern.MinScore || found.End.Sub(found.Start) <= length || found.Start.Sub(start).Abs() > length/2 {
		t.Errorf("the leak from %v to %v gave %+v", start, end, found)
	}
	if !slices.ContainsFunc(failures, func(at time.Time) bool { return at.After(found.Start) && at.Before(found.End) }) {
		t.Errorf("%+v spans none of the stale markers, at %v", found, failures)
	}
	if late := max(unreported.Sub(end), unreported.Sub(found.End)); late >= length/10 {
		t.Errorf("it was still unreported %v after its end", late)
	}
}
