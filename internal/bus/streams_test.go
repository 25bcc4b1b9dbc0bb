package bus_test

import (
	"context"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestFreshClusterIsReplicatedAndOutlivesANode(t *testing.T) {
	t.Parallel()
	cluster := bustest.NewCluster(t)
	settings := store.Streams{Replicas: 3, MaxStreamMiB: 2, ResultRetention: time.Minute, RejectedRetention: 200 * time.Hour}
	buses := make([]*bus.Bus, 4)
	var workers errgroup.Group
	for i := range buses {
		nc, err := bus.Connect(cluster.URL(), "test", bustest.Quiet)
		bustest.Must(t, err)
		t.Cleanup(nc.Close)
		workers.Go(func() (err error) {
			buses[i], err = bus.Open(t.Context(), nc, bus.Config{Prefix: messages.DefaultPrefix, Streams: settings, Log: bustest.Quiet})
			return err
		})
	}
	bustest.Must(t, workers.Wait())
	b := buses[0]
	for name, age := range map[string]time.Duration{
		"sdtw_series": 0, "sdtw_features": 0, "sdtw_compare": 0, "sdtw_distances": time.Minute,
		"sdtw_rejected": 200 * time.Hour, "OBJ_sdtw_transit": 200 * time.Hour, "OBJ_sdtw_kept": 0,
	} {
		var stream jetstream.Stream
		persist(t, name+" has a leader", func(ctx context.Context) (err error) {
			stream, err = b.JS.Stream(ctx, name)
			return err
		})
		if c := stream.CachedInfo().Config; c.Replicas != 3 || c.MaxBytes != 2<<20 || c.MaxAge != age || c.Discard != jetstream.DiscardNew {
			t.Errorf("%s has %+v", name, c)
		}
	}

	handled := make(chan struct{}, 100)
	bustest.Run(t, b, bus.Service{
		Policy: bustest.Policy, Name: store.Extractor, Subject: b.Prefix.Series(), Prefetch: 1,
		Handle: func(*message.Message) ([]*message.Message, error) {
			handled <- struct{}{}
			return nil, nil
		},
	}.Start)
	var before *jetstream.ConsumerInfo
	look := func(ctx context.Context) error {
		consumer, err := b.JS.Consumer(ctx, b.Name(store.Series), store.Extractor)
		if err == nil {
			before = consumer.CachedInfo()
		}
		return err
	}
	bustest.Eventually(t, "the consumer has a leader and two copies", func() bool {
		return look(t.Context()) == nil && before.Cluster != nil && before.Cluster.Leader != "" && len(before.Cluster.Replicas) == 2
	})
	for _, node := range cluster.Nodes {
		if node.Name() == before.Cluster.Leader {
			node.Shutdown()
		}
	}
	persist(t, "the queue takes a message", func(ctx context.Context) error {
		_, err := b.JS.Publish(ctx, b.Prefix.Series(), nil, jetstream.WithMsgID("one"))
		return err
	})
	bustest.Eventually(t, "the message is handled", func() bool { return len(handled) > 0 })
}

// persist repeats a call that a cluster may drop during an election.
func persist(t *testing.T, what string, call func(context.Context) error) {
	t.Helper()
	bustest.Eventually(t, what, func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		return call(ctx) == nil
	})
}

func TestSettingsThatAServerCannotMeet(t *testing.T) {
	t.Parallel()
	nc := bustest.Connect(t, bustest.Server(t, 0))
	for flag, settings := range map[string]store.Streams{"--replicas": {Replicas: 3}, "--max-stream-mib": {MaxStreamMiB: 1 << 31}} {
		_, err := bus.Open(t.Context(), nc, bus.Config{Prefix: messages.DefaultPrefix, Streams: settings, Log: bustest.Quiet})
		if err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}

func TestSubjectsThatAStreamLacksAreAdded(t *testing.T) {
	t.Parallel()
	b := bustest.Open(t, bustest.Server(t, 0))
	create := func() jetstream.StreamConfig {
		_, err := b.CreateForWatchers(t.Context(), b.Streams, store.WatchStreams{Partitions: 1, MaxBacklogMiB: 1})
		bustest.Must(t, err)
		info, err := b.Info(t.Context(), store.Intake)
		bustest.Must(t, err)
		return info.Config
	}
	// An earlier release had no subject for patterns, and its operator made some changes.
	old := create()
	old.Subjects, old.MaxAge, old.Description = []string{"sdtw.v1.samples.*", "telegraf"}, time.Hour, "theirs"
	stream, err := b.JS.UpdateStream(t.Context(), old)
	bustest.Must(t, err)
	want := stream.CachedInfo().Config
	want.Subjects = append(want.Subjects, b.Prefix.Patterns())
	if got := create(); !reflect.DeepEqual(got, want) {
		t.Errorf("the stream has\n%+v, want\n%+v", got, want)
	}
	if ack, err := b.JS.Publish(t.Context(), b.Prefix.Patterns(), nil); err != nil || ack.Stream != old.Name {
		t.Errorf("a pattern got %+v, %v", ack, err)
	}
}
