// Package bustest gives tests a real NATS server on loopback.
package bustest

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/messages"
)

// Timeout bounds a test's wait for something that should happen at once.
const Timeout = 20 * time.Second

// Policy retries and drains quickly.
var Policy = bus.Policy{MaxTries: 3, RetryDelay: 5 * time.Millisecond, AckWait: 2 * time.Second, Drain: Timeout}

// Quiet logs nothing.
var Quiet = slog.New(slog.DiscardHandler)

// Server runs until the test ends. maxPayload may be 0 for the usual 1 MiB.
func Server(t testing.TB, maxPayload int32) *embedded.Server {
	t.Helper()
	server, err := embedded.Start(embedded.Config{Listen: "127.0.0.1:0", MaxPayload: maxPayload, Log: Quiet})
	Must(t, err)
	t.Cleanup(func() { Must(t, server.Close()) })
	return server
}

// Connect opens a connection over a socket until the test ends.
func Connect(t testing.TB, server *embedded.Server) *nats.Conn {
	t.Helper()
	return connect(t, server.URL())
}

func connect(t testing.TB, url string) *nats.Conn {
	t.Helper()
	nc, err := bus.Connect(url, "test", Quiet, nats.ReconnectWait(20*time.Millisecond), bus.CoalesceWrites())
	Must(t, err)
	t.Cleanup(nc.Close)
	return nc
}

// Open returns a Bus on a connection of its own, with the default prefix.
func Open(t testing.TB, server *embedded.Server) *bus.Bus {
	t.Helper()
	return OpenAt(t, server.URL())
}

// OpenAt is Open for any server.
func OpenAt(t testing.TB, url string) *bus.Bus {
	t.Helper()
	b, err := bus.Open(t.Context(), connect(t, url), bus.Config{Prefix: messages.DefaultPrefix, Log: Quiet})
	Must(t, err)
	return b
}

// Run starts a service, which drains when stop is called or the test ends.
func Run(t testing.TB, b *bus.Bus, start func(context.Context, *bus.Bus) (bus.Worker, error)) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	worker, err := start(ctx, b)
	Must(t, err)
	stop = sync.OnceFunc(func() {
		cancel()
		if err := worker.Wait(); err != nil {
			t.Errorf("stopping: %v", err)
		}
	})
	t.Cleanup(stop)
	return stop
}

// Listen subscribes plainly, and returns a function that waits for the next body.
func Listen(t testing.TB, nc *nats.Conn, subject string) func() []byte {
	t.Helper()
	sub, err := nc.SubscribeSync(subject)
	Must(t, err)
	Must(t, nc.Flush())
	return func() []byte {
		t.Helper()
		msg, err := sub.NextMsg(Timeout)
		if err != nil {
			t.Fatalf("waiting on %s: %v", subject, err)
		}
		return msg.Data
	}
}

// Eventually waits for a state that nothing announces.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(Timeout); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
