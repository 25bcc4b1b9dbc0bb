package e2e

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

const bulkCount = 1200

func bulk(prefix string) []messages.Series {
	all := make([]messages.Series, bulkCount)
	for i := range all {
		all[i] = series(fmt.Sprint(prefix, i), []float64{1, float64(i)})
	}
	return all
}

func (w *world) messagesIn(area store.Area) uint64 {
	info, err := w.Info(w.ctx, area)
	bustest.Must(w.t, err)
	return info.State.Msgs
}

// putLater returns once the series are queued, and end waits for the call.
func (w *world) putLater(all ...messages.Series) (end func() error) {
	before, done := w.messagesIn(store.Series), make(chan error, 1)
	go func() {
		_, err := w.client.Put(w.ctx, all...)
		done <- err
	}()
	bustest.Eventually(w.t, "they are queued", func() bool { return w.messagesIn(store.Series) == before+uint64(len(all)) })
	return func() error { return <-done }
}

func TestALargePutAloneReadsNoFeatures(t *testing.T) {
	w := newWorld(t, 0)
	w.startExtractor()
	readers, err := w.Conn.SubscribeSync("$JS.API.CONSUMER.CREATE.sdtw_features.>")
	bustest.Must(t, err)
	// A put does read them if the machine stalls for seconds, so one of several will do.
	for round := uint64(1); ; round++ {
		before, _, _ := readers.Pending()
		w.put(bulk(fmt.Sprint(round, "-"))...)
		if stored := w.messagesIn(store.Features); stored != round*bulkCount {
			t.Fatalf("%d series are stored after %d puts", stored, round)
		}
		if after, _, _ := readers.Pending(); after == before {
			return
		}
		if round == 5 {
			t.Fatal("every put read the features")
		}
	}
}

func TestALargePutWaitsBesideOthers(t *testing.T) {
	w := newWorld(t, 0)
	repeated := append(bulk("a"), bulk("a")...)
	ends := []func() error{w.putLater(repeated...), w.putLater(series("b", walk(1, 9))), w.putLater(bulk("c")...)}
	w.startExtractor()
	for _, end := range ends {
		bustest.Must(t, end())
	}
	if stored := w.messagesIn(store.Features); stored != 2*bulkCount+1 {
		t.Errorf("%d series are stored", stored)
	}
}

func TestALargePutReportsARejection(t *testing.T) {
	w, all := newWorld(t, 0), bulk("a")
	w.startExtractor()
	all[bulkCount-1].Values = []float64{math.NaN()}
	_, err := w.client.Put(w.ctx, all...)
	if refusal, ok := errors.AsType[*client.SeriesError](err); !ok || refusal.Index != bulkCount-1 {
		t.Errorf("got %v", err)
	}
}

func TestALargePutDoesNotTakeAnEmptyQueueForSuccess(t *testing.T) {
	w := newWorld(t, 0)
	end := w.putLater(bulk("a")...)
	queue, err := w.Stream(w.ctx, store.Series)
	bustest.Must(t, err)
	bustest.Must(t, queue.Purge(w.ctx))
	if err := end(); !errors.Is(err, client.ErrNoWorker) {
		t.Errorf("got %v", err)
	}
}

func TestAnObjectsValuesWinOverThoseBesideIt(t *testing.T) {
	w := newWorld(t, 0)
	w.startExtractor()
	bustest.Must(t, w.PutObject(w.ctx, store.Transit, "whole", []byte(`{"id":"a","values":[3,4]}`)))
	w.publish(w.Prefix.Series(), `{"id":"a","object":"whole","values":[1,2]}`)
	bustest.Eventually(t, "it is stored", func() bool { return w.messagesIn(store.Features) == 1 })
	if stored, err := w.Load(w.ctx, messages.Default, "a", false); err != nil || fmt.Sprint(stored.Values) != "[3 4]" {
		t.Errorf("got %+v, with error %v", stored, err)
	}
}
