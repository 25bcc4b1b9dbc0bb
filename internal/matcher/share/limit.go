package share

import (
	"math"
	"sync"
	"sync/atomic"
)

// Limit is the greatest distance that any part of a search could still keep. Links carry it to the other parts.
type Limit struct {
	bits atomic.Uint64

	mu sync.Mutex
	// fell is closed, and replaced, when the limit falls.
	fell chan struct{}
}

// NewLimit starts at infinity.
func NewLimit() *Limit {
	l := &Limit{fell: make(chan struct{})}
	l.bits.Store(math.Float64bits(math.Inf(1)))
	return l
}

// Value is the limit now.
func (l *Limit) Value() float64 { return math.Float64frombits(l.bits.Load()) }

// Lower takes one part's limit, and returns the least of all.
func (l *Limit) Lower(to float64) float64 {
	if to < l.Value() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.bits.Store(math.Float64bits(min(to, l.Value())))
		close(l.fell)
		l.fell = make(chan struct{})
	}
	return l.Value()
}

func (l *Limit) falling() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fell
}
