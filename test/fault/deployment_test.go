//go:build unix

package fault

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

// deployment is three nodes, three matchers and an extractor, with a user on each node.
type deployment struct {
	cluster
	servers, matching []*victim
	users             []*audit
	// shares sums sdtw_shares_total over the matchers' runs, by who computed them.
	shares map[string]float64
}

func newDeployment(t *testing.T) *deployment {
	d := &deployment{shares: map[string]float64{}}
	for i := range 3 {
		d.servers = append(d.servers, &victim{role: "node", name: fmt.Sprint("n", i)})
	}
	deadEnd := newProxy(t, "")
	deadEnd.refuse(true)
	nodes, addresses := rig.ClusterVia(t, deadEnd.address, func(from, to int, route string) string {
		link := newProxy(t, route)
		for _, i := range []int{from, to} {
			d.servers[i].links = append(d.servers[i].links, link)
		}
		return link.address
	})
	d.cluster = cluster{audit: newAudit(t, addresses), nodes: nodes}
	d.ctx = t.Context() // a long run outlasts an audit's own
	usual := []string{"--replicas=3", "--ack-wait=2s"}
	d.workers = append(d.workers, d.worker("extractor", usual...))
	for i, address := range strings.Split(addresses, ",") {
		d.servers[i].Process = nodes[d.servers[i].name]
		d.users = append(d.users, newAudit(t, address))
		t.Logf("%s is at %s", d.servers[i].name, address)

		m := &victim{role: "matcher", name: fmt.Sprint("m", i), monitor: rig.Address(t)}
		var proxied []string
		for server := range strings.SplitSeq(addresses, ",") {
			link := newProxy(t, server)
			m.links, proxied = append(m.links, link), append(proxied, link.address)
		}
		own := []string{"--share-from=1", "--nats", strings.Join(proxied, ","), "--http", m.monitor}
		if i == 0 {
			own = append(own, "--cache-mib=0") // so that it summarises its share whenever it starts
		}
		m.Process = d.worker("matcher", slices.Concat(usual, own)...)
		d.matching, d.workers = append(d.matching, m), append(d.workers, m.Process)
	}
	d.ready()
	return d
}

// ready waits until every process is, and every stream has its replicas.
func (d *deployment) ready() {
	for _, node := range d.nodes {
		node.Ready()
	}
	for _, worker := range d.workers {
		worker.Ready()
	}
	d.whole()
	for _, m := range d.matching {
		rig.Await(d.t, m.name+" is ready", func() bool { return m.get("/readyz") != nil })
	}
}

// get returns a page of a matcher's, or nil.
func (v *victim) get(path string) []byte {
	response, err := (&http.Client{Timeout: bustest.Timeout}).Get("http://" + v.monitor + path)
	if err != nil {
		return nil
	}
	defer response.Body.Close() //nolint:errcheck // it is only read
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return nil
	}
	return body
}

var sharesLine = regexp.MustCompile(`(?m)^sdtw_shares_total\{.*by="(\w+)".*\} (\S+)$`)

// scrape must come once, near the end of a matcher's run.
func (d *deployment) scrape(m *victim) {
	for _, line := range sharesLine.FindAllStringSubmatch(string(m.get("/metrics")), -1) {
		n, err := strconv.ParseFloat(line[2], 64)
		bustest.Must(d.t, err)
		d.shares[line[1]] += n
	}
}
