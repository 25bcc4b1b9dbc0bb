package bus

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
