//go:build unix

package fault

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

var (
	faults = flag.Int("faults", 28, "faults in TestSearchesThroughFaults; 28 has every kind, of nodes and of matchers")
	seed   = flag.Uint64("seed", 1, "fixes its data and its schedule of faults")
)

const clock = "15:04:05.000"

// suffer plays a round of faults, and waits until all works again.
func (d *deployment) suffer(round []event, tr *traffic, dealt map[string]int) {
	for _, e := range round {
		// Not at the kill itself: a scrape asks JetStream, so an election would delay the round.
		if e.kind == kill && !e.ends && e.victim.monitor != "" {
			d.scrape(e.victim)
		}
	}
	start := time.Now()
	var story []string
	for _, e := range round {
		time.Sleep(time.Until(start.Add(e.at)))
		verb := "end"
		if !e.ends {
			verb = string(e.kind)
			dealt[e.victim.role+" "+verb]++
		}
		story = append(story, fmt.Sprintf("+%.1f %s %s", time.Since(start).Seconds(), verb, e.victim.name))
		e.apply()
	}
	d.t.Log(start.Format(clock), strings.Join(story, ", "))
	d.ready()
	healed := time.Now()
	for _, way := range []string{"write", "rpc", "queued"} {
		rig.Await(d.t, "a new "+way+" succeeds", func() (ok bool) {
			tr.locked(func() { ok = tr.latest[way].After(healed) })
			return ok
		})
	}
}

// Every answer equals brute force over the revisions that it names, while series change and
// matchers and nodes are killed, frozen and cut off.
func TestSearchesThroughFaults(t *testing.T) {
	t.Parallel()
	t.Logf("-seed %d -faults %d", *seed, *faults)
	var streams uint64
	random := func() *rand.Rand {
		streams++
		return rand.New(rand.NewPCG(*seed, streams))
	}
	d, tr := newDeployment(t), newTraffic(random())
	sending, stopSending := context.WithCancel(t.Context())
	var senders, collector sync.WaitGroup
	stop := func() {
		stopSending()
		senders.Wait()
		tr.calls.Wait()
	}
	t.Cleanup(collector.Wait)
	t.Cleanup(stop)
	for user, a := range d.users {
		r := random()
		senders.Go(func() { tr.writeAs(sending, a, r, user) })
	}
	rig.Await(t, "the series are stored", func() (ok bool) {
		tr.locked(func() { ok = tr.filled == users })
		return ok
	})
	collector.Go(func() { tr.collect(t.Context(), d.audit) })
	for user, a := range d.users {
		r := random()
		senders.Go(func() { tr.askAs(sending, a, r, user) })
	}

	start, dealt := time.Now(), map[string]int{}
	defer func() {
		t.Logf("in %v, faults: %v", time.Since(start).Round(time.Second), dealt)
		tr.locked(func() { t.Logf("writes, answers checked and failed calls: %v", tr.counts) })
		t.Logf("shares: %v", d.shares)
	}()
	for _, round := range schedule(random(), *faults, d.servers, d.matching) {
		if d.suffer(round, tr, dealt); t.Failed() {
			return // while the logs still end with the cause
		}
	}
	stop()
	d.checkTotals(tr)
}

func (d *deployment) checkTotals(tr *traffic) {
	rig.Await(d.t, "every queued request is answered, and its result read", func() (ok bool) {
		waiting, stored := d.count(store.Compare), d.count(store.Distances)
		tr.locked(func() { ok = waiting == 0 && uint64(tr.counts["queued"]) >= stored })
		return ok
	})
	for _, m := range d.matching {
		d.scrape(m)
	}
	if d.shares["peer"] == 0 {
		d.t.Error("no search was shared")
	}
	if n := d.count(store.Rejected); n != 0 {
		d.t.Errorf("%d messages were rejected", n)
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	for id, q := range tr.queued {
		if q.results > 1 || q.acknowledged && q.results == 0 {
			d.t.Errorf("request %s, sent %s, has %d results", id, q.sent.Format(clock), q.results)
		}
	}
	for _, what := range []string{"write", "rpc", "queued", "k", "max_distance", "whole collection", "exact index"} {
		if tr.counts[what] < *faults {
			d.t.Errorf("only %d of %q in %d faults", tr.counts[what], what, *faults)
		}
	}
}
