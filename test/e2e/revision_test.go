package e2e

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

func TestStoredSeriesComesBack(t *testing.T) {
	w := newWorld(t, 0).start()
	nan := math.NaN()
	sent := series("é\r\n& \x1b=", []float64{nan, 1, nan, 3, nan}, []float64{nan, 4, 5, 6, nan})
	sent.Collection = "c"
	sent.Metadata = messages.Metadata{Labels: map[string]string{"host": "a"}, Start: time.Unix(1e9, 0).UTC(), Step: messages.Duration(time.Minute)}
	w.put(sent)
	got, err := w.client.Get(w.ctx, "c", sent.ID)
	bustest.Must(t, err)
	want := messages.Summary{Format: 1, ID: sent.ID, Collection: "c", Revision: 1, Length: 3, ChannelCount: 2, Filled: 1}
	if got.Summary != want || got.Trimmed != 1 || !reflect.DeepEqual(got.Metadata, sent.Metadata) || fmt.Sprint(got.Samples()) != "[[1 2 3] [4 5 6]]" {
		t.Errorf("got %+v", got)
	}
	if list, err := w.client.List(w.ctx, "c"); err != nil || len(list) != 1 || list[0] != want {
		t.Errorf("listed as %+v, %v", list, err)
	}
}

func TestEveryMatcherSeesReplacementsAndDeletes(t *testing.T) {
	w := newWorld(t, 0).start().start()
	// Calls are shared among the matchers at random.
	ask := func(want string) {
		t.Helper()
		for range 20 {
			var got string
			for _, m := range w.call(`{"query":{"values":[0]}}`).Matches {
				got += fmt.Sprintf("%s@%d=%v ", m.Target, m.Revision, m.Distance)
			}
			if got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
	w.put(series("a", []float64{1}), series("b", []float64{2}))
	ask("a@1=1 b@2=2 ")
	w.put(series("a", []float64{7}))
	ask("a@3=7 b@2=2 ")

	announced := bustest.Listen(t, w.Conn, w.Prefix.Features("", "a"))
	bustest.Must(t, w.client.Delete(w.ctx, "", "a"))
	if f := decode[messages.Features](t, "features", announced()); !f.Deleted || f.Revision != 4 {
		t.Errorf("the tombstone is %+v", f)
	}
	ask("b@2=2 ")
	_, err := w.client.Get(w.ctx, "", "a")
	wantError(t, err, messages.UnknownSeries, `"a"`)
	w.put(series("a", []float64{9}))
	ask("a@5=9 b@2=2 ")
}

func TestRacingExtractorsLeaveTheNewestRevision(t *testing.T) {
	w := newWorld(t, smallPayload)
	var changes []messages.Series
	for i := range 40 {
		// Long series take longer, so later short ones overtake them.
		length := []int{1500, 5, 300}[i%3]
		changes = append(changes, series("kept", walk(i, length)), series("gone", walk(i, length)))
	}
	changes = append(changes, messages.Series{ID: "gone", Delete: true})
	revisions, err := w.client.Send(w.ctx, changes...)
	bustest.Must(t, err)
	for range 3 {
		w.startExtractor()
	}
	w.awaitEmpty(store.Series)
	list, err := w.client.List(w.ctx, "")
	if want := revisions[len(revisions)-3]; err != nil || len(list) != 1 || list[0].ID != "kept" || list[0].Revision != want {
		t.Errorf("got %+v, %v; want only kept at revision %d", list, err, want)
	}
	if n := w.objects(store.Kept); n != 1 {
		t.Errorf("%d objects are kept for one series", n)
	}
}

func TestCallWaitsForARevision(t *testing.T) {
	w := newWorld(t, 0)
	w.startMatcher()
	revisions, err := w.client.Send(w.ctx, series("a", []float64{1}), series("a", []float64{5}))
	bustest.Must(t, err)
	answers := bustest.Listen(t, w.Conn, "inbox")
	body := fmt.Sprintf(`{"query":{"values":[0]},"targets":[{"id":"a","revision":%d}]}`, revisions[1])
	bustest.Must(t, w.Conn.PublishRequest(w.Prefix.RPCCompare(), "inbox", []byte(body)))
	w.startExtractor()
	if got := decode[messages.Result](t, "result", answers()).Matches[0]; got.Distance != 5 || got.Revision != revisions[1] {
		t.Errorf("got %+v", got)
	}
}

func TestNewerFormatIsReportedAndKept(t *testing.T) {
	w := newWorld(t, 0).start()
	const future = `{"format":2,"id":"a","collection":"default","revision":1,"values":"packed"}`
	w.publish(w.Prefix.Features("", "a"), future)
	w.put(series("b", []float64{2}))

	got := w.compare(messages.Compare{Query: inline([]float64{0})}).Matches
	if len(got) != 2 || got[1].Distance != 2 {
		t.Fatalf("got %+v", got)
	}
	wantError(t, got[0].Error, messages.Internal, "newer version")
	_, err := w.client.Put(w.ctx, series("a", []float64{1}))
	wantError(t, err, messages.Internal, "newer version")
	wantError(t, w.client.Delete(w.ctx, "", "a"), messages.Internal, "newer version")
	if _, err := w.client.Get(w.ctx, "", "a"); !errors.Is(err, messages.ErrNewerFormat) {
		t.Errorf("get: %v", err)
	}
}

func TestRevisionsOutrankThoseOfALostQueue(t *testing.T) {
	w := newWorld(t, 0)
	stop := w.startExtractor()
	w.put(series("a", []float64{1}), series("a", []float64{2}))
	stop()
	bustest.Must(t, w.JS.DeleteStream(w.ctx, w.Name(store.Series)))
	w.startExtractor()
	w.put(series("a", []float64{3}))
	if got, err := w.client.Get(w.ctx, "", "a"); err != nil || got.Values[0] != 3 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestPutNamesTheRejectedSeries(t *testing.T) {
	w := newWorld(t, 0).start()
	_, err := w.client.Put(w.ctx, series("good", []float64{1}), series("bad", []float64{1e200}))
	if bad, ok := errors.AsType[*client.SeriesError](err); !ok || bad.Index != 1 || bad.ID != "bad" {
		t.Errorf("got %v", err)
	}
	wantError(t, err, messages.InvalidSeries, "")
}

func TestClientSaysWhenNoWorkerRuns(t *testing.T) {
	w := newWorld(t, 0)
	if _, err := w.client.Compare(w.ctx, messages.Compare{Query: inline([]float64{1})}); !errors.Is(err, client.ErrNoWorker) {
		t.Errorf("compare: %v", err)
	}
	if _, err := w.client.Put(w.ctx, series("a", []float64{1})); !errors.Is(err, client.ErrNoWorker) {
		t.Errorf("put: %v", err)
	}
}
