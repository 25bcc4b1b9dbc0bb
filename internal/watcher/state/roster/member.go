package roster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/watcher/state/journal"
	"github.com/sdtw/sdtw/messages"
)

// ErrLost says that a share has gone to another member.
var ErrLost = errors.New("another watcher has taken this share")

// Config describes a member.
type Config struct {
	Bucket jetstream.KeyValue
	Shares int
	// Lease is how long the others wait for a heartbeat. A member sends ten in that time.
	Lease time.Duration
	// Drain is how long a stop waits for Work to hand over.
	Drain time.Duration
	Log   *slog.Logger
	// Report hears how the lease and the shares fare, as store.Store.Report does.
	Report func(job string, err error)
	// Work does one share, until Assignment.Leaving is closed or its context ends. After
	// an error the share is given up, and taken again by whoever has room.
	Work func(context.Context, *Assignment) error
}

// Assignment is a share for as long as this member has it.
type Assignment struct {
	Index int
	// Checkpoint is where the last owner left off.
	Checkpoint journal.Checkpoint
	// Leaving is closed when Work should save its state and return.
	Leaving <-chan struct{}

	member   *member
	leave    func()
	lose     context.CancelCauseFunc
	finished bool
}

type member struct {
	Config
	name    string
	working context.Context
	running sync.WaitGroup
	wake    chan struct{}

	mu       sync.Mutex
	assigned map[int]*Assignment
	seen     map[string]lastBeat
	renewed  time.Time
	stopping bool
}

// Join returns once the member is on the roster. It takes and gives up shares
// until ctx ends, and wait returns when it has then handed them over.
func Join(ctx context.Context, cfg Config) (wait func(), err error) {
	working, abort := context.WithCancel(context.WithoutCancel(ctx))
	m := &member{Config: cfg, name: rand.Text()[:12], working: working, wake: make(chan struct{}, 1), assigned: map[int]*Assignment{}}
	if err := m.beat(); err != nil {
		abort()
		return nil, fmt.Errorf("joining the other watchers: %w", err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer abort()
		m.beatUntil(ctx.Done())
		m.leave(abort)
	}()
	return func() { <-done }, nil
}

func (m *member) beatUntil(stop <-chan struct{}) {
	for {
		select {
		case <-stop:
			return
		case <-m.wake:
		case <-time.After(m.Lease / 10):
		}
		err := m.beat()
		m.Report("renewing the lease", err)
		if err != nil {
			m.Log.Warn("cannot renew the lease", "error", err)
		}
	}
}

// leave goes on beating while the shares are saved, or they would be taken away.
func (m *member) leave(abort func()) {
	m.mu.Lock()
	m.stopping = true
	for _, h := range m.assigned {
		h.leave()
	}
	m.mu.Unlock()
	defer time.AfterFunc(m.Drain, abort).Stop()
	saved := make(chan struct{})
	go func() {
		m.running.Wait()
		close(saved)
	}()
	m.beatUntil(saved)
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, err := m.update(func(t *Table) error { t.remove(m.name); return nil }); err != nil {
		m.Log.Warn("cannot leave the roster; the others will wait out the lease", "error", err)
	}
}

// update stores a change to the table as it then stands. The caller has the lock.
func (m *member) update(change func(*Table) error) (Table, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(m.working), max(m.Lease/4, 2*time.Second))
	defer cancel()
	for {
		t, revision, err := Read(ctx, m.Bucket)
		if revision == 0 {
			t.Shares = make([]Share, m.Shares)
		}
		switch {
		case err != nil:
			return t, err
		case len(t.Shares) != m.Shares:
			return t, fmt.Errorf("the bucket %s was made for another number of partitions; stop the watchers and delete it", m.Bucket.Bucket())
		}
		if err = change(&t); err == nil {
			err = t.write(ctx, m.Bucket, revision)
		}
		if !store.Conflict(err) {
			return t, err
		}
	}
}

func (m *member) beat() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.renew()
}

func (m *member) renew() error {
	began := time.Now()
	t, err := m.update(func(t *Table) error { m.claim(t); return nil })
	if err != nil {
		m.seen = nil // the others may be as cut off as we are
		return err
	}
	m.renewed = began
	m.follow(t)
	return nil
}

// claim counts a beat, drops dead members, and gives up or takes shares.
func (m *member) claim(t *Table) {
	t.Members[m.name] = Heartbeat{t.Members[m.name].Beat + 1, messages.Duration(m.Lease)}
	delete(m.seen, m.name)
	m.seen = t.evict(m.seen, time.Now())
	for i, h := range m.assigned {
		if h.finished && t.Shares[i].Owner == m.name {
			t.Shares[i].Owner = ""
		}
	}
	// Take free shares, but none whose old Work still runs: that must never find itself the owner again.
	for i, shortfall := 0, t.shortfall(m.name); i < len(t.Shares) && shortfall > 0 && !m.stopping; i++ {
		if t.Shares[i].Owner == "" && m.assigned[i] == nil {
			t.Shares[i].Owner = m.name
			shortfall--
		}
	}
}

// follow starts and stops Work to match the table.
func (m *member) follow(t Table) {
	shortfall := t.shortfall(m.name)
	for i, share := range t.Shares {
		switch h, ours := m.assigned[i], share.Owner == m.name; {
		case h == nil && ours && !m.stopping:
			m.start(i, share.Checkpoint)
		case h == nil:
		case h.finished:
			delete(m.assigned, i)
		case !ours:
			h.lose(ErrLost)
		case shortfall < 0:
			h.leave()
			shortfall++
		}
	}
}

func (m *member) start(index int, from journal.Checkpoint) {
	ctx, lose := context.WithCancelCause(m.working)
	leaving := make(chan struct{})
	h := &Assignment{Index: index, Checkpoint: from, Leaving: leaving, member: m, lose: lose, leave: sync.OnceFunc(func() { close(leaving) })}
	m.assigned[index] = h
	m.running.Go(func() {
		defer lose(nil)
		err := m.Work(ctx, h)
		m.mu.Lock()
		h.finished = true
		m.mu.Unlock()
		if err != nil {
			m.Log.Warn("gave up a share of the work", "share", index, "error", errors.Join(context.Cause(ctx), err))
			if ctx.Err() == nil && !errors.Is(err, ErrLost) && (store.Full(err) || !store.Transient(err)) {
				m.Report("running a share of the work", err)
			}
			return // and the next beat is soon enough to try again
		}
		select {
		case m.wake <- struct{}{}:
		default:
		}
	})
}

// Confirm returns nil if the share was still this member's when it was called, so
// that no other can have trimmed its journal before then. ctx is that of Work.
func (h *Assignment) Confirm(ctx context.Context) error {
	m := h.member
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.renewed) > m.Lease/2 {
		if err := m.renew(); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// Commit makes a checkpoint the one that a later owner starts from.
func (h *Assignment) Commit(c journal.Checkpoint) error {
	m := h.member
	m.mu.Lock()
	defer m.mu.Unlock()
	_, err := m.update(func(t *Table) error {
		if t.Shares[h.Index].Owner != m.name || m.assigned[h.Index] != h {
			return ErrLost
		}
		t.Shares[h.Index].Checkpoint = c
		return nil
	})
	return err
}
