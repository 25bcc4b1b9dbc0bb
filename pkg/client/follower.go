package client

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

const (
	anyCollection = "*"
	// idlesToWarn is how many times in a row nothing may be stored before the log hears of it.
	idlesToWarn = 3
)

// follower reads features and rejections for as long as any Put waits for them. Calls
// share one, since a server limits the consumers of a stream.
type follower struct {
	client     *Client
	collection string
	reconnects uint64
	stop       context.CancelFunc
	// opened is closed once it would see any new message, and closed once its consumers are gone.
	opened, closed chan struct{}
	// shared takes a token when a further call joins.
	shared chan struct{}

	mu        sync.Mutex
	calls     map[*put]bool
	bySubject map[string][]*put
}

// followers are those that a new call may join.
type followers struct {
	mu           sync.Mutex
	byCollection map[string]*follower
}

// join gives a call a follower. The first reads only its own collection, and a second
// reads all, so a Client has at most two.
func (c *Client) join(series []messages.Series) *put {
	p := &put{series: series, subjects: make([]string, len(series)), done: make(chan error, 1)}
	collection := series[0].Collection
	for i, s := range series {
		p.subjects[i] = c.store.Prefix.Features(s.Collection, s.ID)
		if s.Collection != collection || checkToken("", s.Collection) != nil {
			collection = anyCollection
		}
	}
	c.followers.mu.Lock()
	defer c.followers.mu.Unlock()
	// After a reconnection, the streams may be new ones that count from 1.
	reconnects := c.store.Conn.Stats().Reconnects
	maps.DeleteFunc(c.followers.byCollection, func(_ string, f *follower) bool { return f.reconnects != reconnects })
	if c.followers.byCollection[collection] == nil && len(c.followers.byCollection) > 0 {
		collection = anyCollection
	}
	f := c.followers.byCollection[collection]
	if f == nil {
		ctx, stop := context.WithCancel(context.Background())
		f = &follower{
			client: c, collection: collection, reconnects: reconnects, stop: stop, opened: make(chan struct{}), closed: make(chan struct{}),
			shared: make(chan struct{}, 1), calls: map[*put]bool{}, bySubject: make(map[string][]*put, len(series)),
		}
		c.followers.byCollection[collection] = f
		go f.run(ctx, p)
	} else if len(f.shared) == 0 {
		f.shared <- struct{}{}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	p.follower, f.calls[p] = f, true
	for _, subject := range p.subjects {
		if calls := f.bySubject[subject]; len(calls) == 0 || calls[len(calls)-1] != p {
			f.bySubject[subject] = append(calls, p)
		}
	}
	return p
}

// leave has the last call wait for the follower's end, as the connection may be closed next.
func (c *Client) leave(p *put) {
	f := p.follower
	c.followers.mu.Lock()
	last := f.remove(p)
	if last {
		f.retire()
	}
	c.followers.mu.Unlock()
	if last {
		f.stop()
		<-f.closed
	}
}

func (f *follower) remove(p *put) (last bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.calls, p)
	if len(f.calls) == 0 {
		return true
	}
	for _, subject := range p.subjects {
		f.bySubject[subject] = slices.DeleteFunc(f.bySubject[subject], func(other *put) bool { return other == p })
		if len(f.bySubject[subject]) == 0 {
			delete(f.bySubject, subject)
		}
	}
	return false
}

// retire keeps further calls from joining. It needs the lock of followers.
func (f *follower) retire() {
	if f.client.followers.byCollection[f.collection] == f {
		delete(f.client.followers.byCollection, f.collection)
	}
}

func (f *follower) run(ctx context.Context, first *put) {
	defer close(f.closed)
	err := f.client.store.Explain(f.read(ctx, first))
	f.client.followers.mu.Lock()
	f.retire()
	f.client.followers.mu.Unlock()
	f.each(func(p *put) { p.finish(err) })
}

func (f *follower) each(do func(*put)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for p := range f.calls {
		do(p)
	}
}

// read returns only with an error.
func (f *follower) read(ctx context.Context, first *put) error {
	s := f.client.store
	readers, ctx := errgroup.WithContext(ctx)
	before, err := f.client.progress(ctx)
	if err != nil {
		return err
	}
	rejected, err := s.Tail(ctx, store.Selection{Area: store.Rejected, Subject: s.Prefix.Rejected(), After: before.rejected.State.LastSeq})
	if err != nil {
		return err
	}
	defer rejected.Close()
	open := sync.OnceFunc(func() { close(f.opened) })
	readers.Go(func() error {
		after := before.features.State.LastSeq
		if len(first.series) >= bulkSeries && before.queue.State.Msgs == 0 {
			open()
			if end, stored := f.countWrites(ctx, first, before); stored {
				first.finish(nil)
				select {
				case <-f.shared:
					after = end
				case <-ctx.Done():
					return ctx.Err()
				}
			}
		}
		stored, err := s.Tail(ctx, store.Selection{Area: store.Features, Subject: s.Prefix.Collection(f.collection), After: after, HeadersOnly: true})
		if err != nil {
			return err
		}
		defer stored.Close()
		open()
		return f.readStored(ctx, stored, before.features.Created)
	})
	readers.Go(func() error { return f.readRejected(rejected) })
	return readers.Wait()
}

func (f *follower) readStored(ctx context.Context, tail *store.Tail, created time.Time) error {
	s := f.client.store
	for idles := 0; ; {
		m, err := tail.NextOrIdle()
		if errors.Is(err, store.ErrIdle) {
			if now, err := s.Info(ctx, store.Features); err == nil && !now.Created.Equal(created) {
				return errors.New("the features stream has been made again; send the series again")
			}
			absent := f.client.noExtractor(ctx)
			idles++
			f.each(func(p *put) { p.idle(absent) })
			if idles%idlesToWarn == 0 {
				s.Log.Warn("still waiting for the extractors; if one is not ready, its log says why", "idle", time.Duration(idles)*store.Idle)
			}
			continue
		}
		if err != nil {
			return err
		}
		if idles > 0 {
			idles = 0
			f.each(func(p *put) { p.idle(false) })
		}
		summary, err := s.Summary(ctx, m)
		if err != nil {
			continue // no extractor wrote it
		}
		f.mu.Lock()
		for _, p := range f.bySubject[m.Subject] {
			p.note(outcome{subject: m.Subject, revision: summary.Revision})
		}
		f.mu.Unlock()
	}
}

func (f *follower) readRejected(tail *store.Tail) error {
	for {
		m, err := tail.Next()
		if err != nil {
			return err
		}
		var r messages.Rejected
		if r.Decode(m.Body) == nil && r.Subject == f.client.store.Prefix.Series() && r.Error != nil {
			f.each(func(p *put) { p.note(outcome{revision: r.Sequence, rejected: r.Error}) })
		}
	}
}
