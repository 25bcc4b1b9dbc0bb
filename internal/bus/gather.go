package bus

import (
	"net"
	"runtime"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// nats.go writes to its socket as soon as a handler has published. For short jobs
// that is a system call each, here and in the server, and a sixth of their cost.
const (
	// burst is the longest pause between writes that are worth gathering. A lone
	// write goes out at once.
	burst       = 100 * time.Microsecond
	gatherBytes = 32 << 10
)

// GatherWrites makes a connection send a burst of small writes as one.
func GatherWrites() nats.Option { return nats.SetCustomDialer(gatheringDialer{}) }

type gatheringDialer struct{}

func (gatheringDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, nats.DefaultTimeout)
	if err != nil {
		return nil, err
	}
	return &gatherer{Conn: conn}, nil
}

// gatherer is to its writer a little more of the kernel's buffer. A write that
// fails closes the connection, which its reader then notices.
type gatherer struct {
	net.Conn

	mu      sync.Mutex
	pending []byte
	last    time.Time

	writing sync.Mutex
	spare   []byte
}

// SetWriteDeadline does nothing, since a write may outlast its call. Each has a deadline of its own.
func (g *gatherer) SetWriteDeadline(time.Time) error { return nil }

func (g *gatherer) Write(p []byte) (int, error) {
	if g.gather(p) {
		return len(p), nil
	}
	if err := g.flush(p); err != nil {
		return 0, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.last = time.Now()
	return len(p), nil
}

func (g *gatherer) gather(p []byte) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	if now.Sub(g.last) > burst || len(g.pending)+len(p) > gatherBytes {
		return false
	}
	if len(g.pending) == 0 {
		go func() {
			runtime.Gosched() // so that the jobs that can run add theirs
			_ = g.flush(nil)
		}()
	}
	g.pending, g.last = append(g.pending, p...), now
	return true
}

// flush writes what is pending, and then more.
func (g *gatherer) flush(more []byte) error {
	g.writing.Lock()
	defer g.writing.Unlock()
	g.mu.Lock()
	g.spare, g.pending = g.pending, g.spare[:0]
	g.mu.Unlock()
	if len(g.spare)+len(more) == 0 {
		return nil
	}
	err := g.Conn.SetWriteDeadline(time.Now().Add(nats.DefaultFlusherTimeout))
	if err == nil {
		_, err = (&net.Buffers{g.spare, more}).WriteTo(g.Conn)
	}
	if err != nil {
		_ = g.Conn.Close()
	}
	return err
}

// Close gives what is pending a second to leave.
func (g *gatherer) Close() error {
	defer time.AfterFunc(time.Second, func() { _ = g.Conn.Close() }).Stop()
	if err := g.flush(nil); err != nil {
		return err
	}
	return g.Conn.Close()
}
