//go:build unix

package watcher_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// The messages are those of a plain client and of Telegraf: no headers, one line
// each, and no wait for an answer.
func TestAStretchedHumpIsFoundOnceOnItsHost(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	w, next := d.watch(), bustest.Listen(t, d.Conn, "sdtw.v1.detections")
	values, err := messages.Values(hump(30)).MarshalJSON()
	bustest.Must(t, err)
	bustest.Must(t, d.Conn.Publish("sdtw.v1.patterns", fmt.Appendf(nil, `{"id":"hump","values":%s,"step":"1m","max_distance":10,"match":{"__name__":"cpu_usage"}}`, values)))
	stream := slices.Concat(calm(1000), hump(40), calm(200))
	for i, v := range stream {
		bustest.Must(t, d.Conn.Publish("sdtw.v1.samples.influx", []byte(line("a", i, 10+float64(i%3)))))
		bustest.Must(t, d.Conn.Publish("sdtw.v1.samples.influx", []byte(line("b", i, v))))
	}
	w.await(float64(2*len(stream)), "sdtw_samples_total")
	all := d.detections(1)
	if got := all[0]; len(all) != 1 || got.Pattern != "hump" || got.Name != "cpu_usage" || !maps.Equal(got.Labels, map[string]string{"host": "b"}) ||
		!got.Start.Equal(minute(1000)) || !got.End.Equal(minute(1039)) {
		t.Errorf("got %+v", all)
	}
	if dropped := w.metric("sdtw_samples_dropped_total"); dropped != 0 {
		t.Errorf("%v samples were dropped", dropped)
	}
	w.await(1, "sdtw_detections_total", "hump")
	w.await(all[0].Distance, "sdtw_detection_distance", "hump", "cpu_usage", "b")

	schema, err := jsonschema.NewCompiler().Compile("../../messages/schema/detection.json")
	bustest.Must(t, err)
	body, err := jsonschema.UnmarshalJSON(strings.NewReader(string(next())))
	bustest.Must(t, errors.Join(err, schema.Validate(body)))
}

func TestBadInputIsRejectedAndStopsNothing(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	w, next := d.watch("--max-patterns=1", "--max-pattern-span=60", "--max-series=4", "--silence=200ms"), bustest.Listen(t, d.Conn, d.Prefix.Rejected())
	bustest.Must(t, d.send(humpPattern(time.Minute)))
	const rest = `"step":"1m","max_distance":1}`
	for _, c := range []struct {
		subject, body string
		code          messages.Code
		says          string
	}{
		{d.Prefix.SamplesJSON(), `{"name":"m","valeu":1}`, messages.InvalidSeries, "valeu"},
		{d.Prefix.SamplesJSON(), `{"name":"m","value":1,"time":"2150-01-01T00:00:00Z"}`, messages.InvalidSeries, "--max-ahead"},
		{d.Prefix.SamplesInflux(), "\xff\x00", messages.InvalidSeries, "line 1"},
		{d.Prefix.Patterns(), `{"id":"p","values":[1,2]}`, messages.InvalidRequest, "step"},
		{d.Prefix.Patterns(), `{"id":"p","values":[1,1],"normalize":"z",` + rest, messages.InvalidSeries, "constant"},
		{d.Prefix.Patterns(), `{"id":"p","values":[1,2],"selector":"{a",` + rest, messages.InvalidRequest, "selector"},
		{d.Prefix.Patterns(), `{"id":"p","values":[1,2,3,4],"stretch":16,` + rest, messages.TooLarge, "--max-pattern-span"},
		{d.Prefix.Patterns(), `{"id":"p","values":[1,2],` + rest, messages.TooLarge, "--max-patterns"},
	} {
		d.publish(c.subject, c.body)
		var r messages.Rejected
		if bustest.Must(t, r.Decode(next())); r.Subject != c.subject || r.Error.Code != c.code || !strings.Contains(r.Error.Message, c.says) {
			t.Errorf("%q: got %v on %s", c.body, r.Error, r.Subject)
		}
	}
	// It ends with the hump, so only silence can settle it.
	d.replay(0, slices.Concat(calm(20), hump(30))...)
	d.detections(1)
	d.replay(47, 1, 1, 1)
	d.publish(d.Prefix.SamplesJSON(), `{"name":"m","value":null}`)
	for i := range 40 {
		d.publish(d.Prefix.SamplesInflux(), fmt.Sprintf(`m,n=%d v=1,note="text"`, i))
	}
	for reason, want := range map[string]float64{"invalid": 2, "future": 1, "late": 2, "repeat": 1, "not_finite": 1, "unsupported": 40, "series_limit": 37} {
		w.await(want, "sdtw_samples_dropped_total", reason)
	}
	w.await(4, "sdtw_watched_series")
	rig.Await(t, "the intake is empty", func() bool {
		info, err := d.Info(t.Context(), store.Intake)
		return err == nil && info.State.Msgs == 0
	})
}

