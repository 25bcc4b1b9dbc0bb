package bus_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/messages"
)

func TestWhatIsStoredAfterAFailedMessage(t *testing.T) {
	e := newEcho(t)
	_, err := e.CreateForWatchers(t.Context(), store.Streams{}, store.WatchStreams{Partitions: 1, MaxBacklogMiB: 1})
	bustest.Must(t, err)
	for subject, want := range map[string]uint64{
		e.Prefix.Distances(""):              2, // unlike Watermill's contract
		store.JournalSubject(e.Prefix, "0"): 1,
	} {
		area := e.Route(subject).Area
		info, err := e.Info(t.Context(), area)
		bustest.Must(t, err)
		info.Config.MaxMsgSize = 100
		_, err = e.JS.UpdateStream(t.Context(), info.Config)
		bustest.Must(t, err)
		out := func(subject, body string) *message.Message { return bus.Output(t.Context(), subject, "", []byte(body)) }
		err = e.Publisher.Publish("", out(subject, "before"), out(subject, strings.Repeat("x", 200)), out(subject, "after"), out(e.Prefix.Compare(), "next"))
		if got, next := e.count(area), e.count(store.Compare); err == nil || got != want || next != 0 {
			t.Errorf("%s has %d messages and the next stream %d, want %d and 0; the error is %v", area, got, next, want, err)
		}
	}
}

func TestBulkLoadSavesReadsAndKeepsTheNewestRevision(t *testing.T) {
	e := newEcho(t)
	// An input is the summary to store, so that an older revision can come later.
	bustest.Run(t, e.Bus, bus.Service{
		Policy: bustest.Policy, Name: "echo", Subject: e.Prefix.Compare(), Prefetch: 1,
		Handle: func(m *message.Message) ([]*message.Message, error) {
			var f messages.Features
			err := f.Decode(m.Payload)
			out := bus.Output(m.Context(), e.Prefix.Features("", f.ID), "", m.Payload)
			out.Metadata.Set(store.SummaryHeader, store.EncodeSummary(f.Summary))
			return []*message.Message{out}, err
		},
	}.Start)
	reads, err := e.Conn.SubscribeSync("$JS.API.STREAM.MSG.GET." + e.Name(store.Features))
	bustest.Must(t, err)
	stored := uint64(1)
	save := func(id string, revision uint64, deleted bool) {
		e.send(fmt.Sprintf(`{"format":1,"id":%q,"collection":"default","revision":%d,"deleted":%t}`, id, revision, deleted))
		e.expect(0, 0)
	}
	load := func() {
		bustest.Eventually(t, "a new series is stored without a read", func() bool {
			before, _, _ := reads.Pending()
			stored++
			save(strconv.FormatUint(stored, 10), 1, false)
			after, _, _ := reads.Pending()
			return after == before
		})
	}
	save("a", 5, false)
	for _, c := range []struct{ sent, want uint64 }{{4, 5}, {6, 6}} {
		load()
		save("a", c.sent, false)
		if got, err := e.Revision(t.Context(), "", "a"); err != nil || got != c.want || e.InBulkLoad() {
			t.Errorf("revision %d is stored (%v), want %d; still in a bulk load: %t", got, err, c.want, e.InBulkLoad())
		}
	}
	load()
	info, err := e.Info(t.Context(), store.Features)
	bustest.Must(t, err)
	limit := func(most int64) {
		info.Config.MaxMsgs = most
		_, err := e.JS.UpdateStream(t.Context(), info.Config)
		bustest.Must(t, err)
	}
	limit(int64(stored))
	attempts := bustest.Listen(t, e.Conn, e.Prefix.Features("", "held"))
	e.send(`{"format":1,"id":"held","collection":"default","revision":1}`)
	for range 3 { // it waits for room
		attempts()
	}
	limit(-1)
	stored++
	e.expect(0, 0)
	load()
	if got := e.count(store.Features); got != stored {
		t.Errorf("%d series are stored, want %d", got, stored)
	}
	save("never stored", 1, true)
	tombstone, err := e.Next(t.Context(), store.Features, e.Prefix.Features("", "never stored"), 1)
	if err != nil || tombstone.Header.Get(jetstream.MsgTTLHeader) == "" {
		t.Errorf("the tombstone would never expire: %+v, %v", tombstone, err)
	}
}
