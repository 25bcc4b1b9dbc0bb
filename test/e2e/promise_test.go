package e2e

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// endless stores two long series, and returns a request that would take an hour.
// Its matcher has one worker, and does not wait for it at a stop.
func (w *world) endless() messages.Compare {
	w.matcher.Workers, w.matcher.Drain = 1, 0
	w.start().put(series("x", walk(1, 30_000)), series("y", walk(2, 30_000)))
	return messages.Compare{Query: messages.Ref{ID: "x"}, Targets: slices.Repeat(refs("y"), 20_000), Options: exact}
}

// awaitFreeWorker returns once a request of endless's size has had a worker. It
// ends at once, since no target is within its distance.
func (w *world) awaitFreeWorker(endless messages.Compare) {
	w.t.Helper()
	endless.MaxDistance, endless.Timeout = new(0.0), 0
	if got := w.compare(endless); len(got.Matches) != 0 {
		w.t.Errorf("got %d matches", len(got.Matches))
	}
}

func TestLargeRequestsDoNotStarveSmallOnes(t *testing.T) {
	w := newWorld(t, 0)
	large := w.endless()
	for range 12 { // three times the slots
		bustest.Must(t, w.client.Submit(w.ctx, large))
	}
	x, y := inline(walk(3, 50)), inline(walk(4, 50))
	wantDistance(t, w.both(messages.Compare{Query: x, Targets: []messages.Ref{y}}).Matches[0], x.Data, y.Data)
	if results, rejected := w.count(w.Name(store.Distances)), w.count(w.Name(store.Rejected)); results != 1 || rejected != 0 {
		t.Errorf("%d results and %d rejections while the large requests wait", results, rejected)
	}
}

func TestRequestsThatWereHandedBackAreAnswered(t *testing.T) {
	w := newWorld(t, 0)
	large := w.endless()
	large.ID, large.Timeout = "blocker", messages.Duration(3*time.Second)
	bustest.Must(t, w.client.Submit(w.ctx, large))
	w.awaitHeld(1)
	large.Timeout, large.MaxDistance = 0, new(0.0)
	for i := range 5 {
		large.ID = strconv.Itoa(i)
		bustest.Must(t, w.client.Submit(w.ctx, large))
	}
	for id, got := range w.results("", 6) {
		if (got.Error != nil) != (id == "blocker") {
			t.Errorf("request %s ended with %v", id, got.Error)
		}
	}
}

func TestTimeoutEndsTheWork(t *testing.T) {
	w := newWorld(t, 0)
	large := w.endless()
	large.ID, large.Timeout = "running", messages.Duration(200*time.Millisecond)
	_, err := w.client.Compare(w.ctx, large)
	wantError(t, err, messages.DeadlineExceeded, "200ms")
	bustest.Must(t, w.client.Submit(w.ctx, large))
	w.publish(w.Prefix.Compare(), `{"id":"waiting","timeout":"100ms","query":{"id":"absent"}}`)
	w.publish(w.Prefix.Compare(), `{"id":"late","timeout":"1ns","query":{"values":[1]},"targets":[]}`)
	w.publish(w.Prefix.Compare(), `{"id":"in time","timeout":"1h","query":{"values":[1]},"targets":[]}`)
	for id, got := range w.results("", 4) {
		if id != "in time" {
			wantError(t, got.Error, messages.DeadlineExceeded, "timeout")
		} else if got.Error != nil {
			t.Error(got.Error)
		}
	}
	w.awaitFreeWorker(large)
	if w.awaitEmpty(store.Compare); w.count(w.Name(store.Distances)) != 4 {
		t.Error("an expired request has more than its one result")
	}
}

func TestEndOfAContextCancelsACall(t *testing.T) {
	w := newWorld(t, 0)
	large := w.endless()
	calls, err := w.Conn.SubscribeSync(w.Prefix.RPCCompare())
	bustest.Must(t, err)
	cancels := bustest.Listen(t, w.Conn, w.Prefix.RPCCancel())
	ctx, cancel := context.WithCancel(w.ctx)
	ended := make(chan error)
	go func() {
		_, err := w.client.Compare(ctx, large)
		ended <- err
	}()
	call, err := calls.NextMsgWithContext(w.ctx)
	bustest.Must(t, err)
	// While we listen to its inbox, no heartbeat can find the caller gone.
	beats := bustest.Listen(t, w.Conn, call.Reply)
	beats()
	cancel()
	if err, inbox := <-ended, cancels(); !errors.Is(err, context.Canceled) || string(inbox) != call.Reply {
		t.Errorf("the call ended with %v, and cancelled %q", err, inbox)
	}
	w.awaitFreeWorker(large)
}

