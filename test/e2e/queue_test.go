package e2e

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestWaitingRequestsHoldNoWorker(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.Workers = 1
	w.start()
	const waiting = 50
	for range waiting {
		w.publish(w.Prefix.Compare(), `{"reply":"late","query":{"id":"a"},"targets":[{"values":[4]}]}`)
	}
	w.awaitHeld(waiting)
	w.publish(w.Prefix.Compare(), `{"id":"now","query":{"values":[1]},"targets":[{"values":[3]}]}`)
	if got := w.results("", 1)["now"]; got.Matches[0].Distance != 2 {
		t.Errorf("got %+v", got)
	}
	w.put(series("a", []float64{1}))
	late := w.results("late", waiting)
	for i := range waiting {
		// A request without an id is named by its sequence number.
		if got := late[strconv.Itoa(i+1)]; got == nil || got.Matches[0].Distance != 3 {
			t.Fatalf("request %d: got %+v", i+1, got)
		}
	}
}

func TestWaitEnds(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.Wait = 50 * time.Millisecond
	w.start().put(series("a", []float64{1}))
	w.publish(w.Prefix.Compare(), `{"id":"target","query":{"id":"a"},"targets":[{"id":"b"},{"id":"a"},{"id":"a","revision":9}]}`)
	w.publish(w.Prefix.Compare(), `{"id":"query","query":{"id":"b"}}`)
	got := w.results("", 2)
	wantError(t, got["query"].Error, messages.UnknownSeries, `"b"`)
	matches := got["target"].Matches
	wantError(t, matches[0].Error, messages.UnknownSeries, `"b"`)
	wantError(t, matches[2].Error, messages.UnknownSeries, "at revision 1, not 9")
	if matches[1].Error != nil || !matches[1].Exact {
		t.Errorf("the known target gave %+v", matches[1])
	}
}

func TestStoppingMatcherHandsOnAWaitingRequest(t *testing.T) {
	w := newWorld(t, 0)
	w.matcher.Drain = time.Hour
	w.startExtractor()
	stop := w.startMatcher()
	w.publish(w.Prefix.Compare(), `{"id":"r","query":{"id":"a"},"targets":[{"values":[4]}]}`)
	w.awaitHeld(1)
	stop()
	w.put(series("a", []float64{1}))
	w.startMatcher()
	if got := w.results("", 1)["r"]; got.Error != nil || got.Matches[0].Distance != 3 {
		t.Errorf("got %+v, error %v", got, got.Error)
	}
}

func TestSeveralWorkersAnswerEachRequestOnce(t *testing.T) {
	w := newWorld(t, 0)
	w.start().start()
	stopExtractor, stopMatcher := w.startExtractor(), w.startMatcher()
	const n = 60
	all := make([]messages.Series, n)
	for i := range all {
		all[i] = series(strconv.Itoa(i), walk(i, 40+i))
		bustest.Must(t, w.client.Submit(w.ctx, messages.Compare{
			ID: all[i].ID, Query: messages.Ref{ID: all[i].ID}, Targets: refs(strconv.Itoa((i + 1) % n)), Options: exact,
		}))
	}
	_, err := w.client.Send(w.ctx, all...)
	bustest.Must(t, err)
	stopExtractor()
	stopMatcher()
	results := w.results("", n)
	for i, s := range all {
		wantDistance(t, results[s.ID].Matches[0], s.Data, all[(i+1)%n].Data)
	}
	w.awaitEmpty(store.Compare)
	if stored, rejected := w.count(w.Name(store.Distances)), w.count(w.Name(store.Rejected)); stored != n || rejected != 0 {
		t.Errorf("%d results and %d rejections for %d requests", stored, rejected, n)
	}
}

func TestRepeatedRequestIsAnsweredAgain(t *testing.T) {
	w := newWorld(t, 0).start()
	for range 2 {
		w.publish(w.Prefix.Compare(), `{"id":"same","query":{"values":[1]},"targets":[{"values":[3]}]}`)
	}
	if w.awaitEmpty(store.Compare); w.count(w.Name(store.Distances)) != 2 {
		t.Error("the repeat was taken for a duplicate")
	}
}

