package cli

import "testing"

func TestGarbageIsAShareOfTheHeapOrTheLeast(t *testing.T) {
	for live := uint64(4 << 20); live < 100<<30; live += live / 7 {
		want := max(leastGarbage, live*workerGarbage/100)
		if got := live * gcPercent(live, workerGarbage) / 100; got < want || got > want+want/4 {
			t.Errorf("%d live bytes may have %d of garbage, want %d", live, got, want)
		}
	}
}
