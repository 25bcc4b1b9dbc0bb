// Package alert shows recent detections to Prometheus and to Alertmanager. A
// detection is an event, so it is made to fire for a fixed time and then resolve.
package alert

import (
	"fmt"
	"sync"
	"time"

	"github.com/sdtw/sdtw/messages"
)

// Name is the alertname of every alert.
const Name = "ShapeDetected"

// provisional is the label that marks the alert of a provisional detection.
const provisional = "provisional"

// alert is a pattern on a series, in the form that Alertmanager takes. Its maps
// never change.
type alert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
	Link        string            `json:"generatorURL,omitzero"`

	distance float64
	// from and to are the times of its last detection.
	from, to time.Time
	// keepUntil is when it is forgotten. That is after EndsAt for a provisional alert that was
	// confirmed, since Alertmanager must hear of the earlier end.
	keepUntil time.Time
	version   uint64
}

// confirmed reports whether it is a provisional alert that a confirmed detection has ended.
func (a alert) confirmed() bool { return a.EndsAt.Before(a.keepUntil) }

func (a alert) key() string { return fmt.Sprintf("%q", a.Labels) }

// Set is the alerts that are firing. It is safe for concurrent use.
type Set struct {
	life time.Duration
	most int

	mu     sync.Mutex
	alerts map[string]alert
	// confirmed counts the alerts that are kept only to be sent as resolved.
	confirmed int
	version   uint64 // counts changes
	checked   time.Time
}

// NewSet holds at most that many alerts, each for life after its last detection.
func NewSet(life time.Duration, most int) *Set {
	return &Set{life: life, most: most, alerts: map[string]alert{}}
}

// Add fires or prolongs an alert for a detection that was stored at that time, and
// resolves the provisional alert that it confirms. It reports false if there is no room.
// link, unless empty, is where the detection can be seen.
func (s *Set) Add(d messages.Detection, stored time.Time, link string) bool {
	end := stored.Add(s.life)
	a := alert{
		Labels: identify(d), Annotations: annotate(d), StartsAt: stored, EndsAt: end, Link: link,
		distance: d.Distance, from: d.Start, to: d.End, keepUntil: end,
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.checked) > min(time.Second, s.life) {
		s.dropExpired()
	}
	if !d.Provisional {
		s.confirm(d, stored)
	}
	old, known := s.alerts[a.key()]
	if (!known || old.confirmed()) && len(s.alerts)-s.confirmed >= s.most {
		return false
	}
	if old.EndsAt.After(stored) {
		a.StartsAt = old.StartsAt
	}
	s.put(a)
	return true
}

// confirm ends the provisional alert of d's pattern and series, if d overlaps its last detection.
func (s *Set) confirm(d messages.Detection, stored time.Time) {
	d.Provisional = true
	a := s.alerts[alert{Labels: identify(d)}.key()]
	if !a.EndsAt.After(stored) || a.from.After(d.End) || a.to.Before(d.Start) {
		return
	}
	a.EndsAt = stored
	if stored.Before(a.StartsAt) { // by the clock of another NATS node
		a.EndsAt = a.StartsAt
	}
	s.put(a)
}

func (s *Set) put(a alert) {
	key := a.key()
	s.drop(key)
	if a.confirmed() {
		s.confirmed++
	}
	s.version++
	a.version = s.version
	s.alerts[key] = a
}

func (s *Set) drop(key string) {
	if s.alerts[key].confirmed() {
		s.confirmed--
	}
	delete(s.alerts, key)
}

func (s *Set) dropExpired() {
	s.checked = time.Now()
	for key, a := range s.alerts {
		if !a.keepUntil.After(s.checked) {
			s.drop(key)
		}
	}
}

// Replace takes over the alerts of a set that is no longer used. No Send may be running.
func (s *Set) Replace(with *Set) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alerts, s.confirmed, s.version = with.alerts, with.confirmed, with.version
}

// since returns the alerts that have changed after a version, and the present one.
func (s *Set) since(version uint64) (changed []alert, present uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropExpired()
	for _, a := range s.alerts {
		if a.version > version {
			changed = append(changed, a)
		}
	}
	return changed, s.version
}
