package daemon

import (
	"cmp"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// GOGC is the garbage that a service allows, in percent of what lives. With Go's 100, a
// matcher with a full cache would need room for as much again.
const GOGC = 40

// Heap is how a program tunes the garbage collector, unless GOGC is set.
type Heap struct {
	// Percent takes the place of GOGC.
	Percent int
	// BallastMiB is 40 if 0.
	BallastMiB int
	// HugeMiB is how much of the heap's growth gets huge pages, where the system has them.
	HugeMiB int
}

// ballast counts as live, so that a small heap under load is not collected a hundred
// times a second. It is never written, so it takes no physical memory.
var (
	ballast []byte
	tuning  sync.Once
)

// tune does nothing after the first call.
func (h Heap) tune() {
	if os.Getenv("GOGC") != "" {
		return
	}
	tuning.Do(func() {
		debug.SetGCPercent(-1) // or these allocations would each start a collection
		defer debug.SetGCPercent(h.Percent)
		ballast = make([]byte, cmp.Or(h.BallastMiB, 40)<<20)
		if limit := debug.SetMemoryLimit(-1); limit < math.MaxInt64/2 {
			debug.SetMemoryLimit(limit + int64(len(ballast))) // GOMEMLIMIT is meant for real memory
		}
		if h.HugeMiB > 0 {
			preferHugePages(make([]byte, h.HugeMiB<<20))
			runtime.GC() // which frees that space, untouched, for the heap to grow into
		}
	})
}

// TuneForCommand readies the heap for a short run that makes much garbage. With Go's defaults, a
// quarter of such a run goes on collections of a small heap, and on faults for its pages.
func TuneForCommand() { Heap{Percent: 100, HugeMiB: 64}.tune() }

// BrokerHeap is for a NATS server that runs alone. Each collection walks its index of all
// stored series, and under load it fills a fresh buffer for each block of a stream.
func BrokerHeap() Heap {
	// Huge pages are asked for by allocating, which a small machine could refuse.
	return Heap{Percent: 100, HugeMiB: int(min(physicalMemory()/8, 2<<30, math.MaxInt/8) >> 20)}
}

// ExtractorHeap allows more garbage, since an extractor makes much and keeps next to nothing.
// A higher Percent would do that too, but would multiply what a long series takes.
func ExtractorHeap() Heap { return Heap{Percent: GOGC, BallastMiB: 128, HugeMiB: 96} }
