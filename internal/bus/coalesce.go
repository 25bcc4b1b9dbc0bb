package bus

import (
	"net"
	"runtime"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// nats.go writes to its socket as soon as a handler has published. For short jobs
// that is a system call each, here and in the server.
const (
	// burst is the longest pause between writes that are worth joining. A lone
	// write goes out at once.
	burst         = 100 * time.Microsecond
	coalesceBytes = 32 << 10
)

// CoalesceWrites makes a connection join small writes that follow each other closely into one system call.
func CoalesceWrites() nats.Option { return nats.SetCustomDialer(coalescingDialer{}) }

type coalescingDialer struct{}

func (coalescingDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, nats.DefaultTimeout)
	if err != nil {
		return nil, err
	}
	return &coalescer{Conn: conn}, nil
}

// coalescer buffers a write that closely follows another, and sends it as soon as the
// other goroutines have had their turn. A write that fails closes the connection, which its reader then notices.
type coalescer struct {
	net.Conn

	mu      sync.Mutex
	pending []byte
	last    time.Time

	writing sync.Mutex
	spare   []byte
}

// SetWriteDeadline does nothing, since a write may outlast its call. Each has a deadline of its own.
func (c *coalescer) SetWriteDeadline(time.Time) error { return nil }

func (c *coalescer) Write(p []byte) (int, error) {
	if c.buffer(p) {
		return len(p), nil
	}
	if err := c.flush(p); err != nil {
		return 0, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = time.Now()
	return len(p), nil
}

func (c *coalescer) buffer(p []byte) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if now.Sub(c.last) > burst || len(c.pending)+len(p) > coalesceBytes {
		return false
	}
	if len(c.pending) == 0 {
		go func() {
			runtime.Gosched() // so that the jobs that can run add theirs
			_ = c.flush(nil)
		}()
	}
	c.pending, c.last = append(c.pending, p...), now
	return true
}

// flush writes what is pending, and then more.
func (c *coalescer) flush(more []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.mu.Lock()
	c.spare, c.pending = c.pending, c.spare[:0]
	c.mu.Unlock()
	if len(c.spare)+len(more) == 0 {
		return nil
	}
	err := c.Conn.SetWriteDeadline(time.Now().Add(nats.DefaultFlusherTimeout))
	if err == nil {
		_, err = (&net.Buffers{c.spare, more}).WriteTo(c.Conn)
	}
	if err != nil {
		_ = c.Conn.Close()
	}
	return err
}

// Close gives what is pending a second to leave.
func (c *coalescer) Close() error {
	defer time.AfterFunc(time.Second, func() { _ = c.Conn.Close() }).Stop()
	if err := c.flush(nil); err != nil {
		return err
	}
	return c.Conn.Close()
}
