package share

import (
	"context"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
)

// presence is what a member announces.
type presence struct {
	Name     string `json:"name"`
	Settings string `json:"settings,omitzero"`
	// A probe tests the sender's permissions, and has every member announce itself.
	Probe    bool `json:"probe,omitzero"`
	Starting bool `json:"starting,omitzero"`
	Leaving  bool `json:"leaving,omitzero"`
}

func (g *Group) run(ctx, working context.Context) {
	defer g.announce(presence{Leaving: true})
	for {
		pause := heartbeat
		if g.Status().Alone != "" {
			pause = recheck
		}
		select {
		case <-ctx.Done():
			return
		case <-g.wake:
		case <-time.After(pause):
			if pause == recheck || g.revoked() {
				g.unsubscribe()
				g.subscribe(ctx, working)
			}
		}
		g.announce(presence{})
		g.mu.Lock()
		for name, p := range g.peers {
			if time.Since(p.heard) > silence {
				g.drop(name)
			}
		}
		g.mu.Unlock()
	}
}

// announce sends nothing while we are cut off, or it would all arrive late.
func (g *Group) announce(p presence) {
	g.announcing.Lock()
	defer g.announcing.Unlock()
	g.mu.Lock()
	joined := g.subscriptions != nil
	p.Starting = g.starting
	g.mu.Unlock()
	if joined && !g.left && !g.visitor && g.store.Conn.IsConnected() {
		g.publish(g.subject("members"), p)
	}
	g.left = g.left || p.Leaving
}

func (g *Group) publish(subject string, p presence) {
	if p.Name = g.name; !p.Probe {
		p.Settings = g.Settings
	}
	body, err := json.Marshal(p)
	if err == nil {
		err = g.store.Conn.Publish(subject, body)
	}
	if err != nil {
		g.store.Log.Warn("cannot reach the other matchers", "error", err)
	}
}

func (g *Group) hear(msg *nats.Msg) {
	var p presence
	if json.Unmarshal(msg.Data, &p) != nil || p.Name == "" {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	// A visitor joins the first group that it hears.
	if g.visitor && len(g.peers) == 0 && !p.Probe && strings.HasPrefix(p.Settings, protocol) {
		g.Settings = p.Settings
	}
	before, known := g.peers[p.Name]
	switch {
	case p.Name == g.name:
		g.echoes, g.echoed = g.echoes+1, time.Now()
	case g.subscriptions == nil:
	case p.Probe:
		select {
		case g.wake <- struct{}{}:
		default:
		}
	case p.Settings != g.Settings:
		if !g.warned[p.Settings] && !g.visitor {
			g.warned[p.Settings] = true
			g.store.Log.Warn("a matcher has other settings, so we share no work with it", "theirs", p.Settings, "ours", g.Settings)
		}
	case p.Leaving:
		g.drop(p.Name)
	default:
		g.peers[p.Name] = peer{time.Now(), p.Starting}
		if !known {
			g.store.Log.Info("a matcher joined", "name", p.Name)
		}
		if !known || before.starting != p.Starting {
			g.reassign()
		}
	}
}
