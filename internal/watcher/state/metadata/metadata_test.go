package metadata

import (
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func rules(t *testing.T) sample.Rules {
	r, err := sample.CounterNames{Counters: ".*_total"}.Rules()
	bustest.Must(t, err)
	return r
}

func declared(name string, kind sample.Kind) []sample.Declaration {
	return []sample.Declaration{{Name: name, Kind: kind}}
}

func TestATypeChangesConflictsAndIsForgotten(t *testing.T) {
	names, now := table{}, time.Now()
	for i, step := range []struct {
		after      time.Duration
		said, want sample.Kind
	}{
		{0, sample.Counter, sample.Untyped}, // as its name says, so it takes no room
		{time.Minute, sample.Gauge, sample.Gauge},
		{time.Minute, sample.Counter, sample.Untyped},
		{conflictWithin + time.Minute, sample.Gauge, sample.Gauge},
		{forgetAfter - time.Minute, sample.Untyped, sample.Gauge},
		{2 * time.Minute, sample.Untyped, sample.Untyped},
	} {
		now = now.Add(step.after)
		var changed table
		if step.said != sample.Untyped {
			changed = names.declare(declared("a_total", step.said), rules(t), now)
		}
		names, _ = names.merge(changed, maxBytes, now)
		if got := names["a_total"].kind(); got != step.want {
			t.Errorf("step %d: got %d from %v, want %d", i, got, names, step.want)
		}
	}
}

func TestAFullTableKeepsItsNames(t *testing.T) {
	now := time.Now()
	e := entry{now.Unix(), now.Unix()}
	merged, left := table{"z": e}.merge(table{"a": e, "b": e}, 100, now)
	body, err := json.Marshal(merged)
	if err != nil || len(body) > 100 || left != 1 || merged["z"] != e {
		t.Errorf("got %s, %v, and %d left out", body, err, left)
	}
}

// open returns a store with the stream of checkpoints, and what it logs.
func open(t *testing.T) (*store.Store, *strings.Builder) {
	s, log := bustest.Open(t, bustest.Server(t, 0)).Store, new(strings.Builder)
	s.Log = slog.New(slog.NewTextHandler(log, nil))
	_, err := s.JS.CreateStream(t.Context(), jetstream.StreamConfig{Name: s.Name(store.Checkpoints), Subjects: []string{store.CheckpointSubject(s.Prefix, "*", "*")}})
	bustest.Must(t, err)
	return s, log
}

func kindOf(t *testing.T, types *Types, name string, own sample.Kind) sample.Kind {
	samples := []sample.Sample{{Key: labels.Key(name), Kind: own}}
	types.Assign(t.Context(), samples)
	return samples[0].Kind
}

func TestWatchersThatLearnAtOnceLoseNothing(t *testing.T) {
	s, log := open(t)
	const watchers = 8
	var all sync.WaitGroup
	for i := range watchers {
		types := New(s, rules(t))
		all.Go(func() { types.Learn(t.Context(), declared(fmt.Sprint("m", i), sample.Counter)) })
	}
	all.Wait()
	later := New(s, rules(t))
	for i := range watchers {
		if kindOf(t, later, fmt.Sprint("m", i), sample.Untyped) != sample.Counter {
			t.Errorf("m%d is lost", i)
		}
	}
	if kindOf(t, later, "m0", sample.Gauge) != sample.Gauge || kindOf(t, later, "m0", sample.Stale) != sample.Stale {
		t.Error("the table overruled a sample")
	}
	later.Learn(t.Context(), declared("m0", sample.Counter)) // a repeat needs no write
	info, err := s.Info(t.Context(), store.Checkpoints)
	bustest.Must(t, err)
	if info.State.Msgs != 1 || info.State.LastSeq != watchers || log.Len() > 0 {
		t.Errorf("the stream is %+v, and the log %q", info.State, log)
	}
}

func TestStoredTables(t *testing.T) {
	for name, c := range map[string]struct {
		body, warning string
		// What a later watcher takes for the name in the body, and for one that was learnt since.
		old, learnt sample.Kind
	}{
		"format 1": {fmt.Sprintf(`{"format":1,"names":{"old":{"counter":%d}},"more":1}`, time.Now().Unix()), "", sample.Counter, sample.Counter},
		"damaged":  {`{"format":1,"names":[`, "damaged", sample.Gauge, sample.Counter},
		"newer":    {`{"format":2,"names":{}}`, "cannot store metric types", sample.Gauge, sample.Gauge},
	} {
		s, log := open(t)
		_, err := s.JS.Publish(t.Context(), "sdtw.v1.watch.checkpoint.types.all", []byte(c.body))
		bustest.Must(t, err)
		first, later := New(s, rules(t)), New(s, rules(t))
		for range 2 {
			first.Learn(t.Context(), declared("learnt", sample.Counter))
		}
		if text := log.String(); !strings.Contains(text, c.warning) || strings.Count(text, "\n") != min(len(c.warning), 1) {
			t.Errorf("%s: it logged %q", name, text)
		}
		got := [3]sample.Kind{kindOf(t, first, "learnt", sample.Untyped), kindOf(t, later, "old", sample.Untyped), kindOf(t, later, "learnt", sample.Untyped)}
		if want := [3]sample.Kind{sample.Counter, c.old, c.learnt}; got != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}
