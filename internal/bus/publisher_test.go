package bus_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"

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
	save := func(id string, revision uint64) {
		t.Helper()
		summary := messages.Summary{Format: messages.Format, ID: id, Collection: messages.Default, Revision: revision}
		bustest.Must(t, e.SaveFirst(t.Context(), summary, []byte(strconv.FormatUint(revision, 10))))
	}
	added := 0
	load := func() {
		t.Helper()
		for range 300 {
			added++
			save(strconv.Itoa(added), 1)
		}
		before := e.Conn.Stats().OutMsgs
		save("after "+strconv.Itoa(added), 1)
		if sent := e.Conn.Stats().OutMsgs - before; sent != 1 {
			t.Errorf("a new series took %d messages, want only its write", sent)
		}
	}
	wantStored := func(want uint64) {
		t.Helper()
		if got, err := e.Revision(t.Context(), "", "a"); err != nil || got != want {
			t.Errorf("revision %d is stored (%v), want %d", got, err, want)
		}
	}
	save("a", 5)
	next := bustest.Listen(t, e.Conn, e.Prefix.Features("", "a"))
	load()
	save("a", 4)
	save("a", 3)
	wantStored(5)
	load()
	save("a", 6)
	save("a", 7)
	wantStored(7)
	// Only the first write after each load is refused.
	for _, seen := range []string{"4", "6", "6", "7"} {
		if got := string(next()); got != seen {
			t.Fatalf("a plain subscriber saw revision %s, want %s", got, seen)
		}
	}
}
