//go:build unix

package cli_test

import (
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func (p *process) stop(signal os.Signal, status int) {
	p.t.Helper()
	bustest.Must(p.t, p.Process.Signal(signal))
	p.exits(status)
}

// live counts the series of every collection.
func live(t *testing.T, url string) (count int) {
	s := openStore(t, url)
	defer s.Conn.Close()
	_, err := s.Scan(t.Context(), "*", func(m messages.Summary) {
		if !m.Deleted {
			count++
		}
	})
	bustest.Must(t, err)
	return count
}

func TestSeparateWorkersAndARestart(t *testing.T) {
	t.Parallel()
	data, s := t.TempDir(), newSet(t, "A_TRAIN", 12, 30)
	broker, url := serve(t, "--broker-only", "--data", data)
	succeed(t, "put", s.path, "--no-wait", "--nats", url)
	if n := live(t, url); n != 0 {
		t.Errorf("a bare broker extracted %d series", n)
	}
	extractor, matcher := spawn(t, "extractor", "--nats", url), spawn(t, "matcher", "--nats", url)
	extractor.ready()
	matcher.ready()
	bustest.Eventually(t, "the queued series are stored", func() bool { return live(t, url) == 12 })
	expect(t, allPairs(s), compareHeader, "compare", s.path, "--band=full", "--nats", url)
	if n := live(t, url); n != 12 {
		t.Errorf("%d series are stored after compare, want 12", n)
	}
	for _, p := range []*process{extractor, matcher, broker} {
		if p.stop(syscall.SIGTERM, 0); strings.Contains(p.err.String(), "level=WARN") || strings.Contains(p.err.String(), "level=ERROR") {
			t.Errorf("a clean run logged %s", &p.err)
		}
	}

	again, url := serve(t, "--data", data)
	expect(t, nearest(s, s, func(rank int, _ pair) bool { return rank <= 2 }), searchHeader,
		"search", s.path, "--collection", "default", "-k", "2", "--nats", url)
	again.stop(os.Interrupt, 0)
}

func TestInterruptionLeavesNothing(t *testing.T) {
	t.Parallel()
	// Far more output than a pipe holds, so the command cannot end by itself.
	s := newSet(t, "A_TRAIN", 150, 8)
	server, url := serve(t)
	for _, args := range [][]string{{"compare", s.path}, {"compare", s.path, "--nats", url}} {
		interrupted := spawn(t, "sdtw", args...)
		interrupted.firstLine()
		interrupted.stop(os.Interrupt, 130)

		piped := spawn(t, "sdtw", args...)
		piped.firstLine()
		bustest.Must(t, piped.out.Close())
		if piped.exits(141); piped.err.String()+interrupted.err.String() != "" {
			t.Errorf("they said %q and %q", &piped.err, &interrupted.err)
		}
	}
	bustest.Eventually(t, "the temporary collections are gone", func() bool { return live(t, url) == 0 })
	server.stop(syscall.SIGTERM, 0)
}

func TestInterruptionWhileReading(t *testing.T) {
	t.Parallel()
	p := spawn(t, "sdtw", "compare", write(t, "a.csv", "time,a\n2,1\n1,2\n"), "-")
	bustest.Eventually(t, "it has read the first set", func() bool { return strings.Contains(p.err.String(), "reversed") })
	p.stop(os.Interrupt, 130)
}

func TestServeListensOnlyOnceItCanStore(t *testing.T) {
	t.Parallel()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	bustest.Must(t, err)
	address := free.Addr().String()
	if o := sdtw(t, "", "serve", "--listen", address); o.status != 1 || !strings.Contains(o.err, "in use") {
		t.Errorf("on a port in use: got %+v", o)
	}
	bustest.Must(t, free.Close())

	spawn(t, "sdtw", "serve", "--listen", address)
	var nc *nats.Conn
	for start := time.Now(); nc == nil && time.Since(start) < bustest.Timeout; time.Sleep(time.Millisecond) {
		nc, err = nats.Connect(address)
	}
	bustest.Must(t, err)
	defer nc.Close()
	for subject, body := range map[string]string{
		"sdtw.v1.patterns":    `{"id":"p","values":[1,2],"step":"1m","max_distance":1}`,
		"sdtw.v1.series":      `{"id":"a","values":[1]}`,
		"sdtw.v1.rpc.compare": `{"query":{"values":[1]},"targets":[{"values":[2]}]}`,
	} {
		if _, err := nc.Request(subject, []byte(body), bustest.Timeout); err != nil {
			t.Errorf("%s: %v", subject, err)
		}
	}
}

func TestALimitOfZeroIsNone(t *testing.T) {
	t.Parallel()
	wide := write(t, "wide.json", `{"id":"wide","channels":[`+strings.Repeat("[1,2],", 4096)+`[1,2]]}`)
	_, served := serve(t, "--max-channels=0")
	_, broker := serve(t, "--broker-only")
	spawn(t, "extractor", "--nats", broker, "--max-channels=0").ready()
	for _, url := range []string{served, broker} {
		succeed(t, "put", wide, "--nats", url)
	}
	succeed(t, "compare", wide, wide)
}
