package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Info returns a stream's present state, from its leader.
func (s *Store) Info(ctx context.Context, a Area) (*jetstream.StreamInfo, error) {
	stream, err := s.Stream(ctx, a)
	if err != nil {
		return nil, err
	}
	ctx, cancel := briefly(ctx)
	defer cancel()
	return stream.Info(ctx)
}

// Backlog is the messages of a queue that wait or are being handled.
type Backlog struct {
	Messages uint64
	// Age is that of the oldest, or 0.
	Age time.Duration
}

// Backlog reads the queue itself, which holds a message until it is handled, so
// it is right even before the first worker has run.
func (s *Store) Backlog(ctx context.Context, queue *Spec) (Backlog, error) {
	info, err := s.Info(ctx, queue.Area)
	if queue.Watching && errors.Is(err, jetstream.ErrStreamNotFound) {
		return Backlog{}, nil
	}
	if err != nil || info.State.Msgs == 0 {
		return Backlog{}, err
	}
	// Both times are the server's, so our own clock does not matter.
	return Backlog{info.State.Msgs, max(0, info.TimeStamp.Sub(info.State.FirstTime))}, nil
}

// SharedInfo lets concurrent callers share one request for a stream's state. A caller
// joins only a request that has not been sent yet, so no answer is older than its call.
type SharedInfo struct {
	Store *Store
	Area  Area

	sending sync.Mutex
	mu      sync.Mutex
	next    *infoRequest
}

type infoRequest struct {
	done chan struct{}
	info *jetstream.StreamInfo
	err  error
}

// Get is Store.Info, but refuses a state that may be out of date. The caller must not change what it returns.
func (q *SharedInfo) Get(ctx context.Context) (*jetstream.StreamInfo, error) {
	q.mu.Lock()
	r := q.next
	if r == nil {
		r = &infoRequest{done: make(chan struct{})}
		q.next = r
		go func() {
			q.sending.Lock()
			defer q.sending.Unlock()
			q.mu.Lock()
			q.next = nil
			q.mu.Unlock()
			r.info, r.err = q.Store.Info(context.Background(), q.Area)
			if r.err == nil && !leadsMajority(r.info) {
				r.err = fmt.Errorf("%w: the leader of %s is out of touch with its replicas", jetstream.ErrNoStreamResponse, r.info.Config.Name)
			}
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

// leadsMajority reports whether the node that answered can still be the leader. One that is cut off goes on
// answering for up to 20 s, but the others elect none until 4 s after they last heard it.
func leadsMajority(info *jetstream.StreamInfo) bool {
	const lease = 3 * time.Second
	if info.Cluster == nil || info.Config.Replicas <= 1 {
		return true
	}
	inTouch := 1
	for _, replica := range info.Cluster.Replicas {
		if replica.Active > 0 && replica.Active < lease {
			inTouch++
		}
	}
	return info.Cluster.Leader != "" && 2*inTouch > info.Config.Replicas
}
