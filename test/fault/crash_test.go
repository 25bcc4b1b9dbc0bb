//go:build unix

package fault

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/testutil/rig"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

const maxTries = 3

// runFragile is a worker that echoes, and dies of the message "poison" as it would
// of running out of memory. No input is known to do that to a real one.
func runFragile() {
	nc, err := bus.Connect(os.Args[1], "fragile", slog.Default())
	rig.Check(err)
	b, err := bus.Open(context.Background(), nc, bus.Config{Prefix: messages.DefaultPrefix, Log: slog.Default()})
	rig.Check(err)
	_, err = bus.Service{
		Policy: bus.Policy{MaxTries: maxTries, AckWait: 500 * time.Millisecond}, Name: "fragile", Subject: b.Prefix.Compare(), Prefetch: 8,
		Handle: func(m *message.Message) ([]*message.Message, error) {
			if string(m.Payload) == "poison" {
				time.Sleep(20 * time.Millisecond)
				os.Exit(137)
			}
			time.Sleep(100 * time.Millisecond) // so that it is running when the poison strikes
			return []*message.Message{bus.Output(m.Context(), b.Prefix.Distances(""), bus.DeliveryOf(m).UID, m.Payload)}, nil
		},
	}.Start(context.Background(), b)
	rig.Check(err)
	rig.Serve()
}

func TestMessageThatKillsItsWorkerIsRejectedAlone(t *testing.T) {
	a := onBroker(t)
	for _, body := range strings.Fields("a b c poison d e f g h i") {
		_, err := a.JS.Publish(a.ctx, a.Prefix.Compare(), []byte(body))
		bustest.Must(t, err)
	}
	worker, deaths := rig.Start(t, "fragile", a.address), 0
	rig.Await(t, "the queue is empty", func() bool {
		if worker.Ended() {
			deaths++
			worker.Restart()
		}
		return a.count(store.Compare) == 0
	})
	first, err := a.Message(a.ctx, store.Rejected, 1)
	bustest.Must(t, err)
	var r messages.Rejected
	bustest.Must(t, r.Decode(first.Data))
	if answers, rejections := a.count(store.Distances), a.count(store.Rejected); answers != 9 || rejections != 1 || r.Body != "poison" || deaths > 2+maxTries {
		t.Errorf("after %d deaths: %d answers and %d rejections, the first of %q with %v", deaths, answers, rejections, r.Body, r.Error)
	}
}

func TestPutNoticesThatTheOnlyExtractorDied(t *testing.T) {
	a := onBroker(t)
	extractor := a.worker("extractor", "--ack-wait=1h").Ready()
	a.putTargets()
	// With no room for features, an extractor holds its series for as long as it lives.
	cfg := a.info(store.Features).Config
	cfg.MaxMsgs = int64(len(a.targets))
	_, err := a.JS.UpdateStream(a.ctx, cfg)
	bustest.Must(t, err)
	failed := make(chan error, 1)
	go func() {
		_, err := a.client.Put(a.ctx, messages.Series{ID: "another", Data: messages.NewData(walk(short))})
		failed <- err
	}()
	rig.Await(t, "it holds the series", func() bool {
		c := a.consumer(store.Series, store.Extractor)
		return c.Delivered.Stream > uint64(cfg.MaxMsgs) && c.NumAckPending == 1
	})
	extractor.Kill()
	if err := <-failed; !errors.Is(err, client.ErrNoWorker) {
		t.Errorf("Put ended with %v", err)
	}
}
