package bus_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// echo is a service that answers with its input, after work lets it.
type echo struct {
	*bus.Bus
	t *testing.T
}

func newEcho(t *testing.T) echo {
	t.Parallel()
	return echo{bustest.Open(t, bustest.Server(t, 0)), t}
}

func (e echo) start(policy bus.Policy, slots int, work func(*message.Message) error) (stop func()) {
	return bustest.Run(e.t, e.Bus, bus.Service{
		Policy: policy, Name: "echo", Subject: e.Prefix.Compare(), Prefetch: slots,
		Handle: func(m *message.Message) ([]*message.Message, error) {
			if err := work(m); err != nil {
				return nil, err
			}
			return []*message.Message{bus.Output(m.Context(), e.Prefix.Distances(""), bus.DeliveryOf(m).UID, m.Payload)}, nil
		},
	}.Start)
}

func (e echo) send(bodies ...string) {
	for _, body := range bodies {
		_, err := e.JS.Publish(e.t.Context(), e.Prefix.Compare(), []byte(body))
		bustest.Must(e.t, err)
	}
}

func (e echo) count(area store.Area) uint64 {
	info, err := e.Info(e.t.Context(), area)
	bustest.Must(e.t, err)
	return info.State.Msgs
}

func (e echo) expect(answers, rejections uint64) {
	e.t.Helper()
	bustest.Eventually(e.t, "the queue is empty", func() bool { return e.count(store.Compare) == 0 })
	if a, r := e.count(store.Distances), e.count(store.Rejected); a != answers || r != rejections {
		e.t.Errorf("%d answers and %d rejections, want %d and %d", a, r, answers, rejections)
	}
}

func (e echo) limitAnswers(most int64) {
	info, err := e.Info(e.t.Context(), store.Distances)
	bustest.Must(e.t, err)
	cfg := info.Config
	cfg.MaxMsgs = most
	_, err = e.JS.UpdateStream(e.t.Context(), cfg)
	bustest.Must(e.t, err)
}

func (e echo) rejection(sequence uint64) (r messages.Rejected) {
	stream, err := e.Stream(e.t.Context(), store.Rejected)
	bustest.Must(e.t, err)
	m, err := stream.GetMsg(e.t.Context(), sequence)
	bustest.Must(e.t, err)
	bustest.Must(e.t, r.Decode(m.Data))
	return r
}

func TestFailuresAreRejectedAndBlockNothing(t *testing.T) {
	for body, c := range map[string]struct {
		fail  func() error
		tries int32
		code  messages.Code
		says  string
	}{
		"refused": {func() error { return messages.Errorf(messages.InvalidRequest, "no") }, 1, messages.InvalidRequest, "no"},
		"failing": {func() error { return errors.New("broken") }, 3, messages.Internal, "gave up after 3 tries: broken"},
		"panic":   {func() error { panic("oh") }, 3, messages.Internal, "gave up after 3 tries: panic: oh"},
	} {
		t.Run(body, func(t *testing.T) {
			e := newEcho(t)
			var tries atomic.Int32
			e.start(bustest.Policy, 1, func(m *message.Message) error {
				if string(m.Payload) != body {
					return nil
				}
				tries.Add(1)
				return c.fail()
			})
			e.send(body, "good")
			e.expect(1, 1)
			r := e.rejection(1)
			if tries.Load() != c.tries || *r.Error != (messages.Error{Code: c.code, Message: c.says}) ||
				r.Body != body || r.Sequence != 1 || r.Subject != e.Prefix.Compare() {
				t.Errorf("after %d tries: %+v, %v", tries.Load(), r, r.Error)
			}
		})
	}
}

func TestDeliveriesDoNotCountAgainstAMessage(t *testing.T) {
	e := newEcho(t)
	e.send("innocent")
	// Workers take it and vanish, as in a change of leader.
	consumer, err := e.JS.CreateConsumer(t.Context(), e.Name(store.Compare), jetstream.ConsumerConfig{Durable: "echo"})
	bustest.Must(t, err)
	for range 20 {
		msg, err := consumer.Next()
		bustest.Must(t, err)
		bustest.Must(t, msg.Nak())
	}
	// Others stop in the middle of it.
	policy := bustest.Policy
	policy.Drain, policy.MaxTries = time.Millisecond, 2
	for range 5 {
		entered := make(chan struct{})
		stop := e.start(policy, 1, func(m *message.Message) error {
			close(entered)
			<-m.Context().Done()
			return m.Context().Err()
		})
		<-entered
		stop()
	}
	// The last puts it off many times, and fails once.
	var runs atomic.Int32
	e.start(policy, 1, func(*message.Message) error {
		switch n := runs.Add(1); {
		case n < 10:
			return bus.Postpone(time.Millisecond)
		case n == 10:
			return errors.New("once")
		}
		return nil
	})
	e.expect(1, 0)
}

