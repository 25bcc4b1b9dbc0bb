// Package share divides work on a collection among matchers, over core NATS.
//
// Each series has a slot, and each slot an owner (slots.go) among the matchers that hear
// one another (group.go, presence.go). The matcher that takes a request sends each owner its part
// (division.go) on a link (link.go). Any matcher can compute any part from the stream, so
// matchers that disagree about owners lose time and nothing else.
package share

import (
	"encoding/base64"
	"errors"
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// With this many slots, the shares of 16 matchers are usually within an eighth of even.
const slotCount = 4096

// Slot is the same for an id in every matcher. Changing that takes a new protocol.
type Slot uint16

// SlotOf returns the slot of a series.
func SlotOf(id string) Slot { return Slot(xxhash.Sum64String(id) % slotCount) }

// Slots is a set of slots.
type Slots [slotCount / 8]byte

// All is every slot.
var All = func() (all Slots) {
	for i := range all {
		all[i] = 0xff
	}
	return all
}()

// Has reports whether a slot is in s.
func (s *Slots) Has(slot Slot) bool { return s[slot/8]>>(slot%8)&1 == 1 }

// Union returns the slots that are in s or in other.
func (s *Slots) Union(other *Slots) *Slots {
	both := *s
	for i := range both {
		both[i] |= other[i]
	}
	return &both
}

// Without returns the slots of s that are not in other.
func (s *Slots) Without(other *Slots) *Slots {
	rest := *s
	for i := range rest {
		rest[i] &^= other[i]
	}
	return &rest
}

// Ratio is the size of s, from 0 to 1.
func (s *Slots) Ratio() float64 {
	count := 0
	for _, eight := range s {
		count += bits.OnesCount8(eight)
	}
	return float64(count) / slotCount
}

// MarshalText writes base64.
func (s Slots) MarshalText() ([]byte, error) { return base64.StdEncoding.AppendEncode(nil, s[:]), nil }

// UnmarshalText reads what MarshalText writes.
func (s *Slots) UnmarshalText(text []byte) error {
	decoded, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil || len(decoded) != len(s) {
		return errors.New("not a set of slots")
	}
	*s = Slots(decoded)
	return nil
}

// assign gives each slot to the member whose name has the highest hash with it. This is
// rendezvous hashing: a member that comes or goes changes the owner of its own slots only.
func assign(slots *Slots, members []string) map[string]*Slots {
	shares := map[string]*Slots{}
	var key []byte
	for slot := range Slot(slotCount) {
		if !slots.Has(slot) {
			continue
		}
		owner, highest := "", uint64(0)
		for _, name := range members {
			key = append(append(key[:0], name...), byte(slot), byte(slot>>8))
			if hash := xxhash.Sum64(key); hash >= highest {
				owner, highest = name, hash
			}
		}
		if shares[owner] == nil {
			shares[owner] = new(Slots)
		}
		shares[owner][slot/8] |= 1 << (slot % 8)
	}
	return shares
}
