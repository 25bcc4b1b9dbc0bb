package ledger_test

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/watcher/state/ledger"
	"github.com/sdtw/sdtw/messages"
)

const partitions, each = 2, 40

func detection(partition, i int) messages.Detection {
	return messages.Detection{Pattern: "p", Series: fmt.Sprint(partition), Start: time.Unix(int64(10*i), 0), End: time.Unix(int64(10*i+9), 0)}
}

func stored(t *testing.T, b *bus.Bus, since time.Time) (bySeries map[string][]int64) {
	bySeries = map[string][]int64{}
	bustest.Must(t, ledger.Read(t.Context(), b.Store, since, false, func(d messages.Detection, m store.Stored) error {
		if m.Header.Get("Nats-Msg-Id") != "" {
			t.Error("an id would hide a fault until JetStream forgot it")
		}
		bySeries[d.Series] = append(bySeries[d.Series], d.Start.Unix()/10)
		return nil
	}))
	return bySeries
}

// Three watchers all take themselves for the owner of both partitions, and a
// fourth replays everything afterwards.
func TestRivalsAndReplaysStoreEachDetectionOnce(t *testing.T) {
	server, ctx := bustest.Server(t, 0), t.Context()
	b := bustest.Open(t, server)
	_, err := b.CreateForWatchers(ctx, store.Streams{}, store.WatchStreams{Partitions: partitions, MaxBacklogMiB: 1})
	bustest.Must(t, err)
	var fresh atomic.Int64
	run := func(l *ledger.Ledger, partition, from, to int) {
		var cursor ledger.Cursor
		for i := from; i < to; i++ {
			if added, err := l.Publish(ctx, partition, &cursor, detection(partition, i)); err != nil {
				t.Error(err)
			} else if added {
				fresh.Add(1)
			}
			cursor.Prune()
		}
	}
	var rivals sync.WaitGroup
	for range 3 {
		l := ledger.New(bustest.Open(t, server).Store, partitions)
		for partition := range partitions {
			rivals.Go(func() { run(l, partition, 0, each-1) })
		}
	}
	rivals.Wait()
	_, err = b.JS.Publish(ctx, b.Prefix.Detections(), []byte("from someone else"))
	bustest.Must(t, err)
	between, late := time.Now(), ledger.New(b.Store, partitions)
	var want []int64
	for i := range each {
		want = append(want, int64(i))
	}
	for partition := range partitions {
		run(late, partition, 0, each)
		if got := stored(t, b, time.Time{})[fmt.Sprint(partition)]; !slices.Equal(got, want) {
			t.Errorf("partition %d has %v", partition, got)
		}
	}
	if got := fmt.Sprint(stored(t, b, between)); got != "map[0:[39] 1:[39]]" || fresh.Load() != partitions*each {
		t.Errorf("the latest are %s, and %d were counted", got, fresh.Load())
	}
}

// A provisional detection overlaps the one that confirms it, and neither repeats the other.
func TestAProvisionalDetectionIsStoredOnceAndSoIsItsConfirmation(t *testing.T) {
	b := bustest.Open(t, bustest.Server(t, 0))
	_, err := b.CreateForWatchers(t.Context(), store.Streams{}, store.WatchStreams{Partitions: partitions, MaxBacklogMiB: 1})
	bustest.Must(t, err)
	whole, early := detection(0, 0), detection(0, 0)
	early.End, early.Provisional = early.Start.Add(5*time.Second), true
	takeOver := func(want []bool, found ...messages.Detection) {
		t.Helper()
		l, cursor := ledger.New(b.Store, partitions), new(ledger.Cursor)
		for i, d := range found {
			if fresh, err := l.Publish(t.Context(), 0, cursor, d); err != nil || fresh != want[i] {
				t.Fatalf("%+v: fresh is %v, %v", d, fresh, err)
			}
			// As through a checkpoint.
			var saved bytes.Buffer
			bustest.Must(t, gob.NewEncoder(&saved).Encode(cursor))
			cursor = new(ledger.Cursor)
			bustest.Must(t, gob.NewDecoder(&saved).Decode(cursor))
		}
	}
	takeOver([]bool{true}, early)
	// This owner's checkpoint was saved between the two, so it finds only the second.
	takeOver([]bool{true}, whole)
	takeOver([]bool{false, false, true}, early, whole, detection(0, 1))
	if got := stored(t, b, time.Time{})["0"]; !slices.Equal(got, []int64{0, 0, 1}) {
		t.Errorf("the stream has %v", got)
	}
}
