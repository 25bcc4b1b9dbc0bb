//go:build unix

package compat

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

var (
	peak = []float64{0, 3, 6, 9, 12, 9, 6, 3, 0}
	// slowPeak is at a distance of 1 from peak.
	slowPeak = []float64{0, 3, 6, 6, 9, 12, 13, 9, 6, 3, 3, 0}
	// quiet is far from every point of peak, and long enough for a watcher to report one.
	quiet = slices.Repeat([]float64{40}, 20)

	peakPattern = `{"id":"peak","values":` + list(peak) + `,"step":"1m","max_distance":2,"match":{"job":"shop"}}`
)

// The kinds of journal entry.
const samplesEntry, tickEntry, patternEntry = 1, 2, 3

// partitions is few for speed, and enough to show a change of the hash.
const partitions = 4

// patient keeps real time from making a series silent or expired, however slow the test.
var patient = []string{"--silence", "1h", "--expire", "10h"}

// samples gives a series a value each minute, from the minute first on.
func samples(name, host string, first int, values []float64) (all []messages.Sample) {
	for i, value := range values {
		all = append(all, messages.Sample{Name: name, Labels: map[string]string{"host": host, "job": "shop"}, Time: minute(first + i), Value: &value})
	}
	return all
}

// counter is samples of the counter "requests" with these rates, from minute 0 on.
func counter(host string, rates []float64) []messages.Sample {
	all, sum := samples("requests", host, 0, rates), 0.0
	for i, rate := range rates {
		sum += 60 * rate
		all[i].Type, all[i].Value = "counter", new(sum)
	}
	return all
}

func asJSON(all []messages.Sample) string {
	text, err := json.Marshal(all)
	if err != nil {
		panic(err) // the samples are the tests' own
	}
	return string(text)
}

// send publishes the samples as one message, and returns their number.
func (d *deployment) send(series ...[]messages.Sample) int {
	d.t.Helper()
	all := slices.Concat(series...)
	d.publish("sdtw.v1.samples.json", asJSON(all))
	return len(all)
}

// feed is send, and then waits until the only watcher has handled the samples.
func (d *deployment) feed(watcher worker, series ...[]messages.Sample) {
	d.t.Helper()
	want := total(d.t, watcher.http, "sdtw_samples_total") + float64(d.send(series...))
	rig.Await(d.t, "the watcher has handled the samples", func() bool { return total(d.t, watcher.http, "sdtw_samples_total") >= want })
}

// loneWatcher starts a watcher, and waits until it runs every partition.
func (d *deployment) loneWatcher(v version, args ...string) worker {
	d.t.Helper()
	w := d.worker(v, "watcher", slices.Concat(patient, args)...)
	d.awaitPartitions(w)
	return w
}

// awaitPartitions waits until these watchers run every partition, and each runs some.
func (d *deployment) awaitPartitions(watchers ...worker) {
	d.t.Helper()
	rig.Await(d.t, "the partitions are divided", func() bool {
		sum := 0.0
		for _, w := range watchers {
			held := total(d.t, w.http, "sdtw_watched_partitions")
			if held == 0 {
				return false
			}
			sum += held
		}
		return sum == partitions
	})
}

// passHours moves every partition's clock, which is the sum of the ticks in its journal.
func (d *deployment) passHours(hours int) {
	d.t.Helper()
	tick := binary.LittleEndian.AppendUint64([]byte{1, tickEntry}, uint64(time.Hour))
	for i := range hours * partitions {
		d.publish(fmt.Sprint("sdtw.v1.watch.journal.", i%partitions), string(tick))
	}
}

// holdLiveWindows fills the extractors' queue past the point where watchers stop sending
// to it. No extractor may be running.
func (d *deployment) holdLiveWindows() {
	d.t.Helper()
	for range 2000 {
		bustest.Must(d.t, d.conn.Publish("sdtw.v1.series", nil))
	}
	d.publish("sdtw.v1.series", "") // acknowledged once all are stored
}

// occurrence is a detection of the pattern peak.
type occurrence struct {
	Series     string
	Start, End time.Time
	Distance   float64
}

// expectPeak is the textbook's best match in values that begin at the minute first.
func expectPeak(name, host string, first int, values []float64) occurrence {
	distance, start, end := reference.Spring(peak, values)
	return occurrence{fmt.Sprintf(`%s{host=%q,job="shop"}`, name, host), minute(first + start), minute(first + end), distance}
}

// checkDetections waits for the detections, and wants each of them once and no other.
func (d *deployment) checkDetections(want []occurrence) {
	d.t.Helper()
	d.awaitStored("sdtw_detections", uint64(len(want)))
	missing := slices.Clone(want)
	for _, m := range d.read("sdtw_detections", ">") {
		got := decode[messages.Detection](d.t, m.Data)
		i := slices.IndexFunc(missing, func(o occurrence) bool {
			return o.Series == got.Series && o.Start.Equal(got.Start) && o.End.Equal(got.End) && math.Abs(o.Distance-got.Distance) < 1e-9
		})
		if i < 0 || got.Pattern != "peak" {
			d.t.Errorf("a detection is wrong or repeated: %s", m.Data)
			continue
		}
		missing = slices.Delete(missing, i, i+1)
	}
	if len(missing) > 0 {
		d.t.Errorf("these were not detected: %v", missing)
	}
}
