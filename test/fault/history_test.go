//go:build unix

package fault

import (
	"slices"
	"sync"
	"time"
)

// write puts a series or, without values, deletes it.
type write struct {
	values []float64
	labels map[string]string
	// It took effect between sent and stored. While stored is zero, it may or may not have.
	sent, stored time.Time
	// revision is 0 until JetStream has acknowledged it.
	revision uint64
	// resent says that a try whose answer was lost may have left a copy under a lower revision.
	resent bool
}

func (w write) deletes() bool { return w.values == nil }

// history is every write to each series. One begins only when that series' last is stored.
type history struct {
	mu     sync.Mutex
	writes map[string][]write
}

func (h *history) begin(id string, w write) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.writes[id] == nil {
		h.writes[id] = []write{{}} // absent at first
	}
	h.writes[id] = append(h.writes[id], w)
}

// amend replaces a series' last write, when more is known of it.
func (h *history) amend(id string, w write) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.writes[id][len(h.writes[id])-1] = w
}

// states are the writes that may have been a series' latest at some time in a request, oldest first.
type states []write

// during gives each series' states: the last that was stored by from, and those sent since, up to to.
func (h *history) during(from, to time.Time) map[string]states {
	h.mu.Lock()
	defer h.mu.Unlock()
	all := make(map[string]states, len(h.writes))
	for id, writes := range h.writes {
		end := len(writes)
		for writes[end-1].sent.After(to) {
			end--
		}
		start := end - 1
		for start > 0 && (writes[start].stored.IsZero() || !writes[start].stored.Before(from)) {
			start--
		}
		all[id] = slices.Clone(writes[start:end])
	}
	return all
}

// named returns the state that has a revision, if that is one with values.
func (s states) named(revision uint64) (write, bool) {
	for i, w := range s {
		unsure := w.revision == 0 || w.resent && revision < w.revision
		if w.revision == revision || i > 0 && unsure && revision > s[i-1].revision {
			return w, !w.deletes()
		}
	}
	return write{}, false
}

func (s states) mayBeAbsent() bool { return slices.ContainsFunc(s, write.deletes) }

func (s states) mayBePresent() bool {
	return slices.ContainsFunc(s, func(w write) bool { return !w.deletes() })
}
