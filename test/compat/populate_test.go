//go:build unix

package compat

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
)

// century is the retention of everything in a pinned data folder, which must outlast the
// project. Only the life of a tombstone cannot be set.
const century = 100 * 365 * 24 * time.Hour

var (
	// short has the series that fit in a message, by id.
	short = map[string][]float64{"a": hills(40, 0), "b": hills(50, 5), "c": hills(45, 20)}
	// long needs more than a message, and compresses well.
	long = slices.Repeat([]float64{1.2345678901234567, 2.3456789012345677, 3.456789012345679, 2.3456789012345677}, 15_000)
	// padding has the size of a label on each padded series. A match repeats its target's
	// labels, so these make results large without much work.
	padding = map[string]int{"half-1": 550_000, "half-2": 550_000, "over": 1_100_000}

	// spanning has an occurrence from its point 20 to 31. Points before inJournal are in a
	// checkpoint at the upgrade, those before inIntake in the journal, and those before
	// afterUpgrade in the intake.
	spanning                          = slices.Concat(quiet, slowPeak, quiet)
	inJournal, inIntake, afterUpgrade = 24, 27, 29
)

// populate has one version's programs write every stored format into a data folder, and
// leave work of every kind unfinished. It returns what they stored, which is the same on
// every run but for times and random names.
func populate(t *testing.T, v version, data string) []record {
	t.Helper()
	life := century.String()
	d := v.serve(t, data, "--broker-only", "--partitions", strconv.Itoa(partitions),
		"--result-retention", life, "--rejected-retention", life, "--detection-retention", life)
	// A half-published result can be finished only while JetStream remembers its first part's id.
	d.edit("sdtw_distances", func(c *jetstream.StreamConfig) { c.Duplicates = century })
	d.populateSeries(v)
	d.populateResults(v)
	d.populateWatcher(v)
	stored := d.dump()
	d.queueWork(v)
	d.server.Stop()
	return stored
}

func (d *deployment) populateSeries(v version) {
	d.t.Helper()
	extractor := d.worker(v, "extractor")
	put := func(message string) {
		d.publish("sdtw.v1.series", message)
		d.awaitEmpty("sdtw_series") // one at a time, for a fixed order
	}
	put(`{"id":"a","labels":{"host":"a"},"start":"2026-01-01T00:00:00Z","step":"1m","values":` + list(short["a"]) + `}`)
	put(`{"id":"b","values":` + list(short["b"]) + `}`)
	put(`{"id":"c","values":` + list(short["c"]) + `}`)
	put(`{"id":"gaps & é","collection":"other","channels":[[null,1,null,3],[null,4,5,6]]}`)
	for _, id := range []string{"long", "gone"} {
		d.upload(id, `{"values":`+list(long)+`}`)
		put(`{"id":"` + id + `","collection":"large","object":"` + id + `"}`)
	}
	put(`{"id":"gone","collection":"large","delete":true}`)
	for _, id := range []string{"half-1", "half-2", "over"} {
		d.putPadded(id, short["b"])
	}
	put(`{"id":"bad","values":[null]}`)
	// Each of these characters takes six bytes in the record, which then needs an object.
	put(strings.Repeat("\x01", 180_000))
	extractor.Stop()
}

func (d *deployment) putPadded(id string, values []float64) {
	d.t.Helper()
	d.upload(id, `{"labels":{"padding":"`+strings.Repeat("x", padding[id])+`"},"values":`+list(values)+`}`)
	d.publish("sdtw.v1.series", `{"id":"`+id+`","collection":"padded","object":"`+id+`"}`)
	d.awaitEmpty("sdtw_series")
}

// paddedRequest compares short["a"] with padded series. Its id is its reply token.
func paddedRequest(reply string, targets ...string) string {
	return fmt.Sprintf(`{"id":%q,"reply":%[1]q,"collection":"padded","band":"full","query":{"values":%s},"targets":[{"id":"%s"}]}`,
		reply, list(short["a"]), strings.Join(targets, `"},{"id":"`))
}

