package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// Go lets the heap double between collections, which suits no worker. One with a
// full cache would leave room for as much again, and one that holds little would
// collect a hundred times a second under load.
const (
	// These are the garbage allowed, in percent of what lives. Nearly all of a
	// watcher's heap lives for good.
	workerGarbage, watcherGarbage = 50, 30
	// A small heap gets more, but only while it is collected often: fresh memory
	// makes a lone call slower.
	leastRoom, mostRoom = 4 << 20, 32 << 20
	often               = 100 * time.Millisecond
)

var pacing sync.Once

// paceCollector takes over from GOGC, unless that is set. Only the first call counts.
func paceCollector(percent uint64) {
	if os.Getenv("GOGC") == "" {
		pacing.Do((&pacer{percent: percent, room: leastRoom}).pace)
	}
}

type pacer struct {
	// Garbage may be the greater of a percentage of what lives, and room bytes.
	percent, room uint64
	// set is the GOGC in force, and last the time of the last collection.
	set  uint64
	last time.Time
}

// pace runs again after each collection.
func (p *pacer) pace() {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}}
	metrics.Read(heap)
	if next := p.next(heap[0].Value.Uint64()+heap[1].Value.Uint64(), time.Since(p.last)); next != p.set {
		debug.SetGCPercent(int(next))
		p.set = next
	}
	p.last = time.Now()
	runtime.AddCleanup(new([64]byte), (*pacer).pace, p)
}

// next moves in steps, because setting GOGC stops the world.
func (p *pacer) next(live uint64, interval time.Duration) (percent uint64) {
	if interval < often {
		p.room = min(2*p.room, mostRoom)
	} else if interval > 4*often {
		p.room = max(p.room/2, leastRoom)
	}
	const leastHeap = 4 << 20 // the runtime scales this by GOGC too
	for percent = p.percent; percent*max(live, leastHeap) < 100*p.room; {
		percent += percent / 4
	}
	return percent
}
