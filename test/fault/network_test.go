//go:build unix

package fault

import (
	"io"
	"net"
	"sync"
	"testing"

	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
)

// proxy carries connections to a server, and can fall silent as a network does.
type proxy struct {
	address string
	// line is locked while the network is down.
	line sync.RWMutex

	mu    sync.Mutex
	conns []net.Conn
	// refusing closes new connections at once.
	refusing bool
}

func newProxy(t *testing.T, server string) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	bustest.Must(t, err)
	p := &proxy{address: listener.Addr().String()}
	t.Cleanup(func() {
		bustest.Must(t, listener.Close())
		p.reset()
	})
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if !p.join(near, server) {
				_ = near.Close()
			}
		}
	}()
	return p
}

func (p *proxy) join(near net.Conn, server string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.refusing {
		return false
	}
	far, err := net.Dial("tcp", server)
	if err != nil {
		return false
	}
	p.conns = append(p.conns, near, far)
	go p.carry(near, far)
	go p.carry(far, near)
	return true
}

func (p *proxy) refuse(refusing bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.refusing = refusing
}

func (p *proxy) carry(from io.Reader, to io.WriteCloser) {
	defer to.Close() //nolint:errcheck // it may have been reset
	for buf := make([]byte, 32<<10); ; {
		n, err := from.Read(buf)
		// A silent network holds back the end of a connection too. The write is outside
		// the lock, since it blocks for as long as its reader is frozen.
		p.line.RLock()
		p.line.RUnlock() //nolint:staticcheck // it only waits
		if err == nil {
			_, err = to.Write(buf[:n])
		}
		if err != nil {
			return
		}
	}
}

// reset breaks every connection, and loses what was on its way.
func (p *proxy) reset() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.conns {
		_ = c.Close()
	}
	p.conns = nil
}

func TestMatcherCutOffAndLetBack(t *testing.T) {
	for name, reset := range map[string]bool{"its late results arrive": false, "its connection is lost": true} {
		t.Run(name, func(t *testing.T) {
			a := onBroker(t)
			a.worker("extractor").Ready()
			network := newProxy(t, a.address)
			cutOff := a.worker("matcher", "--nats", network.address).Ready()
			a.putTargets()
			rig.Await(t, "it is cut off with work in hand", func() bool {
				a.send(3, long, heavy)
				network.line.Lock()
				held := a.matchers().NumAckPending > 0
				if !held {
					network.line.Unlock()
				}
				return held
			})
			other := a.worker("matcher").Ready()
			a.check()
			a.putTargets() // which the one cut off has cached, and does not hear of
			other.Stop()

			if reset {
				network.reset()
			}
			network.line.Unlock()
			a.send(2, long, 2)
			a.send(10, short, 2)
			a.check()
			cutOff.Stop() // so that all it had to say is stored
			a.check()
		})
	}
}
