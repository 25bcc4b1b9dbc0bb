//go:build unix

package fault

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/testutil/reference"
	"github.com/sdtw/sdtw/messages"
)

const (
	// Each of three users writes every third series. Those whose number divides by
	// lasting are never deleted, so that they can be queries.
	seriesCount, users, lasting = 300, 3, 4
	// pace is a user's pause after a write, and after sending a request.
	pace = 80 * time.Millisecond
	// mostOpen bounds a user's unanswered requests of each way, so that a busy machine builds no backlog.
	mostOpen = 16
	// callTimeout outlasts one retry of an rpc call that met silence.
	callTimeout = 15 * time.Second
)

// traffic changes series and searches them, and has the oracle judge each answer.
type traffic struct {
	history
	// shapes are values that several series have at once, so that distances tie.
	shapes [][]float64
	calls  sync.WaitGroup

	mu     sync.Mutex
	queued map[string]*question
	counts map[string]int
	filled int // users whose series have all been stored
	// latest is when the newest "write", "rpc" and "queued" that has succeeded was sent.
	latest map[string]time.Time
	// changed is the values last written or overwritten. A search for them shows a stale matcher.
	changed []float64
}

type question struct {
	messages.Compare
	way, kind    string
	sent         time.Time
	acknowledged bool
	results      int
	// done makes room for another request. It may be called twice.
	done func()
}

func newTraffic(r *rand.Rand) *traffic {
	tr := &traffic{
		history: history{writes: map[string][]write{}},
		queued:  map[string]*question{}, counts: map[string]int{}, latest: map[string]time.Time{},
	}
	for range 16 {
		tr.shapes = append(tr.shapes, shortWalk(r))
	}
	return tr
}

func shortWalk(r *rand.Rand) []float64 { return reference.Walk(r, 20+r.IntN(12)) }

func seriesID(n int) string { return fmt.Sprint("s", n) }

func (tr *traffic) values(r *rand.Rand) []float64 {
	if r.IntN(3) == 0 {
		return tr.shapes[r.IntN(len(tr.shapes))]
	}
	return shortWalk(r)
}

func (tr *traffic) locked(do func()) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	do()
}

// succeeded needs tr.mu.
func (tr *traffic) succeeded(way string, sent time.Time) {
	if tr.counts[way]++; sent.After(tr.latest[way]) {
		tr.latest[way] = sent
	}
}

// writeAs stores a user's series and then changes them until ctx ends.
func (tr *traffic) writeAs(ctx context.Context, a *audit, r *rand.Rand, user int) {
	held := map[int][]float64{}
	change := func(n int, deletes bool) {
		var w write
		if !deletes {
			w = write{values: tr.values(r), labels: map[string]string{"zone": fmt.Sprint(r.IntN(3))}}
		}
		changed := w.values
		if old := held[n]; deletes || old != nil && r.IntN(2) == 0 {
			changed = old
		}
		held[n] = w.values
		tr.locked(func() { tr.changed = changed })
		if err := tr.store(ctx, a, seriesID(n), w); err != nil && ctx.Err() == nil {
			a.t.Errorf("writing %s: %v", seriesID(n), err)
		}
	}
	for n := user; n < seriesCount; n += users {
		change(n, false)
	}
	tr.locked(func() { tr.filled++ })
	for store.Sleep(ctx, pace) == nil {
		n := user + users*r.IntN(seriesCount/users)
		change(n, held[n] != nil && n%lasting != 0 && r.IntN(4) == 0)
	}
}

// store returns when a write is stored. It repeats the write under one message id, because
// one that it gave up could land at any later time, and would excuse ever more answers.
func (tr *traffic) store(ctx context.Context, a *audit, id string, w write) error {
	series := messages.Series{ID: id, Metadata: messages.Metadata{Labels: w.labels}, Data: messages.Data{Values: w.values}, Delete: w.deletes()}
	body, err := series.Encode()
	if err != nil {
		return err
	}
	w.sent = time.Now()
	tr.begin(id, w)
	for ; w.stored.IsZero(); err = store.Sleep(ctx, 5*time.Millisecond) {
		if err != nil {
			return err
		}
		try, cancel := context.WithTimeout(ctx, time.Second)
		if w.revision == 0 {
			if ack, err := a.JS.Publish(try, a.Prefix.Series(), body, jetstream.WithMsgID(fmt.Sprint(id, "@", w.sent.UnixNano()))); err == nil {
				w.revision = ack.Sequence
			} else {
				w.resent = true
			}
		} else if revision, err := a.Revision(try, "", id); err == nil && revision >= w.revision {
			w.stored = time.Now()
		}
		cancel()
		tr.amend(id, w)
	}
	tr.locked(func() { tr.succeeded("write", w.sent) })
	return nil
}

