package share

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
)

// recheck is how often a matcher that may not use the subjects tries again.
const recheck = time.Minute

// subscribe finds out whether the server lets us use the subjects, since it refuses them only by a notice.
func (g *Group) subscribe(ctx, working context.Context) {
	nc := g.store.Conn
	members, err := nc.Subscribe(g.subject("members"), g.hear)
	frames, other := nc.Subscribe(g.subject(g.name, "*"), func(msg *nats.Msg) { g.route(working, msg) })
	g.mu.Lock()
	g.subscriptions, g.echoes = []*nats.Subscription{members, frames}, 0
	g.mu.Unlock()
	g.publish(g.subject("members"), presence{Probe: true})
	g.publish(g.subject(g.name, "probe"), presence{Probe: true})
	ctx, done := context.WithTimeout(ctx, 5*silence)
	defer done()
	err = errors.Join(err, other, g.store.AwaitDelivery(ctx))

	g.mu.Lock()
	known := g.denied != nil
	if g.denied = err; err == nil && g.echoes < 2 {
		g.denied = fmt.Errorf("the server does not let it publish and subscribe to %s; see deploy/permissions.conf", g.subject(">"))
	}
	denied := g.denied
	g.mu.Unlock()
	if denied != nil {
		g.unsubscribe()
	}
	if denied != nil && !known {
		g.store.Log.Warn("working alone, without a share of the work for any other matcher", "reason", denied)
	}
}

func (g *Group) unsubscribe() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, s := range g.subscriptions {
		_ = s.Unsubscribe() // fails only if there is nothing to undo
	}
	g.subscriptions = nil
	clear(g.peers)
	g.reassign()
}

// revoked reports whether the server has stopped letting us hear ourselves.
func (g *Group) revoked() bool {
	err := g.store.Conn.LastError()
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Since(g.echoed) > silence && errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), g.subject(""))
}

// route hands a frame to its link. The first frame of a new link starts a part.
func (g *Group) route(working context.Context, msg *nats.Msg) {
	id := msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:]
	if id == "probe" {
		g.hear(msg)
		return
	}
	f, piece := readFrame(msg)
	peer, _, _ := strings.Cut(strings.TrimPrefix(msg.Reply, g.subject("")), ".")
	g.mu.Lock()
	l := g.links[id]
	starts := l == nil && f.Number == 1 && !g.starting && !g.leaving && !g.visitor && strings.HasPrefix(id, peer) && msg.Reply == g.subject(peer, id)
	if starts {
		g.serving.Add(1)
	}
	g.mu.Unlock()
	if starts {
		l = g.open(store.WithTrace(working, msg.Header), peer, id, NewLimit())
		go func() {
			defer g.serving.Done()
			l.close(g.serve(l))
		}()
	}
	if l != nil {
		l.take(f, piece)
	}
}
