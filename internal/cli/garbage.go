package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// Go lets the heap double between collections, which suits no worker. One that
// holds little would collect a hundred times a second under load; one with a full
// cache would leave room for as much again.
const (
	leastGarbage = 32 << 20
	// These are the garbage allowed beyond that, in percent of what lives. Nearly
	// all of a watcher's heap lives for good.
	workerGarbage, watcherGarbage = 50, 30
)

var pacing sync.Once

// paceCollector takes over from GOGC, unless that is set. Only the first call counts.
func paceCollector(percent uint64) {
	if os.Getenv("GOGC") == "" {
		pacing.Do(func() { pace(percent, 0) })
	}
}

// pace runs again after each collection.
func pace(percent, last uint64) {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}}
	metrics.Read(heap)
	next := gcPercent(heap[0].Value.Uint64()+heap[1].Value.Uint64(), percent)
	if next != last {
		debug.SetGCPercent(int(next))
	}
	runtime.AddCleanup(new([64]byte), func(last uint64) { pace(percent, last) }, next)
}

// gcPercent moves in steps, because setting it stops the world.
func gcPercent(live, percent uint64) uint64 {
	const leastHeap = 4 << 20 // the runtime scales this by the percentage too
	for percent*max(live, leastHeap) < 100*leastGarbage {
		percent += percent / 4
	}
	return percent
}
