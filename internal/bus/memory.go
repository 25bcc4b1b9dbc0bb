package bus

import "sync"

// ballast raises the heap at which garbage is collected. A worker holds so little
// that it would otherwise collect a hundred times a second, and lose a third of
// its rate. The bytes are never touched, so they take no memory themselves.
var ballast = sync.OnceValue(func() []byte { return make([]byte, 64<<20) })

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