func TestLiveWindowsAreStoredAndExpire(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	bustest.Run(t, d.Bus, extractor.Config{Policy: bustest.Policy}.Start)
	c, err := client.New(d.Conn, d.Prefix)
	bustest.Must(t, err)
	w := d.watch("--silence=200ms", "--live-points=30")
	var list []string
	for i, v := range slices.Backward(slices.Concat(calm(300), hump(30))) {
		list = append(list, fmt.Sprintf(`{"name":"cpu","labels":{"host":"a"},"time":%q,"value":%v}`, minute(i).Format(time.RFC3339), v))
	}
	d.publish(d.Prefix.SamplesJSON(), "["+strings.Join(list, ",")+"]")
	var f *messages.Features
	rig.Await(t, "the last window is stored", func() bool {
		f, err = c.Get(t.Context(), "live", `cpu{host="a"}`)
		return err == nil && f.Start.Equal(minute(300))
	})
	if !slices.Equal(f.Values, hump(30)) || f.Labels["host"] != "a" || f.Step != messages.Duration(time.Minute) {
		t.Errorf("got %+v", f)
	}
	w.stop()
	d.watch("--silence=200ms", "--expire=200ms").await(1, "sdtw_series_expired_total")
	rig.Await(t, "the window is deleted", func() bool {
		stored, err := c.List(t.Context(), "live")
		return err == nil && len(stored) == 0
	})
}

func TestLiveWindowsWaitForTheExtractors(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	w := d.watch("--silence=200ms", "--live-rate=2000")
	var lines strings.Builder
	for i := range 4000 {
		lines.WriteString(line(fmt.Sprint(i), 0, 1) + line(fmt.Sprint(i), 1, 2))
	}
	d.publish(d.Prefix.SamplesInflux(), lines.String())
	rig.Await(t, "windows are held back", func() bool { return w.metric("sdtw_live_postponed_total") > 0 })
	w.stop()
	// Each partition may send half a second's share after the queue's limit is met.
	if info, err := d.Info(t.Context(), store.Series); err != nil || info.State.Msgs < 2000 || info.State.Msgs > 3004 {
		t.Errorf("the queue is %+v (%v)", info.State, err)
	}
}

func TestARestartKeepsAnOccurrenceInProgress(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	w := d.watch()
	bustest.Must(t, d.send(humpPattern(time.Minute)))
	stream := slices.Concat(calm(20), hump(40), calm(70))
	d.replay(0, stream[:40]...)
	w.await(40, "sdtw_samples_total")
	w.stop()
	d.replay(40, stream[40:]...)
	w = d.watch("--partitions=9") // which the streams overrule
	if got := d.detections(1)[0]; !got.Start.Equal(minute(20)) || !got.End.Equal(minute(59)) {
		t.Errorf("got %+v", got)
	}
	w.await(90, "sdtw_samples_total")

	// Without checkpoints the series start again, and the pattern still runs.
	w.stop()
	bustest.Must(t, d.Trim(t.Context(), store.Checkpoints, "", 0))
	d.watch().await(4, "sdtw_watched_partitions")
	d.replay(200, stream...)
	if all := d.detections(2); len(all) != 2 || !all[1].Start.Equal(minute(220)) {
		t.Errorf("got %+v", all)
	}
}

func TestAClusterLosesANode(t *testing.T) {
	t.Parallel()
	cluster := bustest.NewCluster(t)
	d := deployment{cluster.Open(t), t}
	d.watch("--replicas=3", "--partitions=2")
	bustest.Must(t, d.send(humpPattern(time.Minute)))
	stream := slices.Concat(hump(30), calm(70), hump(40), calm(70))
	d.replay(0, stream[:120]...)
	d.detections(1)
	info, err := d.Info(t.Context(), store.Journal)
	bustest.Must(t, err)
	for _, node := range cluster.Nodes {
		if node.Name() == info.Cluster.Leader {
			node.Shutdown()
		}
	}
	var lines strings.Builder
	for i := 120; i < len(stream); i++ {
		lines.WriteString(line("a", i, stream[i]))
	}
	bustest.Must(t, d.Retry(t.Context(), func() error {
		_, err := d.JS.Publish(t.Context(), d.Prefix.SamplesInflux(), []byte(lines.String()))
		return err
	}))
	if all := d.detections(2); len(all) != 2 || !all[1].Start.Equal(minute(100)) || !all[1].End.Equal(minute(139)) {
		t.Errorf("got %+v", all)
	}
}
