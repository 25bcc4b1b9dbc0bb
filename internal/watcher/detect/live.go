package detect

import (
	"maps"
	"slices"

	"github.com/sdtw/sdtw/internal/labels"
	"github.com/sdtw/sdtw/messages"
)

// markChanged queues a series' live window, once however often it changes meanwhile.
func (e *Engine) markChanged(s *series) {
	if !s.queued && e.settings.LivePoints > 0 {
		s.queued, e.changed = true, append(e.changed, s)
	}
}

func (e *Engine) expire(s *series) {
	delete(e.byKey, s.Key)
	s.Tracks = nil // it may still be in changed
	e.out.Expired++
	// The bound matters only while no extractor is taking them.
	if e.settings.LivePoints > 0 && len(e.expired) <= 2*e.settings.MaxSeries {
		e.expired = append(e.expired, s.Key)
	}
}

// Live offers send up to most changes to the live collection, oldest first. They
// are offered again if it fails. Deletions go first, so that none can follow the
// window of a series that has come back.
func (e *Engine) Live(most int, send func([]messages.Series) error) error {
	var batch []messages.Series
	deleted := min(most, len(e.expired))
	for _, key := range e.expired[:deleted] {
		batch = append(batch, messages.Series{ID: key.ID(), Collection: messages.Live, Delete: true})
	}
	taken := 0
	for ; taken < len(e.changed) && len(batch) < most; taken++ {
		if window, ok := e.window(e.changed[taken]); ok {
			batch = append(batch, window)
		}
	}
	if len(batch) > 0 {
		if err := send(batch); err != nil {
			return err
		}
	}
	for _, s := range e.changed[:taken] {
		s.queued = false
	}
	clear(e.changed[:taken])
	e.expired, e.changed = e.expired[deleted:], e.changed[taken:]
	return nil
}

// window has none to give until there are two points, since one has no shape.
func (e *Engine) window(s *series) (messages.Series, bool) {
	for _, t := range s.Tracks {
		if t.Grid.Step != e.settings.LiveStep {
			continue
		}
		// t is a copy, so the series' own open point stays open.
		values := t.Grid.Close(slices.Clip(t.Values))
		if len(values) < 2 {
			break
		}
		values, all := values[max(len(values)-e.settings.LivePoints, 0):], maps.Collect(s.Key.Labels())
		all[labels.Name] = s.Key.Name()
		return messages.Series{
			ID: s.Key.ID(), Collection: messages.Live, Data: messages.Data{Values: values},
			Metadata: messages.Metadata{Labels: all, Start: t.Grid.Time(t.Grid.Points - len(values)), Step: messages.Duration(t.Grid.Step)},
		}, true
	}
	return messages.Series{}, false
}
