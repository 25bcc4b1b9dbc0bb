package matcher

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

var (
	errCallerGone = errors.New("the caller stopped listening")
	errNoRoom     = messages.Errorf(messages.Busy, "this matcher has no room for the request; send it again, or queue it")
	errStopping   = messages.Errorf(messages.Busy, "this matcher is stopping; send the request again")
)

// rpc is the calls in progress.
type rpc struct {
	*matcher
	// working ends when a drain runs out.
	working  context.Context
	admitted *semaphore.Weighted
	meter    *bus.Meter
	calls    sync.Map // each *call, by its reply subject
}

// call is one rpc request.
type call struct {
	body       []byte
	inbox      string
	heartbeats bool
	came       time.Time
	uid        string
	cancel     context.CancelCauseFunc
	// weight is its part of what is admitted.
	weight int64
}

// serveRPC answers on the rpc subject until stop, which drains.
func (m *matcher) serveRPC() (stop func() error, err error) {
	working, abort := context.WithCancel(context.Background())
	s := &rpc{matcher: m, working: working, admitted: semaphore.NewWeighted(heldBytes), meter: m.bus.Meter(store.Matcher, "rpc")}
	cancels, err := m.bus.Conn.Subscribe(m.bus.Prefix.RPCCancel(), func(msg *nats.Msg) {
		if c, ok := s.calls.Load(string(msg.Data)); ok {
			c.(*call).cancel(errCallerGone)
		}
	})
	if err != nil {
		abort()
		return nil, err
	}
	service, err := m.bus.Announce(store.Matcher, "Compares time series by shape.", &bus.Endpoint{
		EndpointConfig: micro.EndpointConfig{Subject: m.bus.Prefix.RPCCompare(), Handler: micro.HandlerFunc(s.admit)},
		Stats:          func(*micro.Endpoint) any { return m.group.Status() },
	})
	if err != nil {
		abort()
		return nil, errors.Join(fmt.Errorf("serving %s: %w", m.bus.Prefix.RPCCompare(), err), cancels.Unsubscribe())
	}
	return func() error {
		defer abort()
		defer time.AfterFunc(m.Drain, abort).Stop()
		err := service.Stop()
		s.admitLateCalls()
		return errors.Join(err, s.admitted.Acquire(context.Background(), heldBytes), cancels.Unsubscribe())
	}, nil
}

// admitLateCalls waits briefly for the calls that were on their way when we unsubscribed.
// They would otherwise arrive after the drain, when nothing can answer them.
func (s *rpc) admitLateCalls() {
	ctx, done := context.WithTimeout(context.Background(), time.Second)
	defer done()
	if s.bus.Conn.IsConnected() {
		_ = s.bus.AwaitDelivery(ctx) // a caller that we miss asks again
	}
}

// admit must not block: micro stops a service whose subscription overflows.
func (s *rpc) admit(request micro.Request) {
	if !s.mayReply(request.Reply()) {
		return
	}
	c := &call{
		body: request.Data(), inbox: request.Reply(), heartbeats: request.Headers().Get(store.HeartbeatHeader) != "",
		came: time.Now(), weight: heldSize(uint64(len(request.Data()))),
	}
	traced := store.WithTrace(s.working, nats.Header(request.Headers()))
	if !s.admitted.TryAcquire(c.weight) {
		s.refuse(traced, c, errNoRoom)
		return
	}
	ctx, cancel := context.WithCancelCause(traced)
	c.cancel = cancel
	s.calls.Store(c.inbox, c)
	go func() {
		defer func() {
			cancel(nil)
			s.calls.CompareAndDelete(c.inbox, c)
			s.admitted.Release(c.weight)
		}()
		bus.GrowStack()
		s.handle(ctx, traced, c)
	}()
}

// admitObject adds a request's object to its weight, before that is read.
func (s *rpc) admitObject(c *call, size uint64) error {
	if err := s.Limits.Object(size); err != nil {
		return err
	}
	more := max(heldSize(size+uint64(len(c.body)))-c.weight, 0)
	if !s.admitted.TryAcquire(more) {
		return errNoRoom
	}
	c.weight += more
	return nil
}

// mayReply keeps a caller from having us publish to our own streams, or to the
// server's API.
func (m *matcher) mayReply(subject string) bool {
	return subject != "" && subject[0] != '$' && !strings.HasPrefix(subject, string(m.bus.Prefix)+".v1.")
}

