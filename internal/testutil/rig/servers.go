//go:build unix

package rig

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

var ports sync.Map // those given out

// Address returns a free loopback address. Its port is below those that the system
// hands out, so it stays free while its server restarts.
func Address(t testing.TB) string {
	t.Helper()
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", 12000+rand.IntN(18000))
		if _, taken := ports.LoadOrStore(address, true); taken {
			continue
		}
		if l, err := net.Listen("tcp", address); err == nil && l.Close() == nil {
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}

// Server starts `sdtw serve` on data of its own, and returns its address.
func Server(t testing.TB, args ...string) (*Process, string) {
	t.Helper()
	address := Address(t)
	return Start(t, "sdtw", append([]string{"serve", "--listen", address, "--data", t.TempDir()}, args...)...).Ready(), address
}

// Cluster starts three nodes. It returns them by name, and their addresses.
func Cluster(t testing.TB) (nodes map[string]*Process, addresses string) {
	t.Helper()
	return ClusterVia(t, "", func(_, _ int, route string) string { return route })
}

// ClusterVia is Cluster with each node reaching another at the address that via gives for its route.
// Nodes also dial what their peers advertise, and would so get round via. To prevent that they
// advertise deadEnd, if it is given, and tell clients of no other node.
func ClusterVia(t testing.TB, deadEnd string, via func(from, to int, route string) string) (nodes map[string]*Process, addresses string) {
	t.Helper()
	clients, routes := []string{Address(t), Address(t), Address(t)}, []string{Address(t), Address(t), Address(t)}
	nodes = map[string]*Process{}
	for i := range clients {
		var peers []string
		for j, route := range routes {
			if j != i {
				peers = append(peers, "nats://"+via(i, j, route))
			}
		}
		name := fmt.Sprint("n", i)
		nodes[name] = Start(t, "node", name, t.TempDir(), clients[i], routes[i], strings.Join(peers, ","), deadEnd)
	}
	for _, node := range nodes {
		node.Ready()
	}
	return nodes, strings.Join(clients, ",")
}

func runNode() {
	name, data, client, route := os.Args[1], os.Args[2], netip.MustParseAddrPort(os.Args[3]), netip.MustParseAddrPort(os.Args[4])
	node, err := server.NewServer(&server.Options{
		ServerName: name, Host: client.Addr().String(), Port: int(client.Port()), NoSigs: true,
		JetStream: true, StoreDir: data, DisableJetStreamBanner: true, Routes: server.RoutesFromStr(os.Args[5]),
		Cluster: server.ClusterOpts{
			Name: "rig", Host: route.Addr().String(), Port: int(route.Port()), Advertise: os.Args[6], NoAdvertise: os.Args[6] != "",
		},
	})
	Check(err)
	node.Start()
	if !node.ReadyForConnections(Patience) {
		Check(fmt.Errorf("node %s did not start", name))
	}
	Serve()
	node.Shutdown()
	node.WaitForShutdown()
}
