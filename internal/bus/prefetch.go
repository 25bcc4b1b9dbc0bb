package bus

import (
	"context"
	"sync"
	"time"
)

// shortJob is the longest that a message may be held for the prefetch to grow. It is
// thus about the most work that a worker keeps from the others.
const shortJob = 50 * time.Millisecond

// slots is the prefetch: each message that a subscription holds takes one. Short jobs
// need many, to cover the round trips between them; long ones need few, or a worker would
// hoard jobs that another could start.
type slots struct {
	least, most int
	freed       chan struct{}

	mu         sync.Mutex
	size, used int
}

func newSlots(least, most int) *slots {
	return &slots{least: least, most: max(least, most), size: least, freed: make(chan struct{}, 1)}
}

// take returns from 1 to limit slots, or 0 once ctx ends. It is for one goroutine.
func (s *slots) take(ctx context.Context, limit int) int {
	for {
		s.mu.Lock()
		// Messages cost less in batches, so spare slots are left to add up.
		if n := min(s.size-s.used, limit); n == limit || n > (s.size-s.least)/4 {
			s.used += n
			s.mu.Unlock()
			return n
		}
		s.mu.Unlock()
		select {
		case <-s.freed:
		case <-ctx.Done():
			return 0
		}
	}
}

func (s *slots) give(n int) {
	s.mu.Lock()
	s.used -= n
	s.mu.Unlock()
	select {
	case s.freed <- struct{}{}:
	default:
	}
}

// adapt adjusts the bound to how long a message was held.
func (s *slots) adapt(held time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if held < shortJob {
		s.size = min(s.size+1, s.most)
	} else {
		s.size = max(s.size-s.size/8-1, s.least)
	}
}
