// Package metadata remembers which metrics are counters. Remote write 1.0 says so apart
// from the samples, about once a minute and to any one watcher, so the watchers share what
// they hear through one message in JetStream.
package metadata

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/sample"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

const (
	format = 1
	// maxBytes holds about 12,000 names.
	maxBytes = 1 << 20
	// pollEvery is how old the table may be when samples meet it.
	pollEvery = 100 * time.Millisecond
	// Samples wait for the table for at most timeout, and after a failure not at all for retryAfter.
	timeout, retryAfter = 2 * time.Second, 10 * time.Second
)

// stored is the message.
type stored struct {
	Format int   `json:"format"`
	Names  table `json:"names"`
}

// Types is a watcher's copy of the table. It is safe for concurrent use. When JetStream
// fails it, it says so once and goes on with what it knows: senders repeat their metadata.
type Types struct {
	store   *store.Store
	subject string
	rules   sample.Rules

	mu       sync.Mutex
	names    table  // replaced, never changed
	sequence uint64 // of the message that was last read or written
	nextPoll time.Time
	// These say what has been logged.
	unreadable, unwritable, full bool
}

// New sends nothing: the table is read when first needed.
func New(s *store.Store, rules sample.Rules) *Types {
	return &Types{store: s, subject: store.TypesSubject(s.Prefix), rules: rules}
}

// Assign makes each sample that has a value a counter or a gauge. Its own type counts before the table's.
func (t *Types) Assign(ctx context.Context, samples []sample.Sample) {
	names, kinds := t.current(ctx), map[sample.Declaration]sample.Kind{}
	for i, s := range samples {
		if s.Kind == sample.Stale {
			continue
		}
		given := sample.Declaration{Name: s.Key.Name(), Kind: s.Kind}
		kind, known := kinds[given]
		if !known {
			kind = t.rules.Kind(given.Name, cmp.Or(given.Kind, names[given.Name].kind()))
			kinds[given] = kind
		}
		samples[i].Kind = kind
	}
}

// current returns the table, after reading what other watchers have stored since the last poll.
func (t *Types) current(ctx context.Context) table {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Now().Before(t.nextPoll) {
		return t.names
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	_, err := t.store.Next(ctx, store.Checkpoints, t.subject, t.sequence+1)
	if err == nil {
		_, err = t.load(ctx)
	}
	t.nextPoll = time.Now().Add(pollEvery)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		err = nil
	} else if err != nil {
		t.nextPoll = time.Now().Add(retryAfter)
	}
	t.warnOnce(&t.unreadable, "cannot read the metric types that other watchers have learnt; trying again", err)
	return t.names
}

// Learn takes in declarations, and stores what is new in them.
func (t *Types) Learn(ctx context.Context, declared []sample.Declaration) {
	if len(declared) == 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	for {
		theirs, err := t.load(ctx)
		t.merge(t.names.declare(declared, t.rules, time.Now()))
		if err == nil && !maps.Equal(t.names, theirs) {
			err = t.save(ctx)
		}
		if !store.Conflict(err) {
			t.warnOnce(&t.unwritable, "cannot store metric types; until it can, only this watcher knows the new ones", err)
			return
		}
	}
}

// load merges the stored table into ours, and returns it.
func (t *Types) load(ctx context.Context) (table, error) {
	stream, err := t.store.Stream(ctx, store.Checkpoints)
	if err != nil {
		return nil, err
	}
	m, err := stream.GetLastMsgForSubject(ctx, t.subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		t.sequence = 0
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var s stored
	err = json.Unmarshal(m.Data, &s)
	if s.Format > format {
		return nil, fmt.Errorf("they were %w", messages.ErrNewerFormat)
	}
	t.sequence = m.Sequence
	if err != nil {
		t.store.Log.Warn("the stored metric types are damaged, and will be learnt again", "error", err)
		return nil, nil
	}
	t.merge(s.Names)
	return s.Names, nil
}

func (t *Types) save(ctx context.Context) error {
	body, err := json.Marshal(stored{format, t.names}, json.Deterministic(true))
	if err != nil {
		return err
	}
	ack, err := t.store.JS.Publish(ctx, t.subject, body, jetstream.WithExpectLastSequencePerSubject(t.sequence))
	if err != nil {
		return err
	}
	t.sequence = ack.Sequence
	if ack.Sequence == 1 {
		return nil // some servers take 1 for no bound at all
	}
	return t.store.Trim(ctx, store.Checkpoints, t.subject, ack.Sequence)
}

func (t *Types) merge(other table) {
	var left int
	limit := min(maxBytes, t.store.MaxBody())
	t.names, left = t.names.merge(other, limit, time.Now())
	if left > 0 && !t.full {
		t.full = true
		t.store.Log.Warn("the table of metric types is full; further metrics go by their names, so cover them with --more-counters or --gauges",
			"names", len(t.names), "limit_bytes", limit)
	}
}

// warnOnce logs the first of a run of failures.
func (t *Types) warnOnce(failing *bool, message string, err error) {
	if err != nil && !*failing {
		t.store.Log.Warn(message, "error", err)
	}
	*failing = err != nil
}
