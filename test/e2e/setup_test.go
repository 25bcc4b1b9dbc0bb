// Package e2e tests the services and the Go client together, against real NATS
// servers on loopback. It has no code but its tests.
package e2e

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/defaults"
	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// smallPayload makes modest series and results too large for one message.
const smallPayload = 16 << 10

var exact = messages.Options{Band: "full"}

// world is a server, a client, and the settings of the next worker to start.
type world struct {
	*bus.Bus
	t         *testing.T
	ctx       context.Context
	server    *embedded.Server
	client    *client.Client
	extractor extractor.Config
	matcher   matcher.Config
}

func newWorld(t *testing.T, maxPayload int32) *world {
	t.Parallel()
	return worldOn(t, bustest.Server(t, maxPayload))
}

func worldOn(t *testing.T, server *embedded.Server) *world {
	ctx, cancel := context.WithTimeout(t.Context(), 3*bustest.Timeout)
	t.Cleanup(cancel)
	w := &world{Bus: bustest.Open(t, server), t: t, ctx: ctx, server: server}
	w.extractor = extractor.Config{Policy: bustest.Policy}
	w.matcher = matcher.Config{Policy: bustest.Policy, Wait: 10 * bustest.Timeout, CacheMiB: 64}
	// Filled here, so that a test can then set a field to 0.
	bustest.Must(t, errors.Join(defaults.Fill(&w.extractor), defaults.Fill(&w.matcher)))
	var err error
	w.client, err = client.New(w.Conn, w.Prefix)
	bustest.Must(t, err)
	return w
}

func (w *world) startExtractor() (stop func()) {
	return bustest.Run(w.t, bustest.Open(w.t, w.server), w.extractor.Start)
}

func (w *world) startMatcher() (stop func()) {
	return bustest.Run(w.t, bustest.Open(w.t, w.server), w.matcher.Start)
}

func (w *world) start() *world {
	w.startExtractor()
	w.startMatcher()
	return w
}

func (w *world) put(series ...messages.Series) []uint64 {
	w.t.Helper()
	revisions, err := w.client.Put(w.ctx, series...)
	bustest.Must(w.t, err)
	return revisions
}

func (w *world) compare(request messages.Compare) *messages.Result {
	w.t.Helper()
	result, err := w.client.Compare(w.ctx, request)
	bustest.Must(w.t, err)
	return result
}

// publish sends a body as it is, and returns its sequence number.
func (w *world) publish(subject, body string) uint64 {
	w.t.Helper()
	ack, err := w.JS.Publish(w.ctx, subject, []byte(body))
	bustest.Must(w.t, err)
	return ack.Sequence
}

// call is a plain request on the rpc subject.
func (w *world) call(body string) messages.Result {
	w.t.Helper()
	reply, err := w.Conn.RequestWithContext(w.ctx, w.Prefix.RPCCompare(), []byte(body))
	bustest.Must(w.t, err)
	return decode[messages.Result](w.t, "result", reply.Data)
}

// results returns the first n stored results for a reply token, by request id.
func (w *world) results(reply string, n int) map[string]*messages.Result {
	w.t.Helper()
	byID := map[string]*messages.Result{}
	for result, err := range w.client.Results(w.ctx, reply) {
		bustest.Must(w.t, err)
		if byID[result.Request] = result; len(byID) == n {
			break
		}
	}
	return byID
}

func (w *world) count(stream string) uint64 {
	w.t.Helper()
	s, err := w.JS.Stream(w.ctx, stream)
	bustest.Must(w.t, err)
	return s.CachedInfo().State.Msgs
}

func (w *world) awaitEmpty(queue store.Area) {
	w.t.Helper()
	bustest.Eventually(w.t, "the queue is empty", func() bool { return w.count(w.Name(queue)) == 0 })
}

func (w *world) awaitHeld(requests int) {
	w.t.Helper()
	bustest.Eventually(w.t, "the matchers hold the requests", func() bool {
		consumer, err := w.JS.Consumer(w.ctx, w.Name(store.Compare), "matcher")
		return err == nil && consumer.CachedInfo().NumAckPending == requests
	})
}

func (w *world) objects(bucket store.Area) int {
	w.t.Helper()
	objects, err := w.JS.ObjectStore(w.ctx, w.Name(bucket))
	bustest.Must(w.t, err)
	for {
		// A listing can wait for good on an object that is removed meanwhile.
		ctx, cancel := context.WithTimeout(w.ctx, store.Idle)
		list, err := objects.List(ctx)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) && w.ctx.Err() == nil {
			continue
		}
		if !errors.Is(err, jetstream.ErrNoObjectsFound) {
			bustest.Must(w.t, err)
		}
		return len(list)
	}
}

var schemas = sync.OnceValue(func() map[string]*jsonschema.Schema {
	all := map[string]*jsonschema.Schema{}
	for _, name := range []string{"features", "result", "rejected"} {
		all[name] = jsonschema.NewCompiler().MustCompile("../../messages/schema/" + name + ".json")
	}
	return all
})

// decode also holds a real output to its published schema.
func decode[T any, P interface {
	*T
	Decode([]byte) error
}](t *testing.T, schema string, body []byte) (out T) {
	t.Helper()
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	bustest.Must(t, err)
	bustest.Must(t, schemas()[schema].Validate(value))
	bustest.Must(t, P(&out).Decode(body))
	return out
}

func walk(seed, n int) []float64 {
	random := rand.New(rand.NewPCG(uint64(seed), 1))
	values := make([]float64, n)
	for i := 1; i < n; i++ {
		values[i] = values[i-1] + random.NormFloat64()
	}
	return values
}

func series(id string, channels ...[]float64) messages.Series {
	return messages.Series{ID: id, Data: messages.NewData(channels...)}
}

func inline(channels ...[]float64) messages.Ref {
	return messages.Ref{Data: messages.NewData(channels...)}
}

func refs(ids ...string) []messages.Ref {
	list := make([]messages.Ref, len(ids))
	for i, id := range ids {
		list[i].ID = id
	}
	return list
}

func wantDistance(t *testing.T, m messages.Match, x, y messages.Data) {
	t.Helper()
	if want := reference.Distance(x.Samples(), y.Samples(), false, nil); m.Error != nil || !m.Exact || m.Distance != want {
		t.Errorf("target %d (%q): distance %v, exact %v, error %v; want %v", m.Index, m.Target, m.Distance, m.Exact, m.Error, want)
	}
}

func wantError(t *testing.T, err error, code messages.Code, says string) {
	t.Helper()
	if got, _ := errors.AsType[*messages.Error](err); got == nil || got.Code != code || !strings.Contains(got.Message, says) {
		t.Errorf("got error %v, want %s with %q", err, code, says)
	}
}
