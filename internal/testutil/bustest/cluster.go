package bustest

import (
	"fmt"
	"net"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Cluster is three NATS nodes with JetStream, in this process and on loopback.
type Cluster struct {
	Nodes []*server.Server
}

// NewCluster returns while the nodes are still electing leaders. They run until
// the test ends, unless it shuts one down.
func NewCluster(t testing.TB) *Cluster {
	t.Helper()
	c := new(Cluster)
	// A JetStream node must name a route before it starts, so one port has to be
	// chosen ahead. The others are learnt from that node.
	seed, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	Must(t, err)
	port := seed.Addr().(*net.TCPAddr).Port
	routes := []*url.URL{{Scheme: "nats", Host: seed.Addr().String()}}
	for i := range 3 {
		node, err := server.NewServer(&server.Options{
			ServerName: fmt.Sprint("n", i), Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true,
			JetStream: true, StoreDir: t.TempDir(), Routes: routes,
			Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: port},
		})
		Must(t, err)
		if i == 0 {
			Must(t, seed.Close())
		}
		port = server.RANDOM_PORT
		Start(t, node)
		c.Nodes = append(c.Nodes, node)
	}
	return c
}

// URL lists every node.
func (c *Cluster) URL() string {
	urls := make([]string, len(c.Nodes))
	for i, node := range c.Nodes {
		urls[i] = node.ClientURL()
	}
	return strings.Join(urls, ",")
}

// Open returns a Bus on a connection of its own, with three copies of each stream.
func (c *Cluster) Open(t testing.TB) *bus.Bus {
	t.Helper()
	nc, err := bus.Connect(c.URL(), "test", Quiet)
	Must(t, err)
	t.Cleanup(nc.Close)
	b, err := bus.Open(t.Context(), nc, bus.Config{Prefix: messages.DefaultPrefix, Streams: store.Streams{Replicas: 3}, Log: Quiet})
	Must(t, err)
	return b
}

// Start runs a server with the test's own options until the test ends.
func Start(t testing.TB, s *server.Server) {
	t.Helper()
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(Timeout) {
		t.Fatal("the NATS server did not start")
	}
}
