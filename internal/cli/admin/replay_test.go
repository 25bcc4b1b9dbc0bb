package admin_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/cli/admin"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

// A producer sends a newer revision of every other series while two replays run.
func TestReplaysRaceEachOtherAndAProducer(t *testing.T) {
	t.Parallel()
	ctx, b := t.Context(), bustest.NewCluster(t).Open(t)
	send := func(subject, body string) error {
		return b.Retry(ctx, func() error {
			_, err := b.JS.Publish(ctx, subject, []byte(body), jetstream.WithMsgID(body))
			return err
		})
	}
	const count = 40
	old, newer := `{"id":"%d","values":[1]}`, `{"id":"%d","values":[2]}`
	var records []uint64
	for i := range count {
		// Move the queue past the sequence numbers of the records.
		bustest.Must(t, send(b.Prefix.Series(), fmt.Sprintf(`{"id":"other-%d"}`, i)))
		bustest.Must(t, send(b.Prefix.Rejected(), fmt.Sprintf(
			`{"format":1,"subject":%q,"sequence":%d,"error":{"code":"internal"},"body":%q}`, b.Prefix.Series(), count-i, fmt.Sprintf(old, i))))
		records = append(records, uint64(i+1))
	}
	var racers errgroup.Group
	racers.Go(func() (err error) {
		for i := 0; i < count && err == nil; i += 2 {
			err = send(b.Prefix.Series(), fmt.Sprintf(newer, i))
		}
		return err
	})
	for range 2 {
		racers.Go(func() error {
			return admin.Replay(ctx, b.Store, records, false, func(admin.Record, admin.Outcome) error { return nil })
		})
	}
	bustest.Must(t, racers.Wait())

	queue := queued(ctx, t, b.Store)
	for i := range count {
		before, after, _ := strings.Cut(queue, fmt.Sprintf(newer, i))
		body := fmt.Sprintf(old, i)
		if replays := strings.Count(before, body); strings.Contains(after, body) || replays > 1 || i%2 == 1 && replays == 0 {
			t.Errorf("series %d is lost, doubled or overwritten in %s", i, queue)
		}
	}
}

func queued(ctx context.Context, t *testing.T, s *store.Store) string {
	info, err := s.Info(ctx, store.Series)
	bustest.Must(t, err)
	stream, err := s.Stream(ctx, store.Series)
	bustest.Must(t, err)
	var bodies strings.Builder
	for i := range info.State.LastSeq {
		m, err := stream.GetMsg(ctx, i+1)
		bustest.Must(t, err)
		bodies.Write(m.Data)
	}
	return bodies.String()
}
