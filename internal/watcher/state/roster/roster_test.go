package roster_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/internal/watcher/state/roster"
)

const shares = 5

// worker notes the shares that it has, and counts a handover in each checkpoint.
type worker struct {
	mu       sync.Mutex
	assigned map[int]*roster.Assignment
	lost     atomic.Int64
	stop     func()
}

func bucket(t *testing.T, server *embedded.Server) jetstream.KeyValue {
	kv, err := bustest.Open(t, server).JS.CreateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: "roster"})
	bustest.Must(t, err)
	return kv
}

func join(t *testing.T, kv jetstream.KeyValue) *worker {
	w := &worker{assigned: map[int]*roster.Assignment{}}
	w.stop = bustest.Run(t, nil, func(ctx context.Context, _ *bus.Bus) (bus.Worker, error) {
		wait, err := roster.Join(ctx, roster.Config{Bucket: kv, Shares: shares, Lease: time.Second, Drain: bustest.Timeout, Log: bustest.Quiet, Report: func(string, error) {}, Work: w.work})
		return bus.Worker{Wait: func() error { wait(); return nil }}, err
	})
	return w
}

func (w *worker) work(ctx context.Context, h *roster.Assignment) error {
	w.mu.Lock()
	w.assigned[h.Index] = h
	w.mu.Unlock()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.assigned, h.Index)
	}()
	select {
	case <-ctx.Done():
		if errors.Is(h.Confirm(ctx), roster.ErrLost) {
			w.lost.Add(1)
		}
		return ctx.Err()
	case <-h.Leaving:
		return h.Commit(journal.Checkpoint{After: h.Checkpoint.After + 1})
	}
}

func (w *worker) has() (assigned []*roster.Assignment) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, h := range w.assigned {
		assigned = append(assigned, h)
	}
	return assigned
}

func TestSharesAreBalancedAndHandedOver(t *testing.T) {
	t.Parallel()
	server := bustest.Server(t, 0)
	a := join(t, bucket(t, server))
	bustest.Eventually(t, "one has all", func() bool { return len(a.has()) == shares })
	b := join(t, bucket(t, server))
	bustest.Eventually(t, "they have two and three", func() bool { return len(a.has())*len(b.has()) == 6 })
	a.stop()
	bustest.Eventually(t, "the other has all", func() bool { return len(b.has()) == shares })
	for _, h := range b.has() {
		if h.Checkpoint.After == 0 {
			t.Errorf("share %d came without its checkpoint", h.Index)
		}
	}
}

// stalled is a bucket behind a network that can stop.
type stalled struct {
	jetstream.KeyValue
	gate sync.RWMutex
}

func (s *stalled) Update(ctx context.Context, key string, value []byte, revision uint64) (uint64, error) {
	s.gate.RLock()
	defer s.gate.RUnlock()
	return s.KeyValue.Update(context.WithoutCancel(ctx), key, value, revision)
}

func TestAMemberGivenUpForDeadCommitsNothing(t *testing.T) {
	t.Parallel()
	server := bustest.Server(t, 0)
	slow := &stalled{KeyValue: bucket(t, server)}
	a := join(t, slow)
	bustest.Eventually(t, "one has all", func() bool { return len(a.has()) == shares })
	old := a.has()
	slow.gate.Lock()
	b := join(t, bucket(t, server))
	bustest.Eventually(t, "the other has taken all", func() bool { return len(b.has()) == shares })
	slow.gate.Unlock()
	bustest.Eventually(t, "it has joined again", func() bool { return len(a.has())*len(b.has()) == 6 })
	bustest.Eventually(t, "it knows that it lost every share", func() bool { return a.lost.Load() >= shares })
	for _, h := range old {
		if err := h.Commit(journal.Checkpoint{Name: "stale"}); !errors.Is(err, roster.ErrLost) {
			t.Errorf("share %d: got %v", h.Index, err)
		}
	}
}
