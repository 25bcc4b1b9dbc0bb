package admin

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Outcome is what became of a record. Only Replayed removes it.
type Outcome string

// The outcomes.
const (
	Replayed Outcome = "replayed"
	// Superseded is a series with a newer revision, stored or queued.
	Superseded Outcome = "superseded"
	// Busy is a series that found no pause in its queue in which to be checked and sent.
	Busy Outcome = "busy"
	// Expired is a large message whose object is gone.
	Expired Outcome = "expired"
	// NotQueued is an rpc request, whose caller has had its answer, a watcher's input,
	// or an unreadable record.
	NotQueued Outcome = "not_queued"
)

// replayPatience bounds the tries to send one series into a busy queue.
const replayPatience = 10 * time.Second

// Replay sends refused messages to their queues again, and removes their records.
// With force, a series replaces even a newer revision.
func Replay(ctx context.Context, s *store.Store, numbers []uint64, force bool, report func(Record, Outcome) error) error {
	records := make([]Record, len(numbers))
	for i, number := range numbers {
		r, err := Find(ctx, s, number)
		if err != nil {
			return err
		}
		r.Body, r.BodyBase64 = "", nil // all of them together may not fit in memory
		records[i] = r
	}
	// Series go before the requests that may need them. Of two with one id the
	// newer must win: by going first and superseding, or if forced by going last.
	slices.SortStableFunc(records, func(a, b Record) int {
		switch series := s.Prefix.Series(); {
		case a.Subject == series && b.Subject == series && force:
			return cmp.Compare(a.Sequence, b.Sequence)
		case a.Subject == series && b.Subject == series:
			return cmp.Compare(b.Sequence, a.Sequence)
		case a.Subject == series:
			return -1
		case b.Subject == series:
			return 1
		}
		return 0
	})
	p := &replayer{Store: s, force: force, newer: revisions{store: s, queued: map[address]uint64{}}}
	for _, r := range records {
		outcome, err := p.replay(ctx, r.Number)
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			outcome, err = Expired, nil
		}
		if err == nil {
			err = report(r, outcome)
		}
		if err != nil && !errors.Is(err, ErrNoRecord) { // else another replay took it
			return err
		}
	}
	return nil
}

type replayer struct {
	*store.Store
	force bool
	newer revisions
}

// head is the fields of a series or a request that say where it belongs.
type head struct {
	ID         string `json:"id"`
	Collection string `json:"collection"`
	Reply      string `json:"reply"`
	Object     string `json:"object"`
}

func (h *head) read(body []byte) {
	_ = json.Unmarshal(body, h) // a worker refuses whatever this does
}

func (p *replayer) replay(ctx context.Context, number uint64) (Outcome, error) {
	r, err := Find(ctx, p.Store, number)
	if err != nil {
		return "", err
	}
	// Nor may a record have us publish anywhere else.
	if r.Subject != p.Prefix.Series() && r.Subject != p.Prefix.Compare() {
		return NotQueued, nil
	}
	body, h, err := p.prepare(ctx, r)
	if err != nil {
		return "", err
	}
	outcome, err := p.send(ctx, r, h, body)
	if err != nil || outcome != Replayed {
		return outcome, err
	}
	return Replayed, p.remove(context.WithoutCancel(ctx), r)
}

// prepare returns the message to send, with room for our headers.
func (p *replayer) prepare(ctx context.Context, r Record) (body []byte, h head, err error) {
	if body, err = r.Message(ctx, p.Store); err != nil {
		return nil, h, err
	}
	if h.read(body); h.Object != "" {
		whole, err := p.Object(ctx, store.Transit, h.Object, nil)
		h.read(whole)
		return body, h, err
	}
	object := "replay." + rand.Text()
	if r.Subject == p.Prefix.Series() {
		body, err = store.Fit(ctx, p.Store, store.Transit, object, body, messages.Series{ID: h.ID, Collection: h.Collection, Object: object})
	} else {
		body, err = store.Fit(ctx, p.Store, store.Transit, object, body, messages.Compare{ID: h.ID, Reply: h.Reply, Object: object})
	}
	return body, h, err
}

// send has JetStream refuse a series if any other has entered the queue since the
// check for a newer revision, so that not even a racing one is overwritten.
func (p *replayer) send(ctx context.Context, r Record, h head, body []byte) (Outcome, error) {
	for end := time.Now().Add(replayPatience); time.Now().Before(end); {
		// The id makes one message of two replays that race, or of one that was cut short.
		options := []jetstream.PublishOpt{jetstream.WithMsgID(fmt.Sprintf("replay.%d.%d", r.Number, r.stored.UnixNano()))}
		if r.Subject == p.Prefix.Series() && !p.force {
			latest, err := p.newer.latest(ctx, h)
			if err != nil || latest > r.Sequence {
				return Superseded, err
			}
			options = append(options, jetstream.WithExpectLastSequence(p.newer.end))
		}
		_, err := p.JS.PublishMsg(ctx, store.NewMsg(store.WithTrace(ctx, r.header), r.Subject, body), options...)
		if !store.Conflict(err) && !store.Staged(err) {
			return Replayed, err
		}
	}
	return Busy, nil
}

func (p *replayer) remove(ctx context.Context, r Record) error {
	stream, err := p.Stream(ctx, store.Rejected)
	if err != nil {
		return err
	}
	if err := stream.DeleteMsg(ctx, r.Number); err != nil {
		if _, gone := Find(ctx, p.Store, r.Number); !errors.Is(gone, ErrNoRecord) {
			return fmt.Errorf("record %d was replayed but not removed: %w", r.Number, err)
		}
	}
	if r.Object != "" {
		_ = p.DeleteObject(ctx, store.Transit, r.Object) // else it expires
	}
	return nil
}
