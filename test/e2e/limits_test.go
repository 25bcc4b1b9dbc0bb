package e2e

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/extractor"
	"github.com/sdtw/sdtw/internal/matcher"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
	"github.com/sdtw/sdtw/pkg/client"
)

// Each call must get its own outcome from the consumers that they share.
func TestConcurrentCallsKeepToTheLimitOfConsumers(t *testing.T) {
	t.Parallel()
	const count, collections = 1500, 50
	url := bustest.Configure(t, "jetstream {store_dir: $DATA, limits {default_max_consumers: 10}}").ClientURL()
	b := bustest.OpenAt(t, url)
	bustest.Run(t, bustest.OpenAt(t, url), extractor.Config{Policy: bustest.Policy}.Start)
	c, err := client.New(b.Conn, b.Prefix)
	bustest.Must(t, err)
	var calls errgroup.Group
	for i := range count {
		calls.Go(func() error {
			s := messages.Series{ID: fmt.Sprint(i), Collection: fmt.Sprint("c", i%collections), Data: messages.NewData([]float64{1, 2})}
			if i < collections {
				s.Data = messages.NewData([]float64{math.NaN(), math.NaN()})
				_, err := c.Put(t.Context(), s)
				if bad, ok := errors.AsType[*client.SeriesError](err); !ok || bad.ID != s.ID {
					return fmt.Errorf("the gaps of series %d gave %w", i, err)
				}
				return nil
			}
			revisions, err := c.Put(t.Context(), s)
			if err != nil {
				return err
			}
			stored, err := c.Get(t.Context(), s.Collection, s.ID)
			if err == nil && stored.Revision != revisions[0] {
				err = fmt.Errorf("series %d has revision %d, want %d", i, stored.Revision, revisions[0])
			}
			return err
		})
	}
	bustest.Must(t, calls.Wait())
	for i := range 4 * collections {
		calls.Go(func() error {
			listed, err := c.List(t.Context(), fmt.Sprint("c", i%collections))
			if err == nil && len(listed) != count/collections-1 {
				err = fmt.Errorf("a collection has %d series", len(listed))
			}
			return err
		})
	}
	bustest.Must(t, calls.Wait())
	for area, want := range map[store.Area]uint64{store.Features: count - collections, store.Rejected: collections} {
		info, err := b.Info(t.Context(), area)
		bustest.Must(t, err)
		if info.State.Msgs != want || info.State.Consumers > 0 {
			t.Errorf("%s has %d messages, and %d consumers are left", area, info.State.Msgs, info.State.Consumers)
		}
	}
}

type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

func TestACallerHearsWhyItsMatcherIsHeldUp(t *testing.T) {
	w, lines := newWorld(t, smallPayload).start(), make(logLines, 100)
	info, err := w.JS.Stream(w.ctx, "OBJ_"+w.Name(store.Transit))
	bustest.Must(t, err)
	config := info.CachedInfo().Config
	config.MaxBytes = 1000
	_, err = w.JS.UpdateStream(w.ctx, config)
	bustest.Must(t, err)
	c, err := client.NewWithOptions(w.Conn, w.Prefix, client.Options{Log: slog.New(slog.NewTextHandler(lines, nil))})
	bustest.Must(t, err)
	ctx, cancel := context.WithCancel(w.ctx)
	defer cancel()
	// The path needs an object, for which there is no room.
	long := inline(make([]float64, 1500))
	go func() {
		_, err := c.Compare(ctx, messages.Compare{Query: long, Targets: []messages.Ref{long}, Options: messages.Options{Path: true}})
		lines <- fmt.Sprint("it returned ", err)
	}()
	if line := <-lines; !strings.Contains(line, "held up") || !strings.Contains(line, "raise its limit") {
		t.Errorf("it logged %s", line)
	}
}

func TestMatchersWithOneConsumerEachStillSearch(t *testing.T) {
	t.Parallel()
	url := bustest.Configure(t, "jetstream {store_dir: $DATA, limits {default_max_consumers: 2}}").ClientURL()
	w := &world{Bus: bustest.OpenAt(t, url), t: t, ctx: t.Context()}
	bustest.Run(t, bustest.OpenAt(t, url), extractor.Config{Policy: bustest.Policy}.Start)
	var err error
	w.client, err = client.New(w.Conn, w.Prefix)
	bustest.Must(t, err)
	w.putWalks(300)
	for range 2 {
		bustest.Run(t, bustest.OpenAt(t, url), matcher.Config{Policy: bustest.Policy, ShareFrom: 1}.Start)
	}
	w.wantNearest(messages.Compare{Query: messages.Ref{ID: "1"}, Timeout: messages.Duration(bustest.Timeout), Options: messages.Options{Band: "full", K: new(3)}})
}

func TestALargeMaxPayloadLeavesPullsLarge(t *testing.T) {
	w := newWorld(t, 8<<20)
	w.startExtractor()
	w.putWalks(600)
	pulls, err := w.Conn.SubscribeSync("$JS.API.CONSUMER.MSG.NEXT.sdtw_features.>")
	bustest.Must(t, err)
	for _, headersOnly := range []bool{false, true} {
		_, err := w.ScanMessages(w.ctx, "", headersOnly, func(store.Stored) error { return nil })
		bustest.Must(t, err)
	}
	if count, _, _ := pulls.Pending(); count > 4 {
		t.Errorf("two scans took %d pulls", count)
	}
}

func TestAReaderLeavesNoConsumerAtAReconnection(t *testing.T) {
	w := newWorld(t, 0)
	w.startExtractor()
	reading := bustest.Open(t, w.server)
	tail, err := reading.Tail(w.ctx, store.Selection{Area: store.Features, Subject: w.Prefix.Collection("*")})
	bustest.Must(t, err)
	defer tail.Close()
	for range 3 {
		bustest.Must(t, reading.Conn.ForceReconnect())
		w.publish(w.Prefix.Series(), `{"id":"a","values":[1]}`)
		_, err = tail.Next()
		bustest.Must(t, err)
	}
	bustest.Eventually(t, "one consumer is left", func() bool {
		info, err := w.Info(w.ctx, store.Features)
		return err == nil && info.State.Consumers == 1
	})
}

func TestPutGoesOnAfterTheStreamIsMadeAgain(t *testing.T) {
	w := newWorld(t, 0)
	stop := w.startExtractor()
	w.putWalks(30)
	stop()
	// This call keeps the reader of the old stream open.
	waiting := make(chan error, 1)
	go func() {
		_, err := w.client.Put(w.ctx, series("a", walk(1, 5)))
		waiting <- err
	}()
	bustest.Eventually(t, "it is queued", func() bool { return w.count(w.Name(store.Series)) == 1 })
	bustest.Must(t, w.JS.DeleteStream(w.ctx, w.Name(store.Features)))
	w.startExtractor()
	if err := <-waiting; w.ctx.Err() != nil {
		t.Fatalf("the waiting call gave %v", err)
	}
	w.put(series("b", walk(1, 5)))
}
