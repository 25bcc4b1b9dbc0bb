//go:build unix

// Package fault tests the promises of docs/scaling.md against real processes, which
// it kills, stops and cuts off. It has no code of its own.
package fault

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

func TestMain(m *testing.M) {
	rig.Main(map[string]func(){"fragile": runFragile})
	// These tests mostly wait for elections and redeliveries, so more can run than there are
	// cores. A -parallel on the command line is read later, and prevails.
	rig.Check(flag.Set("test.parallel", strconv.Itoa(max(4, runtime.GOMAXPROCS(0)))))
	m.Run()
}

const (
	// Lengths of series. A pair of long ones takes about a millisecond.
	short, long, longest = 100, 2000, 8000
	// heavy is the number of long targets in a job that can be caught running.
	heavy = 200
)

// audit sends work to a deployment, remembers what JetStream acknowledged, and at
// the end holds the stored results to that.
type audit struct {
	*store.Store
	t       *testing.T
	ctx     context.Context
	address string
	client  *client.Client

	mu sync.Mutex
	// want is the distance and the number of matches of each request that was sent.
	want         map[string]expected
	acknowledged []string
	// targets holds the stored series that requests name, by length.
	targets map[int][]float64
}

type expected struct {
	distance float64
	matches  int
}

func newAudit(t *testing.T, address string) *audit {
	nc, err := bus.Connect(address, "audit", bustest.Quiet, nats.ReconnectWait(20*time.Millisecond))
	bustest.Must(t, err)
	t.Cleanup(nc.Close)
	ctx, cancel := context.WithTimeout(t.Context(), 4*rig.Patience)
	t.Cleanup(cancel)
	a := &audit{t: t, ctx: ctx, address: address, want: map[string]expected{}, targets: map[int][]float64{}}
	a.Store, err = store.New(nc, messages.DefaultPrefix)
	bustest.Must(t, err)
	a.client, err = client.New(nc, messages.DefaultPrefix)
	bustest.Must(t, err)
	return a
}

// onBroker is an audit of a server that has no workers yet.
func onBroker(t *testing.T) *audit {
	t.Parallel()
	_, address := rig.Server(t, "--broker-only")
	return newAudit(t, address)
}

// worker starts an extractor or a matcher. Later flags override the test's usual ones.
func (a *audit) worker(name string, flags ...string) *rig.Process {
	usual := []string{"--nats", a.address, "--workers=1", "--ack-wait=1s"}
	if name == "matcher" {
		usual = append(usual, "--wait=10m")
	}
	return rig.Start(a.t, name, append(usual, flags...)...)
}

func walk(n int) []float64 { return reference.Walk(rand.New(rand.NewPCG(rand.Uint64(), 0)), n) }

// putTargets stores new values under the targets' ids. No request may be open.
func (a *audit) putTargets() {
	a.t.Helper()
	for _, n := range []int{short, long, longest} {
		a.targets[n] = walk(n)
		_, err := a.client.Put(a.ctx, messages.Series{ID: fmt.Sprint("target-", n), Data: messages.NewData(a.targets[n])})
		bustest.Must(a.t, err)
	}
}

// try queues a new series, and a request that compares it with a target many times.
func (a *audit) try(length, times int) error {
	values := walk(length)
	want := expected{reference.TwoRow(values, a.targets[length]), times}
	a.mu.Lock()
	id := fmt.Sprint("r", len(a.want))
	a.want[id] = want
	a.mu.Unlock()
	revisions, err := a.client.Send(a.ctx, messages.Series{ID: id, Data: messages.NewData(values)})
	if err != nil {
		return err
	}
	err = a.client.Submit(a.ctx, messages.Compare{
		ID: id, Query: messages.Ref{ID: id, Revision: revisions[0]}, Options: messages.Options{Band: "full"},
		Targets: slices.Repeat([]messages.Ref{{ID: fmt.Sprint("target-", length)}}, times),
	})
	if err == nil {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.acknowledged = append(a.acknowledged, id)
	}
	return err
}

