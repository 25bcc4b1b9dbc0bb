package cli

import (
	"testing"
	"time"
)

func TestGarbageFollowsTheHeapAndTheLoad(t *testing.T) {
	for live := uint64(4 << 20); live < 100<<30; live += live / 7 {
		p := pacer{percent: workerGarbage, room: leastRoom}
		for _, c := range []struct {
			interval time.Duration
			room     uint64
		}{{time.Millisecond, mostRoom}, {2 * often, mostRoom}, {time.Minute, leastRoom}} {
			var got uint64
			for range 5 {
				got = live * p.next(live, c.interval) / 100
			}
			if want := max(c.room, live*workerGarbage/100); got < want || got > want+want/4 {
				t.Errorf("%d live bytes, collected every %v, may have %d of garbage; want %d", live, c.interval, got, want)
			}
		}
	}
}
