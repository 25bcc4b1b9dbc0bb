package matcher

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ThreeDotsLabs/watermill/message/router/middleware"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

var errCallerGone = errors.New("the caller stopped listening")

// serveRPC answers on the rpc subject until stop, which drains.
func (m *matcher) serveRPC() (stop func() error, err error) {
	working, abort := context.WithCancel(context.Background())
	admitted := semaphore.NewWeighted(heldBytes)
	// This must not block: micro stops a service whose subscription overflows.
	handle := func(call micro.Request) {
		switch size := weight(len(call.Data())); {
		case !m.mayReply(call.Reply()):
		case admitted.TryAcquire(size):
			go func() {
				defer admitted.Release(size)
				m.handleCall(working, call)
			}()
		default:
			m.refuseCall(call, messages.Errorf(messages.Busy, "this matcher has no room for the request; send it again, or queue it"))
		}
	}
	service, err := micro.AddService(m.bus.Conn, micro.Config{
		Name: m.bus.Name("matcher"), Version: "1.0.0", Description: "Compares time series by shape.",
		Endpoint: &micro.EndpointConfig{Subject: m.bus.Prefix.RPCCompare(), Handler: micro.HandlerFunc(handle)},
	})
	if err != nil {
		abort()
		return nil, fmt.Errorf("serving %s: %w", m.bus.Prefix.RPCCompare(), err)
	}
	return func() error {
		defer abort()
		defer time.AfterFunc(m.Drain, abort).Stop()
		return errors.Join(service.Stop(), admitted.Acquire(context.Background(), heldBytes))
	}, nil
}

// mayReply keeps a caller from having us publish to our own streams, or to the
// server's API.
func (m *matcher) mayReply(subject string) bool {
	return subject != "" && subject[0] != '$' && !strings.HasPrefix(subject, string(m.bus.Prefix)+".v1.")
}

func (m *matcher) handleCall(working context.Context, call micro.Request) {
	ctx, cancel := context.WithCancelCause(working)
	defer cancel(nil)
	if call.Headers().Get(store.HeartbeatHeader) != "" {
		defer time.AfterFunc(store.Heartbeat, func() { m.beat(ctx, call.Reply(), cancel) }).Stop()
	}
	place := "rpc." + rand.Text()
	bodies, err := m.call(ctx, call.Data(), place)
	switch {
	case err == nil:
		for _, body := range bodies {
			m.reply(&nats.Msg{Subject: call.Reply(), Data: body})
		}
	case working.Err() != nil:
		m.refuseCall(call, messages.Errorf(messages.Busy, "this matcher is stopping; send the request again"))
	case ctx.Err() == nil:
		why := m.bus.Blame(err)
		m.refuseCall(call, why)
		cancel(nil)
		m.recordCall(working, call, place, why)
	}
}

func (m *matcher) call(ctx context.Context, body []byte, place string) (bodies [][]byte, err error) {
	defer func() {
		if v := recover(); v != nil {
			err = middleware.RecoveredPanicError{V: v, Stacktrace: string(debug.Stack())}
		}
	}()
	r, err := m.accept(ctx, body)
	if err != nil {
		return nil, err
	}
	missing, err := m.find(ctx, r)
	// A caller that waits hears at once of an unknown id. A revision, though, is
	// one that JetStream has acknowledged, so it is on its way.
	missing = slices.DeleteFunc(missing, func(o *operand) bool { return o.revision == 0 })
	if len(missing) > 0 {
		err = m.await(ctx, r, missing)
	}
	if err == nil {
		bodies, err = m.answer(ctx, r, place)
	}
	if consume := m.bus.Consume(r.Object); consume != nil && (err == nil || errors.Is(context.Cause(ctx), errCallerGone)) {
		_ = consume(context.WithoutCancel(ctx)) // else it expires
	}
	return bodies, err
}

// beat tells the caller that we are alive. It does so with a request, because the
// server answers that when nobody listens any more.
func (m *matcher) beat(ctx context.Context, inbox string, cancel context.CancelCauseFunc) {
	for ctx.Err() == nil {
		period, done := context.WithTimeout(ctx, store.Heartbeat)
		_, err := m.bus.Conn.RequestMsgWithContext(period, &nats.Msg{Subject: inbox, Header: nats.Header{store.HeartbeatHeader: {"1"}}})
		if errors.Is(err, nats.ErrNoResponders) {
			cancel(errCallerGone)
		}
		<-period.Done()
		done()
	}
}

func (m *matcher) refuseCall(call micro.Request, why *messages.Error) {
	id, _ := address(call.Data())
	body, err := failure(id, why)
	if err != nil {
		m.bus.Log.Error("cannot encode a refusal", "error", err)
	}
	status := http.StatusBadRequest
	if why.Code == messages.Internal || why.Code == messages.Busy {
		status = http.StatusInternalServerError
	}
	m.reply(&nats.Msg{Subject: call.Reply(), Data: body, Header: nats.Header{
		micro.ErrorHeader: {string(why.Code)}, micro.ErrorCodeHeader: {strconv.Itoa(status)},
	}})
}

// reply bypasses micro's Respond, which is not safe once the handler has returned.
func (m *matcher) reply(msg *nats.Msg) {
	if err := m.bus.Conn.PublishMsg(msg); err != nil {
		m.bus.Log.Warn("cannot reply", "error", err)
	}
}

func (m *matcher) recordCall(ctx context.Context, call micro.Request, place string, why *messages.Error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	record, err := m.bus.Record(ctx, place, messages.Rejected{Subject: call.Subject(), Error: why}, call.Data())
	if err == nil {
		err = bus.NewPublisher(m.bus.JS, m.bus.Log).Publish("", record)
	}
	if err != nil {
		m.bus.Log.Warn("cannot record a rejection", "error", err)
	}
}
