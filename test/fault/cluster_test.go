//go:build unix

package fault

import (
	"maps"
	"slices"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

type cluster struct {
	*audit
	nodes   map[string]*rig.Process
	workers []*rig.Process
}

// newCluster is three nodes with replicated streams, and two workers of each kind.
func newCluster(t *testing.T) cluster {
	t.Parallel()
	nodes, addresses := rig.Cluster(t)
	c := cluster{audit: newAudit(t, addresses), nodes: nodes}
	for _, name := range []string{"extractor", "matcher", "extractor", "matcher"} {
		c.workers = append(c.workers, c.worker(name, "--replicas=3", "--ack-wait=2s"))
	}
	for _, w := range c.workers {
		w.Ready()
	}
	c.putTargets()
	return c
}

// whole waits until every stream and queue has all its replicas again.
func (c cluster) whole() {
	c.t.Helper()
	// One at a time, since a replica trails for a moment after every write.
	await := func(name string, group func() *jetstream.ClusterInfo) {
		var replicas []*jetstream.PeerInfo
		defer func() {
			for _, p := range replicas {
				if !p.Current || p.Offline {
					c.t.Logf("a replica of %s: %+v", name, *p)
				}
			}
		}()
		rig.Await(c.t, "every replica of "+name+" is current", func() bool {
			replicas = group().Replicas
			return len(replicas) == 2 && !slices.ContainsFunc(replicas, func(p *jetstream.PeerInfo) bool { return !p.Current || p.Offline })
		})
	}
	for _, area := range []store.Area{store.Series, store.Features, store.Compare, store.Distances} {
		await(c.Name(area), func() *jetstream.ClusterInfo { return c.info(area).Cluster })
	}
	await("the matchers' consumer", func() *jetstream.ClusterInfo { return c.matchers().Cluster })
	await("the extractors' consumer", func() *jetstream.ClusterInfo { return c.consumer(store.Series, store.Extractor).Cluster })
}

func TestLossOfTheStreamLeaders(t *testing.T) {
	c := newCluster(t)
	stop := c.flow()
	for _, area := range []store.Area{store.Compare, store.Distances} {
		c.whole()
		c.progress()
		leader := c.nodes[c.info(area).Cluster.Leader].Kill()
		c.progress() // on two nodes
		leader.Restart().Ready()
	}
	stop()
	c.check()
}

func TestRollingRestartOfEverything(t *testing.T) {
	c := newCluster(t)
	stop := c.flow()
	c.progress()
	for _, node := range slices.Collect(maps.Values(c.nodes)) {
		node.Stop().Restart().Ready()
		c.whole()
	}
	for _, worker := range c.workers {
		worker.Stop().Restart().Ready()
	}
	c.progress()
	stop()
	c.check()
}

func TestFullStreamsPushBackAndDropNothing(t *testing.T) {
	c := newCluster(t)
	limit := func(area store.Area, most int64) {
		cfg := c.info(area).Config
		cfg.MaxMsgs = most
		_, err := c.JS.UpdateStream(c.ctx, cfg)
		bustest.Must(t, err)
	}
	limit(store.Distances, 5)
	limit(store.Compare, 20)
	var refusal error
	rig.Await(t, "the results and then the queue are full", func() bool {
		refusal = c.try(short, 1)
		return refusal != nil && c.count(store.Distances) >= 5
	})
	if !store.Full(refusal) || len(c.acknowledged) < 20 {
		t.Errorf("after %d requests, the producer was told: %v", len(c.acknowledged), refusal)
	}
	limit(store.Distances, -1)
	c.check()
}
