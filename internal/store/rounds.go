package store

import (
	"context"
	"sync"

	"github.com/nats-io/nats.go/jetstream"
)

// Rounds lets concurrent callers share one question about a stream. A caller may
// join only a question that has not yet been asked, so no answer is older than its call.
type Rounds struct {
	store  *Store
	area   Area
	asking sync.Mutex
	mu     sync.Mutex
	next   *round
}

type round struct {
	done chan struct{}
	info *jetstream.StreamInfo
	err  error
}

// Rounds asks nothing yet.
func (s *Store) Rounds(a Area) *Rounds { return &Rounds{store: s, area: a} }

// Info is Store.Info. The caller must not change what it returns.
func (q *Rounds) Info(ctx context.Context) (*jetstream.StreamInfo, error) {
	q.mu.Lock()
	r := q.next
	if r == nil {
		r = &round{done: make(chan struct{})}
		q.next = r
		go func() {
			q.asking.Lock()
			defer q.asking.Unlock()
			q.mu.Lock()
			q.next = nil
			q.mu.Unlock()
			r.info, r.err = q.store.Info(context.Background(), q.area)
			close(r.done)
		}()
	}
	q.mu.Unlock()
	select {
	case <-r.done:
		return r.info, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
