//go:build unix

package fault

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"syscall"
	"time"

	"github.com/sdtw/sdtw/internal/testutil/rig"
)

type kind string

const (
	kill      kind = "kill"
	freeze    kind = "freeze"
	blackHole kind = "black hole"
	cut       kind = "cut"
)

// victim is a node or a matcher, with the proxies that carry its routes or its connection.
type victim struct {
	*rig.Process
	role, name string
	links      []*proxy
	monitor    string // a matcher's HTTP address
}

// event is the start or the end of a fault.
type event struct {
	at     time.Duration // since the start of its round
	victim *victim
	kind   kind
	ends   bool
}

// schedule draws rounds of faults, between which the deployment recovers. A round hits each
// matcher in turn, so that their faults often overlap. Every second round also hits one node.
func schedule(r *rand.Rand, faults int, nodes, matchers []*victim) (rounds [][]event) {
	between := func(least, most int) time.Duration { return time.Duration(least+r.IntN(most-least)) * time.Millisecond }
	// Kinds are dealt from a deck for each role, so that a short run has them all.
	decks := map[string][]kind{}
	for faults > 0 {
		var round []event
		add := func(v *victim, at time.Duration, longest int) {
			if faults--; faults < 0 {
				return
			}
			deck := decks[v.role]
			if len(deck) == 0 {
				deck = []kind{kill, freeze, blackHole, cut}
				r.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
			}
			decks[v.role] = deck[1:]
			// A matcher gives up on a silent peer after about 2 s.
			lasts := between(50, 1200)
			if r.IntN(5) < 2 {
				lasts = between(2200, longest)
			}
			round = append(round, event{at, v, deck[0], false}, event{at + lasts, v, deck[0], true})
		}
		if len(rounds)%2 == 1 {
			// The others elect after 4 to 9 s, and a leader that is cut off resigns after 10 to 20 s.
			add(nodes[r.IntN(len(nodes))], between(0, 500), 16000)
		}
		for turn, i := range r.Perm(len(matchers)) {
			add(matchers[i], between(400*turn, 400*(turn+1)), 3200)
		}
		slices.SortStableFunc(round, func(a, b event) int { return cmp.Compare(a.at, b.at) })
		rounds = append(rounds, round)
	}
	return rounds
}

func (e event) apply() {
	switch v := e.victim; {
	case e.kind == kill && e.ends:
		v.Restart()
	case e.kind == kill:
		v.Kill()
	case e.kind == freeze && e.ends:
		v.Signal(syscall.SIGCONT)
	case e.kind == freeze:
		v.Signal(syscall.SIGSTOP)
	}
	for _, link := range e.victim.links {
		switch {
		case e.kind == blackHole && e.ends:
			link.line.Unlock()
		case e.kind == blackHole:
			link.line.Lock()
		case e.kind == cut && e.ends:
			link.refuse(false)
		case e.kind == cut:
			link.refuse(true)
			link.reset()
		}
	}
}
