package share

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/sdtw/sdtw/internal/bus/embedded"
	"github.com/sdtw/sdtw/internal/testutil/bustest"
)

func TestAMemberThatJoinsMovesOnlyItsOwnShare(t *testing.T) {
	var members []string
	before := map[string]*Slots{}
	for n := 1; n <= 16; n++ {
		members = append(members, fmt.Sprint("matcher-", n))
		shares, sum, all := assign(&All, members), 0.0, new(Slots)
		for name, slots := range shares {
			if old := before[name]; old != nil && slots.Without(old).Ratio() > 0 {
				t.Errorf("%s gained slots when member %d joined", name, n)
			}
			if even := slots.Ratio() * float64(n); math.Abs(even-1) > 0.2 {
				t.Errorf("%s has %.2f of an even share among %d", name, even, n)
			}
			sum, all = sum+slots.Ratio(), all.Union(slots)
		}
		if before = shares; sum != 1 || *all != All {
			t.Fatalf("the shares of %d add up to %v, and cover %v", n, sum, all.Ratio())
		}
	}
}

type serveFunc = func(context.Context, Part) ([]byte, error)

func join(t *testing.T, server *embedded.Server, serve serveFunc) *Group {
	g := New(bustest.Open(t, server).Store, Config{Serve: serve})
	t.Cleanup(g.Join(t.Context(), 0))
	g.TakeParts()
	return g
}

// echo answers with its slots and the request.
func echo(_ context.Context, p Part) ([]byte, error) { return append(p.Slots[:], p.Request...), nil }

func hang(ctx context.Context, _ Part) ([]byte, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func awaitMembers(t *testing.T, g *Group, n int) {
	t.Helper()
	bustest.Eventually(t, fmt.Sprint("there are ", n, " members"), func() bool { return g.Status().Matchers == n })
}

// divide checks that each slot is computed once, and returns who computed the parts.
func divide(ctx context.Context, t *testing.T, g *Group, limit *Limit) (map[By]int, error) {
	request := bytes.Repeat([]byte("0123456789\n"), 50_000) // several pieces
	done, counts := new(Slots), map[By]int{}
	take := func(slots *Slots) {
		if *slots.Without(done) != *slots {
			t.Error("a slot was computed twice")
		}
		done = done.Union(slots)
	}
	err := g.Divide(ctx, Task{
		Request: request, Limit: limit, Count: func(by By) { counts[by]++ },
		Compute: func(slots *Slots, start func()) error {
			start()
			take(slots)
			return nil
		},
		Merge: func(answer []byte) error {
			if !bytes.Equal(answer[len(All):], request) {
				t.Error("a body was changed on its way")
			}
			take((*Slots)(answer))
			return nil
		},
	})
	if err == nil && *done != All {
		t.Errorf("only %v of the slots were computed", done.Ratio())
	}
	return counts, err
}

func TestEverySlotIsComputedOnceWhateverAPeerDoes(t *testing.T) {
	links := func(g *Group, each func(*link)) {
		g.mu.Lock()
		defer g.mu.Unlock()
		for _, l := range g.links {
			each(l)
		}
	}
	for name, c := range map[string]struct {
		fault            func(context.Context, *Group) error
		peers, takeovers int
	}{
		"answers": {func(context.Context, *Group) error { return nil }, 2, 0},
		"fails":   {func(context.Context, *Group) error { return errors.New("no") }, 1, 1},
		"is stuck": {func(ctx context.Context, _ *Group) error {
			<-ctx.Done()
			return nil
		}, 1, 1},
		// The slots of a lost peer are divided again, so the other peer answers twice.
		"dies": {func(_ context.Context, g *Group) error {
			g.store.Conn.Close()
			return nil
		}, 2, 1},
		"is frozen": {func(_ context.Context, g *Group) error {
			links(g, func(l *link) {
				l.mu.Lock()
				time.AfterFunc(2*silence, l.mu.Unlock)
			})
			return nil
		}, 2, 1},
		"loses a message": {func(_ context.Context, g *Group) error {
			links(g, func(l *link) {
				l.mu.Lock()
				defer l.mu.Unlock()
				l.sentCount++
			})
			return nil
		}, 2, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, faulty := bustest.Server(t, 0), make(chan *Group, 1)
			faulty <- join(t, server, func(ctx context.Context, p Part) ([]byte, error) {
				if err := c.fault(ctx, <-faulty); err != nil {
					return nil, err
				}
				return echo(ctx, p)
			})
			join(t, server, echo)
			g := join(t, server, echo)
			awaitMembers(t, g, 3)
			counts, err := divide(t.Context(), t, g, NewLimit())
			if err != nil || counts[Peer] != c.peers || counts[Takeover] != c.takeovers {
				t.Errorf("the parts were %v, with error %v", counts, err)
			}
		})
	}
}

