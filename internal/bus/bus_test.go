package bus_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestWorkersCreateStreamsTogetherAndLeaveThemAlone(t *testing.T) {
	t.Parallel()
	srv := bustest.Server(t, 0)
	var workers errgroup.Group
	for i := range 8 {
		nc := bustest.Connect(t, srv)
		workers.Go(func() error {
			_, err := bus.Open(t.Context(), nc, bus.Config{Prefix: messages.DefaultPrefix, Streams: store.Streams{Memory: i%2 == 0}, Log: bustest.Quiet})
			return err
		})
	}
	bustest.Must(t, workers.Wait())

	b := bustest.Open(t, srv)
	info, err := b.Info(t.Context(), store.Distances)
	bustest.Must(t, err)
	info.Config.MaxAge = time.Hour
	_, err = b.JS.UpdateStream(t.Context(), info.Config)
	bustest.Must(t, err)
	if info, err = bustest.Open(t, srv).Info(t.Context(), store.Distances); err != nil || info.Config.MaxAge != time.Hour {
		t.Errorf("the operator's change was lost: %v", err)
	}
}

func TestPrefixesShareAServer(t *testing.T) {
	t.Parallel()
	nc := bustest.Connect(t, bustest.Server(t, 0))
	open := func(prefix messages.Prefix) error {
		_, err := bus.Open(t.Context(), nc, bus.Config{Prefix: prefix, Log: bustest.Quiet})
		return err
	}
	bustest.Must(t, errors.Join(open("sdtw"), open("acme.dtw")))
	if err := open("acme_dtw"); err == nil || !strings.Contains(err.Error(), "--prefix") {
		t.Errorf("a prefix with another's stream names gave %v", err)
	}
}

func TestServerWithoutJetStream(t *testing.T) {
	t.Parallel()
	plain, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true})
	bustest.Must(t, err)
	plain.Start()
	defer plain.Shutdown()
	nc, err := bus.Connect("", "test", bustest.Quiet, nats.InProcessServer(plain))
	bustest.Must(t, err)
	defer nc.Close()
	if _, err := bus.Open(t.Context(), nc, bus.Config{Prefix: messages.DefaultPrefix, Log: bustest.Quiet}); !errors.Is(err, store.ErrNoJetStream) {
		t.Errorf("got %v", err)
	}
}

func TestBusyPortIsAnError(t *testing.T) {
	t.Parallel()
	address := strings.TrimPrefix(bustest.Server(t, 0).URL(), "nats://")
	if _, err := embedded.Start(embedded.Config{Listen: address, Log: bustest.Quiet}); err == nil || !strings.Contains(err.Error(), address) {
		t.Errorf("got %v", err)
	}
}