func TestLargeBinaryRejectionGoesByReference(t *testing.T) {
	e := newEcho(t)
	e.start(bustest.Policy, 1, func(*message.Message) error { return messages.Errorf(messages.InvalidRequest, "no") })
	body := strings.Repeat("\xff", 1_000_000)
	e.send(body)
	e.expect(0, 1)
	r := e.rejection(1)
	whole, err := e.Object(t.Context(), store.Transit, r.Object, nil)
	bustest.Must(t, err)
	bustest.Must(t, r.Decode(whole))
	if !bytes.Equal(r.BodyBase64, []byte(body)) || r.Error.Code != messages.InvalidRequest {
		t.Errorf("got %d bytes and %v", len(r.BodyBase64), r.Error)
	}
}

func TestLongJobIsDeliveredOnce(t *testing.T) {
	e := newEcho(t)
	policy := bustest.Policy
	policy.AckWait = 900 * time.Millisecond
	var runs atomic.Int32
	e.start(policy, 2, func(*message.Message) error {
		runs.Add(1)
		time.Sleep(2 * policy.AckWait)
		return nil
	})
	e.send("slow")
	if e.expect(1, 0); runs.Load() != 1 {
		t.Errorf("it ran %d times", runs.Load())
	}
}

func TestSlotsBoundWorkButNotWaiting(t *testing.T) {
	e := newEcho(t)
	var entered atomic.Int32
	park, finish := make(chan struct{}), make(chan struct{})
	e.send("1", "2", "3", "4", "5")
	e.start(bustest.Policy, 2, func(m *message.Message) error {
		entered.Add(1)
		<-park
		return bus.DeliveryOf(m).WaitIdle(m.Context(), func(context.Context) error { <-finish; return nil })
	})
	bustest.Eventually(t, "two jobs run", func() bool { return entered.Load() >= 2 })
	consumer, err := e.JS.Consumer(t.Context(), e.Name(store.Compare), "echo")
	if err != nil || consumer.CachedInfo().NumPending != 3 {
		t.Errorf("two slots should leave three messages in the queue: %v", err)
	}
	close(park)
	bustest.Eventually(t, "all are held", func() bool { return entered.Load() == 5 })
	close(finish)
	e.expect(5, 0)
}

func TestStopDrains(t *testing.T) {
	e := newEcho(t)
	entered := make(chan struct{})
	stop := e.start(bustest.Policy, 1, func(m *message.Message) error {
		close(entered)
		<-bus.DeliveryOf(m).Accepting.Done()
		time.Sleep(20 * time.Millisecond)
		return m.Context().Err()
	})
	e.send("running", "queued")
	<-entered
	if stop(); e.count(store.Distances) != 1 {
		t.Error("the running job's answer was not stored before the stop returned")
	}
	e.start(bustest.Policy, 1, func(*message.Message) error { return nil })
	e.expect(2, 0)
}

func TestJobPastTheDrainIsHandedBack(t *testing.T) {
	e := newEcho(t)
	policy := bustest.Policy
	policy.Drain, policy.MaxTries, policy.AckWait = 10*time.Millisecond, 1, time.Hour
	entered := make(chan struct{})
	stop := e.start(policy, 1, func(m *message.Message) error {
		close(entered)
		<-m.Context().Done()
		return m.Context().Err()
	})
	e.send("job")
	<-entered
	stop()
	e.start(policy, 1, func(*message.Message) error { return nil })
	e.expect(1, 0)
}

func TestFullOutputStreamPushesBack(t *testing.T) {
	e := newEcho(t)
	e.limitAnswers(1)
	attempts := bustest.Listen(t, e.Conn, e.Prefix.Distances(""))
	policy := bustest.Policy
	policy.MaxTries = 1
	e.start(policy, 1, func(*message.Message) error { return nil })
	e.send("1", "2", "3")
	for range 5 {
		attempts()
	}
	if left := e.count(store.Compare); left != 2 {
		t.Errorf("%d messages are queued while the output is full, want 2", left)
	}
	e.limitAnswers(-1)
	e.expect(3, 0)
}

func TestDeletedConsumerIsMadeAgain(t *testing.T) {
	e := newEcho(t)
	e.start(bustest.Policy, 1, func(*message.Message) error { return nil })
	e.send("before")
	e.expect(1, 0)
	bustest.Eventually(t, "it pulls again", func() bool {
		consumer, err := e.JS.Consumer(t.Context(), e.Name(store.Compare), "echo")
		return err == nil && consumer.CachedInfo().NumWaiting > 0
	})
	bustest.Must(t, e.JS.DeleteConsumer(t.Context(), e.Name(store.Compare), "echo"))
	e.send("after")
	e.expect(2, 0)
}
