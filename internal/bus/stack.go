package bus

import "sync/atomic"

// A worker holds so little that under load it would collect garbage a hundred
// times a second, and lose a third of its rate. Ballast raises the heap at which
// it does. That comes only after many messages, since a short command would lose
// more by touching fresh memory than it gained.
const ballastAfter, ballastBytes = 2000, 64 << 20

var (
	handled atomic.Int64
	ballast atomic.Pointer[[ballastBytes]byte]
)

func countForBallast() {
	if handled.Add(1) == ballastAfter {
		ballast.Store(new([ballastBytes]byte))
	}
}

// GrowStack gives a new goroutine the stack that a handler will need. Left to
// double by itself deep inside the JSON decoder, it costs as much as a short DTW.
func GrowStack() { largeFrame(-1) }

// largeFrame has its array reserved on entry, but does not spend time clearing it.
//
//go:noinline
func largeFrame(i int) byte {
	if i < 0 {
		return 0
	}
	var frame [10 << 10]byte
	return frame[i]
}