func TestBadInputIsRejectedAndStopsNothing(t *testing.T) {
	w := newWorld(t, 0).start()
	rejected := bustest.Listen(t, w.Conn, w.Prefix.Rejected())
	for _, c := range []struct {
		subject, body string
		code          messages.Code
		// A request is answered too, under this id and reply token.
		id, reply string
	}{
		{w.Prefix.Compare(), `not JSON`, messages.InvalidRequest, "1", ""},
		{w.Prefix.Compare(), `{"raduis":3,"id":"r","reply":"me","query":{"id":"a"}}`, messages.InvalidRequest, "r", "me"},
		{w.Prefix.Compare(), `{"id":"r","reply":"a.b","query":{"id":"a"}}`, messages.InvalidRequest, "r", ""},
		{w.Prefix.Compare(), `{"id":"r","query":{"id":"absent"},"targets":[{"values":[]}]}`, messages.InvalidSeries, "r", ""},
		{w.Prefix.Compare(), `{"id":"r","object":"absent"}`, messages.InvalidRequest, "r", ""},
		{w.Prefix.RPCCompare(), `{"query":{"id":"absent"}}`, messages.UnknownSeries, "", ""},
		{w.Prefix.Series(), ``, messages.InvalidSeries, "", ""},
		{w.Prefix.Series(), `{"id":"a","values":[1,null,null,null,2]}`, messages.InvalidSeries, "", ""},
		{w.Prefix.Series(), `{"id":"a","channels":[[1,2],[1]]}`, messages.InvalidSeries, "", ""},
		{w.Prefix.Series(), `{"id":"a","object":"absent"}`, messages.InvalidSeries, "", ""},
	} {
		var sequence uint64
		switch c.subject {
		case w.Prefix.RPCCompare():
			wantError(t, w.call(c.body).Error, c.code, "")
		case w.Prefix.Compare():
			answers := bustest.Listen(t, w.Conn, w.Prefix.Distances(c.reply))
			sequence = w.publish(c.subject, c.body)
			got := decode[messages.Result](t, "result", answers())
			if wantError(t, got.Error, c.code, ""); got.Request != c.id {
				t.Errorf("%s: answered as %q", c.body, got.Request)
			}
		default:
			sequence = w.publish(c.subject, c.body)
		}
		r := decode[messages.Rejected](t, "rejected", rejected())
		if r.Subject != c.subject || r.Body != c.body || r.Sequence != sequence || r.Error.Code != c.code {
			t.Errorf("%s: recorded as %+v, error %v", c.body, r, r.Error)
		}
	}
	w.put(series("a", []float64{1}))
	if got := w.call(`{"query":{"values":[3]}}`); len(got.Matches) != 1 || got.Matches[0].Distance != 2 {
		t.Errorf("afterwards got %+v", got)
	}
	w.awaitEmpty(store.Series)
	w.awaitEmpty(store.Compare)
}

func TestWorkersOutliveARestartOfTheServer(t *testing.T) {
	t.Parallel()
	cfg := embedded.Config{Listen: "127.0.0.1:0", Data: t.TempDir(), Log: bustest.Quiet}
	server, err := embedded.Start(cfg)
	bustest.Must(t, err)
	t.Cleanup(func() { bustest.Must(t, server.Close()) })
	w := worldOn(t, server).start()
	w.put(series("a", []float64{1}))
	w.publish(w.Prefix.Compare(), `{"id":"r","query":{"id":"a"},"targets":[{"id":"b"}]}`)
	w.awaitHeld(1)

	cfg.Listen = strings.TrimPrefix(server.URL(), "nats://")
	bustest.Must(t, server.Close())
	server, err = embedded.Start(cfg)
	bustest.Must(t, err)
	bustest.Eventually(t, "the client is back", func() bool { return w.Conn.Stats().Reconnects > 0 && w.Conn.IsConnected() })

	w.put(series("b", []float64{4}))
	if got := w.results("", 1)["r"]; fmt.Sprint(targetsOf(got)) != "[0:b]" || got.Matches[0].Distance != 3 {
		t.Errorf("got %+v, error %v", got, got.Error)
	}
}

func TestARequestDoesNotOvertakeItsSeries(t *testing.T) {
	w := newWorld(t, 0)
	stop := w.startExtractor()
	w.startMatcher()
	w.put(series("a", []float64{1}), series("b", []float64{2}))
	stop()
	w.publish(w.Prefix.Series(), `{"id":"b","values":[5]}`)
	w.publish(w.Prefix.Series(), `{"id":"c","values":[9]}`)
	w.publish(w.Prefix.Compare(), `{"id":"all","query":{"id":"a"}}`)
	w.awaitHeld(1)
	w.startExtractor()
	if got := w.call(`{"query":{"id":"c"},"targets":[{"values":[7]}]}`); got.Error != nil || got.Matches[0].Distance != 2 {
		t.Errorf("by rpc: got %+v", got)
	}
	if got := w.results("", 1)["all"].Matches; len(got) != 2 || got[0].Distance != 4 || got[1].Distance != 8 {
		t.Errorf("queued: got %+v", got)
	}
}

func TestSenderHearsOfARejectionWhoseRecordMustWait(t *testing.T) {
	w := newWorld(t, smallPayload).start()
	limit := func(bytes int64) {
		stream, err := w.JS.Stream(w.ctx, "OBJ_"+w.Name(store.Transit))
		bustest.Must(t, err)
		cfg := stream.CachedInfo().Config
		cfg.MaxBytes = bytes
		_, err = w.JS.UpdateStream(w.ctx, cfg)
		bustest.Must(t, err)
	}
	limit(1000)
	w.publish(w.Prefix.Compare(), `{"id":"r","unknown":"`+strings.Repeat("x", 10_000)+`"}`)
	wantError(t, w.results("", 1)["r"].Error, messages.InvalidRequest, "unknown")
	limit(-1)
	w.awaitEmpty(store.Compare)
	if n := w.count(w.Name(store.Rejected)); n != 1 {
		t.Errorf("%d records", n)
	}
}

func TestStoppingMatcherAnswersTheCallsOnTheirWay(t *testing.T) {
	w := newWorld(t, 0)
	b := bustest.Open(t, w.server)
	stop := bustest.Run(t, b, w.matcher.Start)
	inbox := w.Conn.NewInbox()
	next := bustest.Listen(t, w.Conn, inbox)
	const calls = 300
	// On the matcher's own connection, so that the server has each before the stop.
	for range calls {
		bustest.Must(t, b.Conn.PublishRequest(w.Prefix.RPCCompare(), inbox, []byte(`{"query":{"values":[1]},"targets":[]}`)))
	}
	stop()
	b.Conn.Close()
	for range calls {
		if got := decode[messages.Result](t, "result", next()); got.Error != nil {
			t.Fatal(got.Error)
		}
	}
}
