package bus_test

import (
	"context"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/pubsub/tests"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

// ownStream gives each of the suite's topics a stream.
type ownStream struct {
	*bus.Subscriber
	js jetstream.JetStream
}

func (s ownStream) SubscribeInitialize(topic string) error {
	cfg := jetstream.StreamConfig{Name: topic, Subjects: []string{topic}, Storage: jetstream.MemoryStorage}
	if _, err := s.js.CreateStream(context.Background(), cfg); err != nil {
		return err
	}
	return s.Subscriber.SubscribeInitialize(topic)
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestWatermillSuite(t *testing.T) {
	t.Parallel()
	server := bustest.Server(t, 0)
	inGroup := func(t *testing.T, group string) (message.Publisher, message.Subscriber) {
		s, err := store.New(bustest.Connect(t, server), messages.DefaultPrefix)
		bustest.Must(t, err)
		// One slot gives order, so that the suite's tests of it run too.
		return bus.NewPublisher(s), ownStream{bus.NewSubscriber(s, bus.SubscriberConfig{
			Group: group, Prefetch: 1, Policy: bus.Policy{AckWait: time.Second, RetryDelay: time.Millisecond, Drain: 50 * time.Millisecond},
		}), s.JS}
	}
	tests.TestPubSub(t,
		tests.Features{
			ConsumerGroups: true, Persistent: true, GuaranteedOrder: true, GuaranteedOrderWithSingleSubscriber: true,
			ForceShort: raceDetector(), // the same tests with fewer messages
		},
		func(t *testing.T) (message.Publisher, message.Subscriber) { return inGroup(t, "group") },
		inGroup)
}
