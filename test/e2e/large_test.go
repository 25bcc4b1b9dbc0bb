package e2e

import (
	"reflect"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

// both sends a request by rpc and through the queue, which must agree.
func (w *world) both(request messages.Compare) *messages.Result {
	w.t.Helper()
	request.ID, request.Reply = "both", "both"
	called := w.compare(request)
	bustest.Must(w.t, w.client.Submit(w.ctx, request))
	if queued := w.results("both", 1)["both"]; !reflect.DeepEqual(called, queued) {
		w.t.Errorf("the queue gave %d matches and error %v, and rpc other %d", len(queued.Matches), queued.Error, len(called.Matches))
	}
	return called
}

func TestResultInParts(t *testing.T) {
	w := newWorld(t, smallPayload).start()
	parts := bustest.Listen(t, w.Conn, w.Prefix.Distances("both"))
	targets := make([]messages.Ref, 1500) // which makes the request too large, too
	for i := range targets {
		targets[i] = inline([]float64{float64(i)})
	}
	got := w.both(messages.Compare{Query: inline([]float64{0}), Targets: targets})
	if len(got.Matches) != len(targets) || got.Parts != 0 {
		t.Fatalf("%d matches in %d parts", len(got.Matches), got.Parts)
	}
	for i, m := range got.Matches {
		if m.Index != i || m.Distance != float64(i) {
			t.Fatalf("match %d is %+v", i, m)
		}
	}
	for i, total := 1, 2; i <= total; i++ {
		part := decode[messages.Result](t, "result", parts())
		if total = part.Parts; part.Part != i || part.Object != "" || part.Request != "both" {
			t.Errorf("message %d is part %d of %d, object %q", i, part.Part, part.Parts, part.Object)
		}
	}
	bustest.Eventually(t, "the requests' objects are removed", func() bool { return w.objects(store.Transit) == 0 })
}

func TestLongPathGoesByReference(t *testing.T) {
	w := newWorld(t, smallPayload).start()
	parts := bustest.Listen(t, w.Conn, w.Prefix.Distances("both"))
	x, y := inline(walk(1, 20)), inline(walk(2, 3000))
	got := w.both(messages.Compare{Query: x, Targets: []messages.Ref{x, y, x}, Options: messages.Options{Band: "full", Path: true}})
	long := got.Matches[1]
	wantDistance(t, long, x.Data, y.Data)
	if cost := reference.PathDistance(x.Samples(), y.Samples(), false, long.Path); len(long.Path) < 3000 || cost != long.Distance {
		t.Errorf("a path of %d steps costs %v, not %v", len(long.Path), cost, long.Distance)
	}
	for i := range 3 {
		if part := decode[messages.Result](t, "result", parts()); (part.Object != "") != (i == 1) {
			t.Errorf("part %d has object %q", part.Part, part.Object)
		}
	}
}

func TestLargeSeriesAndTheirObjects(t *testing.T) {
	w := newWorld(t, smallPayload).start()
	announced := bustest.Listen(t, w.Conn, w.Prefix.Collection(""))
	query := inline(walk(1, 10), walk(2, 10))
	for seed := range 2 {
		long := series("long", walk(seed, 3000), walk(seed+9, 3000))
		w.put(long)
		if f := decode[messages.Features](t, "features", announced()); f.Object == "" || f.Length != 3000 {
			t.Errorf("announced as %+v", f.Summary)
		}
		got, err := w.client.Get(w.ctx, "", "long")
		if err != nil || !reflect.DeepEqual(got.Data, long.Data) || len(got.Features) == 0 {
			t.Fatalf("it did not come back whole: %v", err)
		}
		wantDistance(t, w.compare(messages.Compare{Query: query, Options: exact}).Matches[0], query.Data, long.Data)
		bustest.Eventually(t, "one object is left", func() bool { return w.objects(store.Kept) == 1 && w.objects(store.Transit) == 0 })
	}
	bustest.Must(t, w.client.Delete(w.ctx, "", "long"))
	bustest.Eventually(t, "nothing is kept", func() bool { return w.count("OBJ_"+w.Name(store.Kept)) == 0 })
}

func TestObjectFromAPlainProducer(t *testing.T) {
	w := newWorld(t, 0).start()
	objects, err := w.JS.ObjectStore(w.ctx, "sdtw_transit")
	bustest.Must(t, err)
	_, err = objects.PutString(w.ctx, "upload", `{"values": [1, 2, 3]}`+"\n")
	bustest.Must(t, err)
	w.publish(w.Prefix.Series(), `{"id":"a","object":"upload"}`)
	if got := w.call(`{"query":{"id":"a","revision":1},"targets":[{"values":[1,2,5]}]}`); got.Error != nil || got.Matches[0].Distance != 2 {
		t.Errorf("got %+v, error %v", got, got.Error)
	}
}

func TestMillionPoints(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	w := newWorld(t, 0).start()
	values := make([]float64, 1_000_000)
	for i := range values {
		values[i] = float64(i / 1000 % 7)
	}
	long, query := series("long", values), inline([]float64{3})
	w.put(long)
	wantDistance(t, w.compare(messages.Compare{Query: query, Options: exact}).Matches[0], query.Data, long.Data)
}

func TestCallerThatLeavesFreesTheWorker(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.Workers = 1
	w.start().put(series("x", walk(1, 30_000)), series("y", walk(2, 30_000)))
	endless := `{"band":"full","query":{"id":"x"},"targets":[` + strings.Repeat(`{"id":"y"},`, 5000) + `{"id":"y"}]}`
	inbox, err := w.Conn.SubscribeSync("inbox")
	bustest.Must(t, err)
	bustest.Must(t, w.Conn.PublishMsg(&nats.Msg{
		Subject: w.Prefix.RPCCompare(), Reply: "inbox", Data: []byte(endless), Header: nats.Header{store.HeartbeatHeader: {"1"}},
	}))
	beat, err := inbox.NextMsgWithContext(w.ctx)
	if err != nil || len(beat.Data) != 0 || beat.Header.Get(store.HeartbeatHeader) == "" {
		t.Fatalf("want a heartbeat, got %v, %v", beat, err)
	}
	bustest.Must(t, inbox.Unsubscribe())
	if got := w.compare(messages.Compare{Query: inline([]float64{1}), Targets: []messages.Ref{inline([]float64{3})}}); got.Matches[0].Distance != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestReplySubjectCannotFeedOurStreams(t *testing.T) {
	w := newWorld(t, 0)
	const body = `{"query":{"values":[1]},"targets":[]}`
	stop := w.startMatcher()
	for range 10 {
		bustest.Must(t, w.Conn.PublishRequest(w.Prefix.RPCCompare(), w.Prefix.Distances(""), []byte(body)))
	}
	w.call(body)
	if stop(); w.count(w.Name(store.Distances)) != 0 {
		t.Error("a reply was stored")
	}
}

// A reader that overflows its buffer recovers, slowly, so only the error shows it.
func TestManySeriesOverflowNoReader(t *testing.T) {
	w := newWorld(t, 0).start()
	var trouble atomic.Value
	w.Conn.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { trouble.Store(err.Error()) })
	many := make([]messages.Series, 2500)
	for i := range many {
		many[i] = series(strconv.Itoa(i), []float64{1})
	}
	w.put(many...)
	if list, err := w.client.List(w.ctx, ""); err != nil || len(list) != len(many) || trouble.Load() != nil {
		t.Errorf("listed %d, with errors %v and %v", len(list), err, trouble.Load())
	}
}
