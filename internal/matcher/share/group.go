package share

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// protocol changes when a matcher could no longer compute a part for an older one.
const protocol = "protocol 1, "

// recheck is how often a matcher that may not use the subjects tries again.
const recheck = time.Minute

// Config is what a Group needs of its matcher.
type Config struct {
	// Settings names all that a result depends on. Only matchers that agree on it share work.
	Settings string
	// Serve computes a part for a peer.
	Serve func(ctx context.Context, part Part) ([]byte, error)
	// Own is told which slots are ours, at the start and after each change.
	Own func(*Slots)
	// Progress grows during long work, such as filling the cache, which shows a peer that we are not stuck.
	Progress func() uint64
}

// Group is one matcher's view of the matchers that share work.
type Group struct {
	Config
	store *store.Store
	name  string
	// A visitor is no matcher. It asks for parts, and computes only what no matcher will.
	visitor bool
	// wake has us announced before the next heartbeat.
	wake chan struct{}

	mu    sync.Mutex
	links map[string]*link
	// peers has when each was last heard, and shares the slots of them and us.
	peers  map[string]time.Time
	shares map[string]*Slots
	// denied says why we work alone, if the server is the reason.
	denied        error
	subscriptions []*nats.Subscription
	// echoes counts our own messages that have come back since we subscribed, and echoed is when the last did.
	echoes  int
	echoed  time.Time
	leaving bool
	warned  map[string]bool

	serving sync.WaitGroup
}

// presence is what a member announces.
type presence struct {
	Name     string `json:"name"`
	Settings string `json:"settings,omitzero"`
	// A probe tests the sender's permissions, and has every member announce itself.
	Probe   bool `json:"probe,omitzero"`
	Leaving bool `json:"leaving,omitzero"`
}

// New returns a group of one, until Join.
func New(s *store.Store, c Config) *Group {
	c.Settings = protocol + c.Settings
	g := &Group{
		Config: c, store: s, name: newName(), wake: make(chan struct{}, 1),
		links: map[string]*link{}, peers: map[string]time.Time{}, warned: map[string]bool{},
	}
	g.reassign()
	return g
}

// newName is one token of a subject. It starts with the host's name, for operators.
func newName() string {
	host, _ := os.Hostname()
	if host, _, _ = strings.Cut(host, "."); host == "" || messages.ValidateToken("", host) != nil {
		host = "matcher"
	}
	return host + "-" + strings.ToLower(rand.Text()[:8])
}

// Visit lets a command divide work among the matchers that answer at once, until leave.
func Visit(ctx context.Context, s *store.Store) (g *Group, leave func()) {
	g = New(s, Config{Own: func(*Slots) {}})
	g.visitor = true
	return g, g.Join(ctx, 0)
}

func (g *Group) subject(tokens ...string) string {
	return string(g.store.Prefix) + ".v1.share." + strings.Join(tokens, ".")
}

// Join returns once the peers have had a moment to answer. When ctx ends, we tell them that we own no more
// slots, and have drain to finish their parts. leave waits for that, and must follow our own last request.
func (g *Group) Join(ctx context.Context, drain time.Duration) (leave func()) {
	working, abort := context.WithCancel(context.WithoutCancel(ctx))
	ctx, stop := context.WithCancel(ctx)
	g.subscribe(ctx, working)
	g.announce(presence{})
	const moment = 50 * time.Millisecond
	_ = store.Sleep(ctx, moment)
	var running sync.WaitGroup
	running.Go(func() {
		if !g.visitor { // which announces nothing, and finds a peer gone by asking it
			g.run(ctx, working)
		}
		<-ctx.Done()
		time.AfterFunc(drain, abort)
	})
	return func() {
		stop()
		running.Wait()
		g.mu.Lock()
		g.leaving = true
		g.mu.Unlock()
		g.serving.Wait()
		g.unsubscribe()
	}
}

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
		for name, heard := range g.peers {
			if time.Since(heard) > silence {
				g.drop(name)
			}
		}
		g.mu.Unlock()
	}
}

// revoked reports whether the server has stopped letting us hear ourselves.
func (g *Group) revoked() bool {
	err := g.store.Conn.LastError()
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Since(g.echoed) > silence && errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), g.subject(""))
}

// announce sends nothing while we are cut off, or it would all arrive late.
func (g *Group) announce(p presence) {
	if !g.visitor && g.Status().Alone == "" && g.store.Conn.IsConnected() {
		g.publish(g.subject("members"), p)
	}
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
	_, known := g.peers[p.Name]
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
		if g.peers[p.Name] = time.Now(); !known {
			g.store.Log.Info("a matcher joined", "name", p.Name)
			g.reassign()
		}
	}
}

// drop forgets a peer until it is heard again. It needs g.mu.
func (g *Group) drop(name string) {
	if _, known := g.peers[name]; known {
		delete(g.peers, name)
		g.store.Log.Info("a matcher left", "name", name)
		g.reassign()
	}
}

// reassign needs g.mu.
func (g *Group) reassign() {
	g.shares = g.assign(&All, nil)
	if g.shares[g.name] == nil {
		g.shares[g.name] = new(Slots)
	}
	g.Own(g.shares[g.name])
}

// assign divides slots among the members but for some peers. It needs g.mu.
func (g *Group) assign(slots *Slots, except []string) map[string]*Slots {
	members := slices.DeleteFunc(slices.Collect(maps.Keys(g.peers)), func(name string) bool { return slices.Contains(except, name) })
	if !g.visitor || len(members) == 0 {
		members = append(members, g.name)
	}
	return assign(slots, members)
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
	starts := l == nil && f.Number == 1 && !g.leaving && !g.visitor && strings.HasPrefix(id, peer) && msg.Reply == g.subject(peer, id)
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

// Status is a matcher's place in its group.
type Status struct {
	Name string `json:"name"`
	// Matchers counts this one too, and Ratio is its share of a large collection.
	Matchers int     `json:"matchers"`
	Ratio    float64 `json:"ratio"`
	// Alone says why it cannot share work, if it cannot.
	Alone string `json:"alone,omitzero"`
}

// Status does not block.
func (g *Group) Status() Status {
	g.mu.Lock()
	defer g.mu.Unlock()
	s := Status{Name: g.name, Matchers: len(g.peers) + 1, Ratio: g.shares[g.name].Ratio()}
	if g.denied != nil {
		s.Alone = g.denied.Error()
	}
	return s
}