func (tr *traffic) draw(r *rand.Rand, id string) *question {
	q := &question{Compare: messages.Compare{ID: id, Options: messages.Options{Band: "full"}}, way: []string{"rpc", "queued"}[r.IntN(2)]}
	switch r.IntN(6) {
	case 0:
		q.kind = "whole collection"
	case 1:
		q.kind, q.MaxDistance = "max_distance", new(float64(r.IntN(6)))
	case 2:
		q.kind, q.K, q.MaxDistance = "k and max_distance", new(1+r.IntN(12)), new(float64(r.IntN(6)))
	default:
		q.kind, q.K = "k", new(1+r.IntN(12))
	}
	switch r.IntN(3) {
	case 0:
		q.Query.ID = seriesID(lasting * r.IntN(seriesCount/lasting))
	case 1:
		q.Query.Values = tr.values(r)
	default:
		tr.locked(func() { q.Query.Values = tr.changed })
	}
	if r.IntN(3) == 0 {
		q.Selector = selector
	}
	if r.IntN(4) == 0 {
		q.After = seriesID(r.IntN(seriesCount))
	}
	if r.IntN(2) == 0 {
		q.Normalize = "z"
	}
	if r.IntN(2) == 0 {
		q.Band, q.Radius = "sakoe-chiba", messages.Radius(fmt.Sprint(1+r.IntN(5)))
	}
	return q
}

// askAs sends requests until ctx ends. They overlap, or one frozen matcher would soon hold up every user.
func (tr *traffic) askAs(ctx context.Context, a *audit, r *rand.Rand, user int) {
	open := map[string]*semaphore.Weighted{"rpc": semaphore.NewWeighted(mostOpen), "queued": semaphore.NewWeighted(mostOpen)}
	for n := 0; store.Sleep(ctx, pace) == nil; n++ {
		q := tr.draw(r, fmt.Sprint("u", user, "-", n))
		if !open[q.way].TryAcquire(1) {
			continue
		}
		q.done = sync.OnceFunc(func() { open[q.way].Release(1) })
		tr.calls.Go(func() {
			call, cancel := context.WithTimeout(ctx, callTimeout)
			defer cancel()
			if err := tr.ask(call, a, q); err != nil && ctx.Err() == nil {
				tr.locked(func() { tr.counts["failed "+q.way]++ })
				q.done()
			}
		})
	}
}

func (tr *traffic) ask(ctx context.Context, a *audit, q *question) error {
	q.sent = time.Now()
	if q.way == "queued" {
		tr.locked(func() { tr.queued[q.ID] = q })
		err := a.client.Submit(ctx, q.Compare)
		tr.locked(func() { q.acknowledged = err == nil })
		return err
	}
	result, err := a.client.Compare(ctx, q.Compare)
	if refusal, ok := errors.AsType[*messages.Error](err); ok && refusal.Code != messages.Busy {
		result, err = &messages.Result{Error: refusal}, nil // every request is good, so this is a wrong answer
	}
	if err == nil {
		tr.judge(a, q, result)
	}
	return err
}

// collect judges the stored results until ctx ends.
func (tr *traffic) collect(ctx context.Context, a *audit) {
	for result, err := range a.client.Results(ctx, "") {
		if err != nil {
			if ctx.Err() == nil {
				a.t.Errorf("reading results: %v", err)
			}
			return
		}
		var q *question
		tr.locked(func() {
			if q = tr.queued[result.Request]; q != nil {
				q.results++
			}
		})
		if q == nil {
			a.t.Errorf("nobody sent request %q", result.Request)
			continue
		}
		tr.judge(a, q, result)
	}
}

func (tr *traffic) judge(a *audit, q *question, result *messages.Result) {
	defer q.done()
	now := time.Now()
	series := tr.during(q.sent, now)
	if err := verify(q.Compare, result, series); err != nil {
		options, _ := json.Marshal(q.Options) // they were sent, so they encode
		a.t.Errorf("%s request %s for query %q after %q with %s, sent %s to %s and answered %s: %v",
			q.way, q.ID, q.Query.ID, q.After, options, q.sent.Format(clock), a.address, now.Format(clock), err)
	}
	settled := true
	for _, s := range series {
		settled = settled && s.mayBeAbsent() != s.mayBePresent()
	}
	tr.locked(func() {
		tr.succeeded(q.way, q.sent)
		for trait, has := range map[string]bool{
			q.kind: true, "by id": q.Query.ID != "", "selector": q.Selector != "", "after": q.After != "",
			"z": q.Normalize != "", "band": q.Radius != "", "exact index": settled,
		} {
			if has {
				tr.counts[trait]++
			}
		}
	})
}