func (d *deployment) populateResults(v version) {
	d.t.Helper()
	matcher := d.worker(v, "matcher")
	for _, request := range []string{
		`{"id":"single","reply":"single","query":{"id":"a"},"band":"full"}`,
		paddedRequest("parts", "half-1", "half-2"),
		paddedRequest("reference", "over"),
		`{"id":"refused","reply":"refused","query":{"id":"a"},"band":"wide"}`,
	} {
		d.publish("sdtw.v1.compare", request)
		d.awaitEmpty("sdtw_compare")
	}
	matcher.Stop()

	// A request whose first two deliveries vanish is charged a failure before its third
	// runs. It would compute for minutes, so the charge stands when the matcher is killed.
	d.publish("sdtw.v1.compare", encode(d.t, messages.Compare{
		ID: "charged", Reply: "charged", Collection: "large", Options: messages.Options{Band: "full"},
		Query: messages.Ref{Data: messages.NewData(slices.Repeat(peak, 5000))}, Targets: slices.Repeat([]messages.Ref{{ID: "long"}}, 1000),
	}))
	consumer, err := d.js.Consumer(d.ctx, "sdtw_compare", "matcher")
	bustest.Must(d.t, err)
	for range 2 {
		m, err := consumer.Next(jetstream.FetchMaxWait(bustest.Timeout))
		bustest.Must(d.t, err)
		bustest.Must(d.t, m.Nak())
	}
	d.interruptResult(v, "begun", func(matcher worker) {
		rig.Await(d.t, "the request is charged", func() bool {
			return slices.ContainsFunc(d.objects("sdtw_transit"), func(o *jetstream.ObjectInfo) bool { return strings.HasPrefix(o.Name, "tries.") })
		})
		matcher.Kill()
	})
}

// interruptResult starts a matcher, and calls end once that has stored the first of a
// result's two parts and has no room for the second.
func (d *deployment) interruptResult(v version, reply string, end func(matcher worker)) {
	d.t.Helper()
	before := d.state("sdtw_distances")
	d.edit("sdtw_distances", func(c *jetstream.StreamConfig) { c.MaxBytes = int64(before.Bytes) + 700_000 })
	d.publish("sdtw.v1.compare", paddedRequest(reply, "half-1", "half-2"))
	matcher := d.worker(v, "matcher")
	d.awaitStored("sdtw_distances", before.LastSeq+1)
	end(matcher)
	// A write that is still on its way must not find the room.
	rig.Await(d.t, "the server has seen the matcher go", func() bool {
		_, err := d.conn.Request("$SRV.PING.sdtw_matcher", nil, time.Second)
		return errors.Is(err, nats.ErrNoResponders)
	})
	d.edit("sdtw_distances", func(c *jetstream.StreamConfig) { c.MaxBytes = -1 })
}

// populateWatcher leaves checkpoints in which every field is set somewhere, a journal with
// entries of each kind, and a roster that names a dead watcher.
func (d *deployment) populateWatcher(v version) {
	d.t.Helper()
	d.holdLiveWindows() // so that the checkpoint still lists the series that expires
	whole := slices.Concat(quiet, peak, quiet)

	first := d.loneWatcher(v)
	d.publish("sdtw.v1.patterns", peakPattern)
	d.feed(first, samples("cpu", "early", 0, whole))
	first.Stop()

	// Without a roster the next watcher has no checkpoint. It learns of the first detection
	// from the stream and never finds it again, so the ledger cursor keeps it.
	roster, err := d.js.KeyValue(d.ctx, "sdtw_roster")
	bustest.Must(d.t, err)
	bustest.Must(d.t, roster.Purge(d.ctx, "roster"))
	second := d.loneWatcher(v)
	d.publish("sdtw.v1.patterns", `{"id":"deleted","delete":true}`)
	d.feed(second, samples("cpu", "expired", 0, quiet))
	d.passHours(8)
	d.feed(second, samples("cpu", "silent", 0, quiet), samples("cpu", "early", 100, quiet))
	d.passHours(3)
	held := counter("held", quiet)
	d.feed(second,
		samples("cpu", "early", 100+len(quiet), whole),
		samples("cpu", "spanning", 0, spanning[:inJournal]),
		counter("spanning", spanning)[:inJournal],
		held[:15], held[18:], // the hole keeps the last two waiting
		fleet(0))
	second.Stop()

	// The next watcher waits out this one's lease, so that is short.
	third := d.loneWatcher(v, "--lease", "200ms")
	d.publish("sdtw.v1.patterns", `{"id":"z","values":[1,5,2],"step":"30s","max_distance":0.1,"normalize":"z","cost":"abs","radius":1,"min_amplitude":2,"selector":"disk"}`)
	d.feed(third,
		samples("latency", "replayed", 0, whole),
		samples("cpu", "spanning", inJournal, spanning[inJournal:inIntake]),
		counter("spanning", spanning)[inJournal:inIntake],
		[]messages.Sample{{Name: "ended", Time: epoch, Stale: true}},
		fleet(1))
	rig.Await(d.t, "every journal has a tick", func() bool {
		ticked := map[string]bool{}
		for _, m := range d.read("sdtw_journal", ">") {
			if m.Data[1] == tickEntry {
				ticked[m.Subject] = true
			}
		}
		return len(ticked) == partitions
	})
	d.awaitEmpty("sdtw_intake")
	third.Kill()
	bustest.Must(d.t, d.stream("sdtw_series").Purge(d.ctx))
}

