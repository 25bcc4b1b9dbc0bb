package bus_test

import (
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// A replicated consumer says that a pull is out of bytes before it sends the
// messages. One that was missed would not come again within the test.
func TestPullsCutShortOnAClusterLoseNoDelivery(t *testing.T) {
	t.Parallel()
	e := echo{bustest.NewCluster(t).Open(t), t}
	_, err := e.JS.CreateConsumer(t.Context(), e.Name(store.Compare), jetstream.ConsumerConfig{
		Durable: "echo", AckWait: time.Hour, MaxRequestBatch: 20, MaxRequestMaxBytes: 1_200_000, MaxRequestExpires: 3 * time.Second,
	})
	bustest.Must(t, err)
	e.send(slices.Repeat([]string{strings.Repeat("x", 100_000)}, 60)...)
	e.send(slices.Repeat([]string{"x"}, 100)...)
	e.start(bustest.Policy, 50, func(m *message.Message) error {
		if tries := bus.DeliveryOf(m).Tries; tries != 1 {
			t.Errorf("a message took %d deliveries", tries)
		}
		return nil
	})
	e.expect(160, 0)
}

func TestMessageOverAConsumersByteLimitBlocksNothing(t *testing.T) {
	e := newEcho(t)
	_, err := e.JS.CreateConsumer(t.Context(), e.Name(store.Compare), jetstream.ConsumerConfig{Durable: "echo", MaxRequestMaxBytes: 10_000})
	bustest.Must(t, err)
	e.send(strings.Repeat("x", 20_000), "a", "b")
	e.start(bustest.Policy, 4, func(*message.Message) error { return nil })
	e.expect(3, 0)
}

func TestReconnectionBetweenPullsEndsNone(t *testing.T) {
	e := newEcho(t)
	var log strings.Builder
	e.Log = slog.New(slog.NewTextHandler(&log, nil))
	entered, finish := make(chan struct{}, 2), make(chan struct{})
	e.send("1", "2")
	stop := e.start(bustest.Policy, 1, func(*message.Message) error {
		entered <- struct{}{}
		<-finish
		return nil
	})
	<-entered
	bustest.Must(t, e.Conn.ForceReconnect())
	bustest.Eventually(t, "it is back", func() bool { return e.Conn.Stats().Reconnects > 0 && e.Conn.IsConnected() })
	close(finish)
	e.expect(2, 0)
	if stop(); log.Len() > 0 {
		t.Errorf("it logged %s", &log)
	}
}

func TestBacklogOfFullMessagesDoesNotGetAWorkerDropped(t *testing.T) {
	e := newEcho(t)
	const count = 100 // more than a server buffers for a reader
	e.send(slices.Repeat([]string{strings.Repeat("x", 1_000_000)}, count)...)
	bustest.Run(t, e.Bus, bus.Service{
		Policy: bustest.Policy, Name: "echo", Subject: e.Prefix.Compare(), Prefetch: count,
		Handle: func(*message.Message) ([]*message.Message, error) { return nil, nil },
	}.Start)
	if e.expect(0, 0); e.Conn.Stats().Reconnects > 0 {
		t.Error("the server dropped the worker")
	}
}

func TestMessageThatLooksLikeAStatusIsHandled(t *testing.T) {
	e := newEcho(t)
	_, err := e.JS.PublishMsg(t.Context(), &nats.Msg{Subject: e.Prefix.Compare(), Header: nats.Header{"Status": {"409"}}})
	bustest.Must(t, err)
	e.start(bustest.Policy, 1, func(*message.Message) error { return nil })
	e.expect(1, 0)
}

func TestLongJobDelaysNoOtherAcknowledgement(t *testing.T) {
	e := newEcho(t)
	finish := make(chan struct{})
	e.send(append([]string{"long"}, slices.Repeat([]string{"short"}, 20)...)...)
	e.start(bustest.Policy, 2, func(m *message.Message) error {
		if string(m.Payload) == "long" {
			<-finish
		}
		return nil
	})
	bustest.Eventually(t, "only the long job is left", func() bool { return e.count(store.Compare) == 1 })
	close(finish)
	e.expect(21, 0)
}

func TestOrderedAcknowledgementsPassALongJob(t *testing.T) {
	e := newEcho(t)
	finish := make(chan struct{})
	e.send("long", "short", "short", "short")
	bustest.Run(t, e.Bus, bus.Service{
		Policy: bustest.Policy, Name: "echo", Subject: e.Prefix.Compare(), Prefetch: 2, OrderAcks: true,
		Handle: func(m *message.Message) ([]*message.Message, error) {
			if string(m.Payload) == "long" {
				<-finish
			}
			return nil, nil
		},
	}.Start)
	bustest.Eventually(t, "only the long job is left", func() bool { return e.count(store.Compare) == 1 })
	close(finish)
	e.expect(0, 0)
}
