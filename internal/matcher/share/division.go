package share

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
)

// A peer that is alive but makes no progress may be stuck. Its part is taken back after
// leastPatience, or after patienceFactor times as long as our own part took.
const leastPatience, patienceFactor = 10 * time.Second, 4

// Part is the work of one request on some slots.
type Part struct {
	// Kind tells what Request is.
	Kind  string `json:"kind"`
	Slots *Slots `json:"slots"`
	// Stream is when the features stream was created. Matchers in two JetStream domains may hear one another.
	Stream  time.Time `json:"stream"`
	Request []byte    `json:"-"`
	Limit   *Limit    `json:"-"`
	// Start is to be called once the part has a worker. Until then, the matcher's progress is that of other work.
	Start func() `json:"-"`
}

// serve computes the part that comes on a link, and sends the answer.
func (g *Group) serve(l *link) error {
	go l.keepAlive()
	var body []byte
	select {
	case body = <-l.received:
	case <-l.ctx.Done():
		return context.Cause(l.ctx)
	}
	head, request, _ := bytes.Cut(body, []byte("\n"))
	part := Part{Slots: new(Slots), Request: request, Limit: l.limit, Start: func() { l.started.Store(true) }}
	if err := json.Unmarshal(head, &part); err != nil {
		return err
	}
	answer, err := g.Serve(l.ctx, part)
	if err != nil {
		return err
	}
	l.send(answer)
	select {
	case <-l.sent:
		return nil
	case <-l.ctx.Done():
		return context.Cause(l.ctx)
	}
}

// Task is a request to divide.
type Task struct {
	Kind    string
	Stream  time.Time
	Request []byte
	// Limit is shared with every part.
	Limit *Limit
	// Compute does a part here. It calls start once it has a worker, and only then are the peers asked. So
	// a busy matcher starts nothing elsewhere, and holds no worker while it waits.
	Compute func(slots *Slots, start func()) error
	// Merge takes a peer's answer. It is never called during Compute.
	Merge func(answer []byte) error
	// Count is told who computed each part.
	Count func(By)
}

// By says who computed a part.
type By string

// A takeover is a part that a peer failed to answer.
const (
	Self     By = "self"
	Peer     By = "peer"
	Takeover By = "takeover"
)

// division is a Task in progress.
type division struct {
	Task
	group    *Group
	outcomes chan outcome
	awaited  int
	// patience is 0 until our own part is done.
	patience atomic.Int64
}

type outcome struct {
	peer   string
	slots  *Slots
	answer []byte
	err    error
}

// Divide has every slot computed exactly once, by Compute or by a peer. When it returns, every part stops.
func (g *Group) Divide(ctx context.Context, t Task) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d, began := &division{Task: t, group: g, outcomes: make(chan outcome)}, time.Now()
	g.mu.Lock()
	shares := g.shares
	g.mu.Unlock()
	if err := t.Compute(shares[g.name], func() { d.askAll(ctx, shares) }); err != nil {
		return err
	}
	t.Count(Self)
	d.patience.Store(int64(max(leastPatience, patienceFactor*time.Since(began))))

	var failed []string
	for ; d.awaited > 0; d.awaited-- {
		var o outcome
		select {
		case o = <-d.outcomes:
		case <-ctx.Done():
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if o.err == nil {
			if o.err = t.Merge(o.answer); o.err == nil {
				t.Count(Peer)
				continue
			}
		}
		g.store.Log.Warn("taking over a part of a request", "from", o.peer, "reason", o.err)
		t.Count(Takeover)
		failed = append(failed, o.peer)
		next := d.reassign(o, failed)
		if d.askAll(ctx, next); next[g.name] != nil {
			if err := t.Compute(next[g.name], func() {}); err != nil {
				return err
			}
		}
	}
	return nil
}

// reassign gives a lost peer's slots to those who own them next. After any other
// failure they are ours, since each peer in turn might well fail alike.
func (d *division) reassign(o outcome, failed []string) map[string]*Slots {
	g := d.group
	if !errors.Is(o.err, errLost) {
		return map[string]*Slots{g.name: o.slots}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.assign(o.slots, failed)
}

func (d *division) askAll(ctx context.Context, shares map[string]*Slots) {
	g := d.group
	for peer, slots := range shares {
		if peer == g.name {
			continue
		}
		l := g.open(ctx, peer, g.name+"-"+rand.Text(), d.Limit)
		if head, err := json.Marshal(Part{Kind: d.Kind, Stream: d.Stream, Slots: slots}); err == nil {
			l.send(slices.Concat(head, []byte("\n"), d.Request))
		} else {
			l.end(err)
		}
		d.awaited++
		go func() {
			answer, err := d.await(l)
			l.close(nil)
			if errors.Is(err, errLost) {
				g.mu.Lock()
				g.drop(peer)
				g.mu.Unlock()
			}
			select {
			case d.outcomes <- outcome{peer, slots, answer, err}:
			case <-ctx.Done():
			}
		}()
	}
	if d.awaited > 0 {
		// On one core, our own part would keep the requests from leaving until it is preempted.
		_ = g.store.Conn.FlushTimeout(5 * time.Millisecond)
	}
}

func (d *division) await(l *link) ([]byte, error) {
	go l.keepAlive()
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for l.ctx.Err() == nil {
		select {
		case answer := <-l.received:
			return answer, nil
		case <-l.ctx.Done():
		case <-ticker.C:
			if patience := time.Duration(d.patience.Load()); patience > 0 && l.idle() > patience {
				l.end(fmt.Errorf("the matcher has not answered in %v", patience.Round(time.Second)))
			}
		}
	}
	select {
	case answer := <-l.received: // the peer closes the link as soon as it has answered
		return answer, nil
	default:
		return nil, context.Cause(l.ctx)
	}
}
