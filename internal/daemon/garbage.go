package daemon

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// GOGC is the garbage that a service allows, in percent of what lives. With Go's 100, a
// matcher with a full cache would need room for as much again.
const GOGC = 40

// ballast counts as live, so that a small heap under load is not collected a hundred
// times a second. It is never written, so it takes no physical memory.
var (
	ballast []byte
	tuning  sync.Once
)

// tuneCollector does nothing if GOGC is set. Only the first call counts. The heap
// gets huge pages for so many bytes of its growth, where the system has them.
func tuneCollector(percent, hugeBytes int) {
	if os.Getenv("GOGC") != "" {
		return
	}
	tuning.Do(func() {
		debug.SetGCPercent(-1) // or these allocations would each start a collection
		defer debug.SetGCPercent(percent)
		ballast = make([]byte, 40<<20)
		if limit := debug.SetMemoryLimit(-1); limit < math.MaxInt64/2 {
			debug.SetMemoryLimit(limit + int64(len(ballast))) // GOMEMLIMIT is meant for real memory
		}
		if hugeBytes > 0 {
			preferHugePages(make([]byte, hugeBytes))
			runtime.GC() // which frees that space, untouched, for the heap to grow into
		}
	})
}

// TuneForCommand readies the heap for a short run that makes much garbage. With Go's defaults, a
// quarter of such a run goes on collections of a small heap, and on faults for its pages.
func TuneForCommand() { tuneCollector(100, 64<<20) }

// TuneForBroker readies the heap for a NATS server that runs alone. Each collection walks its index
// of all stored series, and under load it fills a fresh buffer for each block of a stream.
func TuneForBroker() { tuneCollector(100, int(min(physicalMemory()/8, 2<<30, math.MaxInt/8))) }
