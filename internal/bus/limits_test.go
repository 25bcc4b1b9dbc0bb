package bus_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestReadersKeepToTheLimitsOfServerAndStream(t *testing.T) {
	t.Parallel()
	const count = 50
	e := echo{bustest.OpenAt(t, bustest.Configure(t, "jetstream {store_dir: $DATA, limits {max_request_batch: 1, max_ack_pending: 1}}").ClientURL()), t}
	for _, area := range []store.Area{store.Compare, store.Distances} {
		info, err := e.Info(t.Context(), area)
		bustest.Must(t, err)
		info.Config.ConsumerLimits = jetstream.StreamConsumerLimits{InactiveThreshold: 30 * time.Second, MaxAckPending: 1}
		_, err = e.JS.UpdateStream(t.Context(), info.Config)
		bustest.Must(t, err)
	}
	for i := range count {
		e.send(fmt.Sprint(i))
	}
	e.start(bustest.Policy, 8, func(*message.Message) error { return nil })
	e.expect(count, 0)
	tail, err := e.Tail(t.Context(), store.Selection{Area: store.Distances, Subject: e.Prefix.Distances("*")})
	bustest.Must(t, err)
	defer tail.Close()
	for want := uint64(1); want <= count; want++ {
		if m, err := tail.NextOrIdle(); err != nil || m.Sequence != want {
			t.Fatalf("got message %d (%v), want %d", m.Sequence, err, want)
		}
	}
}

// The stream stores each try and acknowledges none, as if its answers were lost.
func TestPublishIsNotRepeatedPastTheDuplicateWindow(t *testing.T) {
	t.Parallel()
	e := echo{bustest.OpenAt(t, bustest.Configure(t, "jetstream {store_dir: $DATA, limits {duplicate_window: 1s}}").ClientURL()), t}
	info, err := e.Info(t.Context(), store.Compare)
	bustest.Must(t, err)
	info.Config.NoAck = true
	_, err = e.JS.UpdateStream(t.Context(), info.Config)
	bustest.Must(t, err)
	_, err = e.PublishOnce(t.Context(), e.Prefix.Compare(), nil, false)
	if stored := e.count(store.Compare); !store.Transient(err) || stored != 1 {
		t.Errorf("it stored %d messages, and gave %v", stored, err)
	}
}
