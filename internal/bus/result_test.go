package bus_test

import (
	"bytes"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// answering starts a service whose results have as many parts as their request has
// words. It counts the runs that were not a message's first.
func (e echo) answering(policy bus.Policy, before func(*bus.Delivery)) (again *atomic.Int32) {
	again = new(atomic.Int32)
	policy.AckWait = time.Hour
	bustest.Run(e.t, e.Bus, bus.Service{
		Policy: policy, Name: "echo", Subject: e.Prefix.Compare(), Prefetch: 2,
		Handle: func(m *message.Message) ([]*message.Message, error) {
			d := bus.DeliveryOf(m)
			if d.Tries > 1 {
				again.Add(1)
			}
			before(d)
			return d.Result(e.Prefix.Distances(""), bytes.Fields(m.Payload)...), nil
		},
	}.Start)
	return again
}

func TestResultsToAFullStreamLoseNothing(t *testing.T) {
	e := newEcho(t)
	e.limitAnswers(1)
	attempts := bustest.Listen(t, e.Conn, e.Prefix.Distances(""))
	policy := bustest.Policy
	policy.MaxTries = 1
	e.answering(policy, func(*bus.Delivery) {})
	e.send("1", "2", "3", "4", "5")
	for range 12 {
		attempts()
	}
	bustest.Eventually(t, "one is answered", func() bool { return e.count(store.Compare) <= 4 })
	if left := e.count(store.Compare); left != 4 {
		t.Errorf("%d messages are queued while the output is full, want 4", left)
	}
	e.limitAnswers(-1)
	e.expect(5, 0)
}

// Another worker stored the first part of three and died. Ours has a result of one.
func TestAnEarlierDeliverysPartsAreFinished(t *testing.T) {
	e := newEcho(t)
	bustest.Must(t, e.PutObject(t.Context(), store.Transit, "theirs", []byte("a\nb\nc")))
	e.answering(bustest.Policy, func(d *bus.Delivery) {
		first := &nats.Msg{Subject: e.Prefix.Distances(""), Data: []byte("a"), Header: nats.Header{store.AttemptHeader: {"theirs"}}}
		if _, err := e.JS.PublishMsg(t.Context(), first, jetstream.WithMsgID(d.UID+"/1")); err != nil {
			t.Error(err)
		}
	})
	e.send("ours")
	e.expect(3, 0)
	for i, want := range []string{"a", "b", "c"} {
		if m, err := e.Message(t.Context(), store.Distances, uint64(i+1)); err != nil || string(m.Data) != want {
			t.Errorf("part %d is %v (%v), want %s", i+1, m, err, want)
		}
	}
}

func TestOutputThatCanNeverBeStoredIsRejected(t *testing.T) {
	e := newEcho(t)
	info, err := e.Info(t.Context(), store.Distances)
	bustest.Must(t, err)
	info.Config.MaxMsgSize = 500
	_, err = e.JS.UpdateStream(t.Context(), info.Config)
	bustest.Must(t, err)
	again := e.answering(bustest.Policy, func(*bus.Delivery) {})
	e.send(strings.Repeat("x", 1000), "good")
	e.expect(1, 1)
	if why := e.rejection(1).Error.Message; !strings.HasPrefix(why, "gave up after 3 tries") || !strings.Contains(why, "size") || again.Load() < 2 {
		t.Errorf("after %d more runs: %s", again.Load(), why)
	}
}