// fleet is one sample each of enough series to reach every partition.
func fleet(at int) (all []messages.Sample) {
	for i := range 12 {
		all = append(all, samples("load", fmt.Sprint("web-", i), at, []float64{40.5})...)
	}
	return all
}

// queueWork fills every queue while no worker runs.
func (d *deployment) queueWork(v version) {
	d.t.Helper()
	file := filepath.Join(d.t.TempDir(), "queued.json")
	bustest.Must(d.t, os.WriteFile(file, []byte(`{"id":"queued","values":`+list(long)+`}`), 0o600))
	v.start(d.t, "sdtw", "put", file, "--collection", "large", "--no-wait", "--nats", d.address).Output()
	d.publish("sdtw.v1.series", `{"id":"queued","values":`+list(peak)+`}`)
	d.publish("sdtw.v1.series", `{"id":"c","delete":true}`)
	d.upload("request", `{"query":{"id":"a"},"targets":[{"id":"b"},{"id":"queued"}],"band":"full"}`)
	d.publish("sdtw.v1.compare", `{"id":"queued","reply":"queued","object":"request"}`)
	d.publish("sdtw.v1.patterns", `{"id":"queued","values":[1,2,3],"step":"1h","max_distance":1,"selector":"disk"}`)
	d.send(samples("cpu", "spanning", inIntake, spanning[inIntake:afterUpgrade]), counter("spanning", spanning)[inIntake:afterUpgrade])
}

// dump returns all that the workers have stored.
func (d *deployment) dump() (all []record) {
	d.t.Helper()
	for _, stream := range []string{
		"sdtw_features", "sdtw_distances", "sdtw_rejected", "sdtw_detections",
		"KV_sdtw_patterns", "KV_sdtw_roster", "sdtw_journal", "sdtw_checkpoints",
	} {
		for _, m := range d.read(stream, ">") {
			all = append(all, newRecord(stream, m.Subject, m.Header, m.Data))
		}
	}
	for _, bucket := range []string{"sdtw_kept", "sdtw_transit"} {
		for _, o := range d.objects(bucket) {
			all = append(all, record{Store: bucket, Name: o.Name, Description: o.Description, Body: d.object(bucket, o.Name)})
		}
	}
	// How many ticks a journal has, and where, depends on time, so one stands first for all.
	isTick := func(r record) bool { return r.Store == "sdtw_journal" && r.Body[1] == tickEntry }
	key := func(r record) string { return fmt.Sprint(r.Store, " ", r.Name, " ", !isTick(r)) }
	slices.SortStableFunc(all, func(a, b record) int { return strings.Compare(key(a), key(b)) })
	return slices.CompactFunc(all, func(a, b record) bool { return isTick(a) && a.Name == b.Name && bytes.Equal(a.Body, b.Body) })
}
