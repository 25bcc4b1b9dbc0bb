package share

import (
	"context"
	"crypto/rand"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// protocol changes when a matcher could no longer work with an older one.
const protocol = "protocol 2, "

// Config is what a Group needs of its matcher.
type Config struct {
	// Settings names all that a result depends on. Only matchers that agree on it share work.
	Settings string
	// Serve computes a part for a peer.
	Serve func(ctx context.Context, part Part) ([]byte, error)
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
	// announcing keeps an older presence from overtaking a newer one. It guards left, after which we announce nothing.
	announcing sync.Mutex
	left       bool

	mu    sync.Mutex
	links map[string]*link
	peers map[string]peer
	// shares has the slots of the peers and us.
	shares map[string]*Slots
	// starting is set until TakeParts. Meanwhile we own the slots that we will once all have started, but are asked for none.
	starting bool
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

type peer struct {
	heard    time.Time
	starting bool
}

// New returns a group of one, until Join.
func New(s *store.Store, c Config) *Group {
	c.Settings = protocol + c.Settings
	g := &Group{
		Config: c, store: s, name: newName(), wake: make(chan struct{}, 1), starting: true,
		links: map[string]*link{}, peers: map[string]peer{}, warned: map[string]bool{},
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
	g = New(s, Config{})
	g.visitor, g.starting = true, false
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

// TakeParts has the peers send us the parts for our slots from now on.
func (g *Group) TakeParts() {
	g.mu.Lock()
	g.starting = false
	g.reassign()
	g.mu.Unlock()
	g.announce(presence{})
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
}

// Owned returns our slots.
func (g *Group) Owned() *Slots {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.shares[g.name]
}

// others lists the peers that own slots. It needs g.mu.
func (g *Group) others() (names []string) {
	for name, p := range g.peers {
		if g.starting || !p.starting {
			names = append(names, name)
		}
	}
	return names
}

// assign divides slots among the members but for some peers. It needs g.mu.
func (g *Group) assign(slots *Slots, except []string) map[string]*Slots {
	members := slices.DeleteFunc(g.others(), func(name string) bool { return slices.Contains(except, name) })
	if !g.visitor || len(members) == 0 {
		members = append(members, g.name)
	}
	return assign(slots, members)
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
	s := Status{Name: g.name, Matchers: len(g.others()) + 1, Ratio: g.shares[g.name].Ratio()}
	if g.denied != nil {
		s.Alone = g.denied.Error()
	}
	return s
}
