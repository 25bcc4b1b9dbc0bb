//go:build unix

package compat

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

// bothWays runs a test with the release going first, and then with today going first.
// The release creates the streams, as it has in a deployment that is being upgraded.
func bothWays(t *testing.T, test func(d *deployment, first, second version)) {
	release := released(t)
	t.Parallel()
	for name, order := range map[string][2]version{"release first": {release, today}, "today first": {today, release}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(release.serve(t, t.TempDir(), "--broker-only", "--partitions", strconv.Itoa(partitions)), order[0], order[1])
		})
	}
}

func TestMixedWorkersShareTheQueues(t *testing.T) {
	release := released(t)
	t.Parallel()
	d := release.serve(t, t.TempDir(), "--broker-only")
	workers := []worker{d.worker(release, "extractor"), d.worker(today, "extractor"), d.worker(release, "matcher")}
	for range 2 { // these divide the collection between them
		workers = append(workers, d.worker(today, "matcher", "--share-from=1"))
	}
	idle := func(w worker) bool { return total(t, w.http, `sdtw_messages_total{outcome="done",route="queue"`) < 20 }
	random, round := rand.New(rand.NewPCG(1, 2)), 0
	rig.Await(t, "every worker has had work", func() bool {
		// Each round replaces the same series, so a matcher must notice either extractor's changes.
		round++
		all, want := make([][]float64, 16), map[string][][]float64{}
		for i := range all {
			id := fmt.Sprintf("s%02d", i)
			all[i] = reference.Walk(random, 100+i)
			want[id] = [][]float64{all[i]}
			d.publish("sdtw.v1.series", encode(t, messages.Series{ID: id, Data: messages.NewData(all[i])}))
		}
		d.awaitEmpty("sdtw_series")
		d.checkCollection("default", want)
		for i := range all {
			d.publish("sdtw.v1.compare", fmt.Sprintf(`{"reply":"r%d-%d","query":{"id":"s%02[2]d"},"band":"full"}`, round, i))
		}
		for i := range all {
			d.checkDistances(d.result(fmt.Sprintf("r%d-%d", round, i)), all[i], slices.Concat(all[:i], all[i+1:])...)
		}
		return !slices.ContainsFunc(workers, idle)
	})
	d.awaitEmpty("sdtw_compare")
	if results, rejections := d.state("sdtw_distances").Msgs, d.state("sdtw_rejected").Msgs; results != uint64(16*round) || rejections > 0 {
		t.Errorf("%d requests have %d results and %d rejections", 16*round, results, rejections)
	}
}

func TestMixedWorkersReplaceLargeSeries(t *testing.T) {
	bothWays(t, func(d *deployment, first, second version) {
		// Each version's matcher reads what the other's extractor stored.
		for i, pair := range [][2]version{{first, second}, {second, first}} {
			extractor, matcher := d.worker(pair[0], "extractor"), d.worker(pair[1], "matcher")
			values := long[i:]
			_, err := d.client.Put(d.ctx, messages.Series{ID: "long", Data: messages.NewData(values)})
			bustest.Must(d.t, err)
			result, err := d.client.Compare(d.ctx, messages.Compare{Query: messages.Ref{Data: messages.NewData(peak)}, Options: messages.Options{Band: "full"}})
			bustest.Must(d.t, err)
			d.checkDistances(result, peak, values)
			extractor.Stop()
			matcher.Stop()
			if kept := d.objects("sdtw_kept"); len(kept) != 1 {
				d.t.Errorf("%d objects are kept for one series", len(kept))
			}
		}
	})
}

func TestMixedMatchersFinishAResult(t *testing.T) {
	bothWays(t, func(d *deployment, first, second version) {
		d.worker(first, "extractor")
		d.putPadded("half-1", short["b"])
		d.putPadded("half-2", short["b"])
		d.interruptResult(first, "begun", func(matcher worker) { matcher.Kill() })
		// A second part that was computed again would show this change.
		d.putPadded("half-2", short["c"])
		d.shortenAckWait()
		d.worker(second, "matcher")
		d.awaitEmpty("sdtw_compare")
		d.checkFinished("begun")
		rig.Await(d.t, "the staged result is removed", func() bool { return len(d.objects("sdtw_transit")) == 0 })
	})
}

// shortenAckWait saves waiting ten seconds for a dead matcher's requests.
func (d *deployment) shortenAckWait() {
	d.t.Helper()
	consumer, err := d.js.Consumer(d.ctx, "sdtw_compare", "matcher")
	bustest.Must(d.t, err)
	config := consumer.CachedInfo().Config
	config.AckWait = 2 * time.Second
	_, err = d.js.UpdateConsumer(d.ctx, "sdtw_compare", config)
	bustest.Must(d.t, err)
}

func TestMixedWatchersHandOver(t *testing.T) {
	bothWays(t, func(d *deployment, first, second version) {
		// Each step of the test sends one cycle, less its end. So every change of owner
		// falls inside an occurrence, at another point for each host.
		const hosts, steps = 11, 5
		cycle := slices.Concat(quiet, slowPeak)
		values := slices.Concat(slices.Repeat(cycle, steps-1), quiet)
		var want []occurrence
		for host := range hosts {
			for i := range steps - 1 {
				want = append(want, expectPeak("cpu", strconv.Itoa(host), i*len(cycle), cycle), expectPeak("requests", strconv.Itoa(host), i*len(cycle), cycle))
			}
		}
		step := 0
		advance := func() {
			var batch []messages.Sample
			for host := range hosts {
				from, to := max(step*len(cycle)-1-host, 0), min((step+1)*len(cycle)-1-host, len(values))
				batch = slices.Concat(batch, samples("cpu", strconv.Itoa(host), 0, values)[from:to], counter(strconv.Itoa(host), values)[from:to])
			}
			d.send(batch)
			d.awaitStored("sdtw_detections", uint64(2*hosts*step))
			d.awaitEmpty("sdtw_intake")
			step++
		}
		flags := append([]string{"--lease", "1s", "--live-points", "0"}, patient...)

		one := d.worker(first, "watcher", flags...)
		d.awaitPartitions(one)
		d.publish("sdtw.v1.patterns", peakPattern)
		advance()
		other := d.worker(second, "watcher", flags...)
		d.awaitPartitions(one, other)
		advance()
		one.Stop() // the other loads its checkpoints
		d.awaitPartitions(other)
		advance()
		one.Restart().Ready()
		d.awaitPartitions(one, other)
		advance()
		other.Kill() // the first replays its journals, and must not repeat its detections
		d.awaitPartitions(one)
		advance()
		one.Stop()
		d.checkDetections(want)
	})
}

// The release opens a data folder of today's, as it must if an upgrade is undone.
func TestMixedRollback(t *testing.T) {
	release := released(t)
	t.Parallel()
	data := t.TempDir()
	populate(t, today, data)
	checkDataFolder(t, release, data)
}