func TestTheLeastLimitReachesEveryPart(t *testing.T) {
	t.Parallel()
	server := bustest.Server(t, 0)
	for _, own := range []float64{3, 2} {
		join(t, server, func(ctx context.Context, p Part) ([]byte, error) {
			for p.Limit.Lower(own) != 2 && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
			return echo(ctx, p)
		})
	}
	g, limit := join(t, server, echo), NewLimit()
	awaitMembers(t, g, 3)
	if counts, err := divide(t.Context(), t, g, limit); err != nil || counts[Peer] != 2 || limit.Value() != 2 {
		t.Errorf("the parts were %v, with limit %v and error %v", counts, limit.Value(), err)
	}
}

func TestAPartStopsWithItsRequest(t *testing.T) {
	for name, end := range map[string]func(*Group, context.CancelFunc){
		"cancelled":          func(_ *Group, cancel context.CancelFunc) { cancel() },
		"its matcher killed": func(g *Group, _ context.CancelFunc) { g.store.Conn.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, stopped := bustest.Server(t, 0), make(chan struct{})
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			g := join(t, server, echo)
			join(t, server, func(ctx context.Context, p Part) ([]byte, error) {
				defer close(stopped)
				end(g, cancel)
				return hang(ctx, p)
			})
			awaitMembers(t, g, 2)
			if _, err := divide(ctx, t, g, NewLimit()); !errors.Is(err, ctx.Err()) {
				t.Errorf("got error %v", err)
			}
			select {
			case <-stopped:
			case <-time.After(bustest.Timeout):
				t.Error("the part still runs")
			}
		})
	}
}

func TestAVisitorComputesOnlyWhatNoMatcherDoes(t *testing.T) {
	t.Parallel()
	server := bustest.Server(t, 0)
	visitor, leave := Visit(t.Context(), bustest.Open(t, server).Store)
	defer leave()
	var member *Group
	for matchers := range 3 {
		awaitMembers(t, visitor, matchers+1)
		counts, err := divide(t.Context(), t, visitor, NewLimit())
		if own := visitor.Status().Ratio; err != nil || counts[Peer] != matchers || (own == 0) != (matchers > 0) {
			t.Errorf("with %d matchers it owns %v, and the parts were %v, with error %v", matchers, own, counts, err)
		}
		member = join(t, server, echo)
	}
	awaitMembers(t, member, 3)
}

func TestAStartingMemberKnowsItsShareAndIsAskedForNothing(t *testing.T) {
	t.Parallel()
	server := bustest.Server(t, 0)
	asker := join(t, server, echo)
	var starting [2]*Group
	for i := range starting {
		starting[i] = New(bustest.Open(t, server).Store, Config{Serve: echo})
		t.Cleanup(starting[i].Join(t.Context(), 0))
	}
	var foreseen [2]*Slots
	for i, g := range starting {
		awaitMembers(t, g, 3)
		foreseen[i] = g.Owned()
	}
	for peers := 0; ; peers++ {
		awaitMembers(t, asker, peers+1)
		if counts, err := divide(t.Context(), t, asker, NewLimit()); err != nil || counts[Peer] != peers || counts[Takeover] > 0 {
			t.Errorf("with %d that take parts, those were %v, with error %v", peers, counts, err)
		}
		if peers == len(starting) {
			break
		}
		starting[peers].TakeParts()
	}
	for i, g := range starting {
		if awaitMembers(t, g, 3); *g.Owned() != *foreseen[i] {
			t.Errorf("it foresaw %v of the slots, and owns %v", foreseen[i].Ratio(), g.Owned().Ratio())
		}
	}
}

func TestAMemberWhosePermissionIsRevokedSaysSo(t *testing.T) {
	t.Parallel()
	const config = `jetstream {store_dir: $DATA}, no_auth_user: u, authorization {users: [{user: u, password: p, permissions: {publish: {deny: [%s]}}}]}`
	server := bustest.Configure(t, fmt.Sprintf(config, "other"))
	g := New(bustest.OpenAt(t, server.ClientURL()).Store, Config{})
	defer g.Join(t.Context(), 0)()
	if alone := g.Status().Alone; alone != "" {
		t.Fatal(alone)
	}
	server.Reconfigure(fmt.Sprintf(config, `"sdtw.v1.share.>"`))
	bustest.Eventually(t, "it works alone", func() bool { return g.Status().Alone != "" })
}