func TestPartsComeFromOneComputation(t *testing.T) {
	for name, change := range map[string]func(*world){
		"the collection changes": func(w *world) { w.put(series("000", []float64{-1}), series("299", []float64{-1})) },
		"the request now fails":  func(w *world) { bustest.Must(w.t, w.client.Delete(w.ctx, "", "query")) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, smallPayload)
			w.matcher.Drain, w.matcher.Wait = 0, 0
			w.startExtractor()
			all := []messages.Series{series("query", []float64{0})}
			for i := range 300 {
				all = append(all, series(fmt.Sprintf("%03d", i), []float64{float64(i)}))
			}
			w.put(all...)
			limit := func(most int64) {
				info, err := w.Info(w.ctx, store.Distances)
				bustest.Must(t, err)
				info.Config.MaxMsgs = most
				_, err = w.JS.UpdateStream(w.ctx, info.Config)
				bustest.Must(t, err)
			}
			limit(2)
			stop := w.startMatcher()
			w.publish(w.Prefix.Compare(), `{"id":"r","query":{"id":"query"}}`)
			bustest.Eventually(t, "some parts are stored", func() bool { return w.count(w.Name(store.Distances)) == 2 })
			stop()
			change(w)
			limit(-1)
			w.startMatcher()
			got := w.results("", 1)["r"].Matches
			if len(got) != 300 || slices.ContainsFunc(got, func(m messages.Match) bool { return m.Distance != float64(m.Index) }) {
				t.Errorf("the result is not that of the first collection: %d matches, the last %+v", len(got), got[len(got)-1])
			}
			bustest.Eventually(t, "nothing is left behind", func() bool { return w.objects(store.Transit) == 0 })
			if w.count(w.Name(store.Rejected)) != 0 {
				t.Error("a request that has a result was rejected too")
			}
		})
	}
}

func TestCollectionLargerThanTheCache(t *testing.T) {
	w := newWorld(t, 0)
	w.startExtractor()
	all := make([]messages.Series, 700) // over twice the cache
	for i := range all {
		// Ids run against the order of the stream, and every series has a twin.
		all[i] = series(fmt.Sprintf("%03d", len(all)-1-i), walk(i%300, 275))
	}
	w.put(all...)
	w.matcher.CacheMiB = 1
	w.startMatcher()
	query := inline(walk(1000, 40))
	every := w.compare(messages.Compare{Query: query, Options: exact}).Matches
	if len(every) != len(all) {
		t.Fatalf("%d matches", len(every))
	}
	for i, m := range every {
		wantDistance(t, m, query.Data, all[len(all)-1-i].Data)
	}
	slices.SortStableFunc(every, func(a, b messages.Match) int { return int(a.Distance*1e9 - b.Distance*1e9) })
	for range 2 {
		if got := w.compare(messages.Compare{Query: query, Options: messages.Options{K: new(7)}}).Matches; !reflect.DeepEqual(got, every[:7]) {
			t.Errorf("the nearest are %v, want %v", got, every[:7])
		}
	}
}

func TestPathsAndFeaturesAreLimited(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.RequestLimits.MaxPathSteps, w.matcher.Limits.MaxFeaturePoints, w.matcher.Extraction.Keep = 50, 100, new(0)
	w.start().put(series("long", walk(1, 101)))
	x, y := inline(walk(1, 20)), inline(walk(2, 20))
	ask := func(o messages.Options, targets ...messages.Ref) error {
		result, err := w.client.Compare(w.ctx, messages.Compare{Query: x, Targets: targets, Options: o})
		if err == nil && o.Path && (len(result.Matches) != 1 || len(result.Matches[0].Path) != 20) {
			t.Errorf("got %+v", result.Matches)
		}
		return err
	}
	wantError(t, ask(messages.Options{Path: true}, y, x), messages.TooLarge, "--max-path-steps")
	wantError(t, ask(messages.Options{Path: true, MaxDistance: new(1e9)}, y, x), messages.TooLarge, "--max-path-steps")
	bustest.Must(t, ask(messages.Options{Path: true, MaxDistance: new(0.0)}, y, x))
	bustest.Must(t, ask(messages.Options{Path: true, K: new(1)}, y, x))
	wantError(t, ask(exact, inline(walk(1, 101))), messages.TooLarge, "--max-feature-points")
	wantError(t, ask(messages.Options{Band: "ac-aw"}, refs("long")...), messages.TooLarge, "--max-feature-points")
	bustest.Must(t, ask(exact, refs("long")...))
}

func TestTraceHeadersPassToEveryOutput(t *testing.T) {
	w := newWorld(t, 0).start()
	trace := nats.Header{
		"traceparent": {"00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"}, "Tracestate": {"a=1", "b=2"}, "baggage": {"user=7"},
	}
	const good, bad = `{"query":{"values":[1]},"targets":[]}`, `{}`
	for _, c := range [][3]string{
		{w.Prefix.Series(), `{"id":"a","values":[1]}`, w.Prefix.Collection("")}, {w.Prefix.Series(), bad, w.Prefix.Rejected()},
		{w.Prefix.Compare(), good, w.Prefix.Distances("")}, {w.Prefix.Compare(), bad, w.Prefix.Distances("")},
		{w.Prefix.Compare(), bad, w.Prefix.Rejected()}, {w.Prefix.RPCCompare(), bad, w.Prefix.Rejected()},
		{w.Prefix.RPCCompare(), good, "inbox"}, {w.Prefix.RPCCompare(), bad, "inbox"},
	} {
		outputs, err := w.Conn.SubscribeSync(c[2])
		bustest.Must(t, err)
		trace.Set("Authorization", "secret")
		bustest.Must(t, w.Conn.PublishMsg(&nats.Msg{Subject: c[0], Data: []byte(c[1]), Reply: "inbox", Header: trace}))
		for {
			out, err := outputs.NextMsgWithContext(w.ctx)
			bustest.Must(t, err)
			if strings.Contains(string(out.Data), `"seq":`) {
				continue // JetStream's acknowledgement of an earlier input
			}
			if h := out.Header; h.Get("traceparent") != trace.Get("traceparent") || h.Get("Tracestate") != "a=1,b=2" ||
				h.Get("baggage") != "user=7" || h.Get("Authorization") != "" {
				t.Errorf("from %s to %s: %v", c[0], c[2], h)
			}
			break
		}
	}
}
