//go:build unix

package fault

import (
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

func TestWorkersKilledInMidJob(t *testing.T) {
	a := onBroker(t)
	extractor, matcher := a.worker("extractor").Ready(), a.worker("matcher").Ready()
	a.putTargets()
	// Until each has been caught with work in hand.
	rig.Await(t, "a matcher's job is delivered again", func() bool {
		a.send(3, long, heavy)
		matcher.Kill().Restart().Ready()
		a.check()
		return redelivered(a.matchers()) > 0
	})
	rig.Await(t, "an extractor's job is delivered again", func() bool {
		extractor.Kill()
		a.send(100, short, 1)
		extractor.Restart()
		for end := time.Now().Add(rig.Patience); a.count(store.Series) == 100 && time.Now().Before(end); {
			continue // a pause between looks would be longer than the work
		}
		extractor.Kill().Restart().Ready()
		a.check()
		return redelivered(a.consumer(store.Series, store.Extractor)) > 0
	})
}

func TestTerminationDrains(t *testing.T) {
	a := onBroker(t)
	a.worker("extractor").Ready()
	a.putTargets()
	// Until a stop has caught a job running. No other matcher is there to redo it.
	rig.Await(t, "a matcher is stopped in mid-job", func() bool {
		// The short job begins after the long one, and on a worker of its own size class.
		// A second long one would not do: if it waits a second for a worker, it is postponed.
		before := a.count(store.Distances)
		a.send(1, long, 2*heavy)
		a.send(1, short, 1)
		rig.Await(t, "the series are stored", func() bool { return a.count(store.Series) == 0 })
		matcher := a.worker("matcher", "--ack-wait=1h", "--drain=10m").Ready()
		rig.Await(t, "one is answered", func() bool { return a.count(store.Distances) > before })
		running := a.count(store.Distances) == before+1
		matcher.Stop()
		if a.count(store.Distances) != before+2 {
			t.Fatal("the matcher left without finishing its job")
		}
		return running
	})
	a.check()
}

func TestJobLongerThanTheAcknowledgementWait(t *testing.T) {
	const ackWait = 1500 * time.Millisecond
	a := onBroker(t)
	a.worker("extractor").Ready()
	a.worker("matcher", "--ack-wait", ackWait.String()).Ready()
	a.worker("matcher").Ready() // which would be given a job that seemed abandoned
	a.putTargets()
	for times, took := 40, time.Duration(0); took < 2*ackWait; times = int(float64(times) * 2.5 * float64(ackWait) / float64(took)) {
		a.send(1, longest, times)
		start := time.Now()
		rig.Await(t, "it is answered", func() bool { return a.count(store.Compare) == 0 })
		took = time.Since(start)
	}
	if a.check(); redelivered(a.matchers()) != 0 {
		t.Error("a running job was delivered again")
	}
}

func TestServeRestartsOnItsData(t *testing.T) {
	t.Parallel()
	server, address := rig.Server(t, "--ack-wait=1s", "--wait=10m", "--workers=1")
	a := newAudit(t, address)
	a.putTargets()
	for _, end := range []func() *rig.Process{server.Kill, server.Stop} {
		a.send(3, long, heavy)
		a.send(20, short, 2)
		before := a.Conn.Stats().Reconnects
		end().Restart().Ready()
		rig.Await(t, "the client is back", func() bool { return a.Conn.Stats().Reconnects > before && a.Conn.IsConnected() })
	}
	a.send(5, short, 2)
	a.check()
}