// handle works under ctx, which the caller can cancel, and reports under traced.
func (s *rpc) handle(ctx, traced context.Context, c *call) {
	if c.heartbeats {
		defer time.AfterFunc(store.Heartbeat, func() { s.heartbeat(ctx, c.inbox, c.cancel) }).Stop()
	}
	c.uid = "rpc." + rand.Text()
	bodies, err := s.compute(ctx, c)
	switch {
	case err == nil:
		s.meter.Count(bus.Done, c.came)
		for _, body := range bodies {
			s.reply(store.NewMsg(ctx, c.inbox, body))
		}
	case s.working.Err() != nil:
		s.refuse(traced, c, errStopping)
	case ctx.Err() == nil:
		why := s.bus.SenderError(err)
		s.refuse(traced, c, why)
		c.cancel(nil)
		if why.Code != messages.Busy {
			s.record(traced, c, why)
		}
	}
}

// findAfterQueue looks again once the series that are now queued have been stored.
func (s *rpc) findAfterQueue(ctx context.Context, r *request, missing []*operand) ([]*operand, error) {
	if !slices.ContainsFunc(missing, func(o *operand) bool { return o.revision == 0 }) {
		return missing, nil
	}
	last, err := s.seriesAhead(ctx)
	if err == nil && last > 0 {
		err = s.awaitExtracted(ctx, last)
	}
	if err != nil {
		return nil, err
	}
	return s.find(ctx, r, s.catalog.Sync)
}

func (s *rpc) compute(ctx context.Context, c *call) (bodies [][]byte, err error) {
	defer bus.Recover(&err)
	r, err := s.accept(ctx, c.body, func(size uint64) error { return s.admitObject(c, size) })
	if err != nil {
		return nil, err
	}
	err = r.withTimeout(ctx, c.came, func(ctx context.Context) error {
		missing, err := s.find(ctx, r, s.catalog.Sync)
		if len(missing) > 0 {
			missing, err = s.findAfterQueue(ctx, r, missing)
		}
		// A caller that waits hears at once of an unknown id. A revision, though, is
		// one that JetStream has acknowledged, so it is on its way.
		missing = slices.DeleteFunc(missing, func(o *operand) bool { return o.revision == 0 })
		if len(missing) > 0 {
			err = s.await(ctx, r, missing)
		}
		if err == nil {
			r.mostParts = store.InFlight(s.bus.Conn) // more would get the caller dropped
			bodies, err = s.answer(ctx, r, "result."+c.uid)
		}
		return err
	})
	if r.Object != "" && (err == nil || errors.Is(context.Cause(ctx), errCallerGone)) {
		_ = s.bus.DeleteObject(context.WithoutCancel(ctx), store.Transit, r.Object) // else it expires
	}
	return bodies, err
}

// heartbeat tells the caller that we are alive. It does so with a request, because the
// server answers that when nobody listens any more.
func (m *matcher) heartbeat(ctx context.Context, inbox string, cancel context.CancelCauseFunc) {
	for ctx.Err() == nil {
		period, done := context.WithTimeout(ctx, store.Heartbeat)
		header := nats.Header{store.HeartbeatHeader: {"1"}}
		if faults := m.bus.Faults(); len(faults) > 0 {
			header.Set(store.FaultHeader, faults[0])
		}
		_, err := m.bus.Conn.RequestMsgWithContext(period, &nats.Msg{Subject: inbox, Header: header})
		if errors.Is(err, nats.ErrNoResponders) {
			cancel(errCallerGone)
		}
		<-period.Done()
		done()
	}
}

func (s *rpc) refuse(ctx context.Context, c *call, why *messages.Error) {
	status := http.StatusBadRequest
	if why.Code == messages.Internal || why.Code == messages.Busy {
		status = http.StatusInternalServerError
	}
	if why.Code == messages.Busy {
		s.meter.Count(bus.Postponed, c.came)
	} else {
		s.meter.CountRejection(s.rejection(why), c.came)
	}
	id, _ := address(c.body)
	body, err := failure(id, why)
	if err != nil {
		s.bus.Log.Error("cannot encode a refusal", "error", err)
	}
	msg := store.NewMsg(ctx, c.inbox, body)
	msg.Header.Set(micro.ErrorHeader, string(why.Code))
	msg.Header.Set(micro.ErrorCodeHeader, strconv.Itoa(status))
	s.reply(msg)
}

// reply bypasses micro's Respond, which is not safe once the handler has returned.
func (m *matcher) reply(msg *nats.Msg) {
	if err := m.bus.Conn.PublishMsg(msg); err != nil {
		m.bus.Log.Warn("cannot reply", "error", err)
	}
}

func (s *rpc) rejection(why *messages.Error) messages.Rejected {
	return messages.Rejected{Subject: s.bus.Prefix.RPCCompare(), Error: why}
}

func (s *rpc) record(ctx context.Context, c *call, why *messages.Error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	record, err := s.bus.Record(ctx, c.uid, s.rejection(why), c.body)
	if err == nil {
		err = s.bus.Publisher.Publish("", record)
	}
	if err != nil {
		s.bus.Log.Warn("cannot record a rejection", "error", err)
	}
}
