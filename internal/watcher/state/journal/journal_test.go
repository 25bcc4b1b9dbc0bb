package journal_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/messages"
)

func open(t *testing.T) *bus.Bus {
	b := bustest.Open(t, bustest.Server(t, 0))
	_, err := b.CreateForWatchers(t.Context(), store.Streams{}, store.WatchStreams{Partitions: 2, MaxBacklogMiB: 1})
	bustest.Must(t, err)
	return b
}

func TestOrderSurvivesAFullJournal(t *testing.T) {
	b, ctx := open(t), t.Context()
	samples := make([]sample.Sample, 90_000)
	for i := range samples {
		samples[i] = sample.Sample{Key: labels.Key(fmt.Sprint("m", i/3%50)), Time: int64(i), Value: float64(i), Kind: sample.Gauge}
	}
	w, p := journal.NewWriter(b.Store, 1), journal.Partition{Store: b.Store}
	w.Samples(samples)
	w.Tick(time.Second)
	tail, err := b.Tail(ctx, p.Entries(journal.Checkpoint{}))
	bustest.Must(t, err)
	defer tail.Close()
	var got []sample.Sample
	var entry journal.Entry
	refusals, left := 0, w.Messages(ctx)
	for entry.Tick == 0 {
		if left, err = b.Publisher.Try("", left...); err != nil {
			refusals++
		}
		m, err := tail.Next()
		bustest.Must(t, errors.Join(err, entry.Decode(m.Body), p.Trim(ctx, journal.Checkpoint{After: m.Sequence})))
		got = append(got, entry.Samples...)
	}
	if !slices.Equal(got, samples) || refusals == 0 {
		t.Errorf("%d of %d samples came, after %d refusals", len(got), len(samples), refusals)
	}
}

func TestACheckpointReplacesOnlyOlderOnesOfItsPartition(t *testing.T) {
	b, ctx := open(t), t.Context()
	state := bytes.Repeat([]byte("state"), 200_000)
	save := func(index int) (journal.Partition, journal.Checkpoint) {
		p := journal.Partition{Store: b.Store, Index: index}
		c, err := p.Save(ctx, 1, func(w io.Writer) error { _, err := w.Write(state); return err })
		bustest.Must(t, errors.Join(err, p.Trim(ctx, c)))
		return p, c
	}
	expect := func(p journal.Partition, c journal.Checkpoint, want []byte) {
		t.Helper()
		if got, err := io.ReadAll(p.Open(ctx, c)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("read %d bytes, want %d (%v)", len(got), len(want), err)
		}
	}
	p, old := save(0)
	expect(p, old, state)
	other, theirs := save(1)
	_, latest := save(0)
	expect(p, old, nil)
	expect(p, latest, state)
	expect(other, theirs, state)
}

// stored is a samples entry of format 1, which must stay readable.
const stored = "\x01\x01\x03cpu\x01\x07\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xf0\x3f"

func TestFormat(t *testing.T) {
	var e journal.Entry
	if err := e.Decode([]byte(stored)); err != nil || !slices.Equal(e.Samples, []sample.Sample{{Key: "cpu", Time: 7, Value: 1, Kind: sample.Gauge}}) {
		t.Errorf("got %+v, %v", e, err)
	}
	if err := e.Decode([]byte("\x02" + stored[1:])); !errors.Is(err, messages.ErrNewerFormat) {
		t.Errorf("a newer format gave %v", err)
	}
}

func FuzzEntry(f *testing.F) {
	for _, seed := range []string{stored, stored + "\x00" + stored[6:], stored[:9], "\x01\x02\x01\x00\x00\x00\x00\x00\x00\x00", "\x01\x03{\"id\":\"a\"}"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var e journal.Entry
		if e.Decode(data) != nil {
			return
		}
		if e.Tick < 0 || slices.ContainsFunc(e.Samples, func(s sample.Sample) bool { return s.Key == "" || s.Time < 0 || math.IsNaN(s.Value) }) {
			t.Fatalf("took %+v", e)
		}
	})
}