func (a *audit) send(count, length, times int) {
	a.t.Helper()
	for range count {
		bustest.Must(a.t, a.try(length, times))
	}
}

// flow sends work through whatever happens, until stop. Some of it takes a while.
func (a *audit) flow() (stop func()) {
	flowing, cancel := context.WithCancel(a.ctx)
	var senders sync.WaitGroup
	send := func(pause time.Duration, length, times int) {
		for ; flowing.Err() == nil; time.Sleep(pause) {
			_ = a.try(length, times) // what is not acknowledged is not promised
		}
	}
	senders.Go(func() { send(20*time.Millisecond, short, 2) })
	senders.Go(func() { send(400*time.Millisecond, long, heavy/8) })
	stop = func() {
		cancel()
		senders.Wait()
	}
	a.t.Cleanup(stop)
	return stop
}

// info waits out elections.
func (a *audit) info(area store.Area) (info *jetstream.StreamInfo) {
	a.t.Helper()
	rig.Await(a.t, "the stream answers", func() bool {
		ctx, cancel := context.WithTimeout(a.ctx, time.Second)
		defer cancel()
		var err error
		info, err = a.Info(ctx, area)
		return err == nil && (info.Cluster == nil || info.Config.Replicas == 1 || info.Cluster.Leader != "")
	})
	return info
}

func (a *audit) count(area store.Area) uint64 { return a.info(area).State.Msgs }

func (a *audit) consumer(queue store.Area, name string) (info *jetstream.ConsumerInfo) {
	a.t.Helper()
	rig.Await(a.t, "the consumer answers", func() bool {
		ctx, cancel := context.WithTimeout(a.ctx, time.Second)
		defer cancel()
		consumer, err := a.JS.Consumer(ctx, a.Name(queue), name)
		if err == nil {
			info = consumer.CachedInfo()
		}
		return err == nil
	})
	return info
}

func (a *audit) matchers() *jetstream.ConsumerInfo { return a.consumer(store.Compare, "matcher") }

// redelivered counts the deliveries that were not a message's first.
func redelivered(c *jetstream.ConsumerInfo) uint64 { return c.Delivered.Consumer - c.Delivered.Stream }

// progress waits for a request that has not been sent yet to be answered.
func (a *audit) progress() {
	a.t.Helper()
	a.mu.Lock()
	sent := len(a.acknowledged)
	a.mu.Unlock()
	rig.Await(a.t, "new requests are answered", func() bool { return a.count(store.Distances) > uint64(sent)+2 })
}

// check waits for the queues to empty. Then every acknowledged request must have
// exactly one result, and that the reference's; and nothing may have been rejected.
func (a *audit) check() {
	a.t.Helper()
	rig.Await(a.t, "the queues are empty", func() bool { return a.count(store.Series)+a.count(store.Compare) == 0 })
	left, seen := a.count(store.Distances), map[string]int{}
	if left == 0 || len(a.acknowledged) == 0 {
		a.t.Fatalf("%d results for %d requests", left, len(a.acknowledged))
	}
	for result, err := range a.client.Results(a.ctx, "") {
		bustest.Must(a.t, err)
		want := a.want[result.Request]
		wrong := slices.IndexFunc(result.Matches, func(m messages.Match) bool { return m.Error != nil || m.Distance != want.distance })
		if seen[result.Request]++; seen[result.Request] > 1 || result.Error != nil || len(result.Matches) != want.matches || wrong >= 0 {
			a.t.Errorf("result %d of %s: error %v, %d matches, the first wrong at %d; want %+v",
				seen[result.Request], result.Request, result.Error, len(result.Matches), wrong, want)
		}
		if left--; left == 0 {
			break
		}
	}
	for _, id := range a.acknowledged {
		if seen[id] == 0 {
			a.t.Errorf("request %s was acknowledged and has no result", id)
		}
	}
	if n := a.count(store.Rejected); n != 0 {
		a.t.Errorf("%d messages were rejected", n)
	}
}
