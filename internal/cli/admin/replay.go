package admin

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/messages"
)

// Outcome is what became of a record. Only Replayed removes it.
type Outcome string

// The outcomes.
const (
	Replayed Outcome = "replayed"
	// Superseded is a series or a pattern with a newer revision, stored or queued.
	Superseded Outcome = "superseded"
	// Busy is one that found no pause in its queue in which to be checked and sent.
	Busy Outcome = "busy"
	// Expired is a large message whose object is gone.
	Expired Outcome = "expired"
	// NotQueued is an rpc request, whose caller has had its answer, or an unreadable record.
	NotQueued Outcome = "not_queued"
)

// replayTimeout bounds the tries to send one message into a busy queue.
const replayTimeout = 10 * time.Second

// Replay sends refused messages to their queues again, and removes their records.
// With force, a series or a pattern replaces even a newer revision.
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
	p := &replayer{Store: s, force: force, newer: map[string]*revisions{s.Prefix.Series(): seriesRevisions(s), s.Prefix.Patterns(): patternRevisions(s)}}
	// Series and patterns go before the requests and samples that may need them. Of two with
	// one id the newer must win: by going first and superseding, or if forced by going last.
	order := func(r Record) int64 {
		switch {
		case p.newer[r.Subject] == nil:
			return math.MaxInt64
		case force:
			return int64(r.Sequence)
		}
		return -int64(r.Sequence)
	}
	slices.SortStableFunc(records, func(a, b Record) int { return cmp.Compare(order(a), order(b)) })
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
	newer map[string]*revisions // by subject
}

func (p *replayer) replay(ctx context.Context, number uint64) (Outcome, error) {
	r, err := Find(ctx, p.Store, number)
	if err != nil {
		return "", err
	}
	// This also keeps a forged record from having us publish anywhere else.
	if queued, err := p.queues(ctx, r.Subject); !queued {
		return NotQueued, err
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

// queues reports whether a service takes a subject, such as one that an operator has added to the intake.
func (p *replayer) queues(ctx context.Context, subject string) (bool, error) {
	if p.Route(subject).Service != "" {
		return true, nil
	}
	intake, err := p.Stream(ctx, store.Intake)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, nil
	}
	return err == nil && !strings.ContainsAny(subject, " \t\r\n") && store.Covers(intake.CachedInfo().Config.Subjects, subject), err
}

// prepare returns the message to send, with room for our headers if an object can stand in for it.
func (p *replayer) prepare(ctx context.Context, r Record) (body []byte, h messages.Envelope, err error) {
	if body, err = r.Message(ctx, p.Store); err != nil {
		return nil, h, err
	}
	switch r.Subject {
	case p.Prefix.Series(), p.Prefix.Compare():
		h.Salvage(body)
	case p.Prefix.Patterns():
		return body, p.newer[r.Subject].identify(body), nil
	default:
		return body, h, nil
	}
	if h.Object != "" {
		whole, err := p.Object(ctx, store.Transit, h.Object, nil)
		h.Salvage(whole)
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

// send has JetStream refuse a series or a pattern if any message has entered the queue since the
// check for a newer revision, so that not even a racing one is overwritten.
func (p *replayer) send(ctx context.Context, r Record, h messages.Envelope, body []byte) (Outcome, error) {
	for end := time.Now().Add(replayTimeout); time.Now().Before(end); {
		// The id makes one message of two replays that race, or of one that was cut short.
		options := []jetstream.PublishOpt{jetstream.WithMsgID(fmt.Sprintf("replay.%d.%d", r.Number, r.stored.UnixNano()))}
		if newer := p.newer[r.Subject]; newer != nil && !p.force {
			latest, err := newer.latest(ctx, h)
			if err != nil || latest > r.Sequence {
				return Superseded, err
			}
			options = append(options, jetstream.WithExpectLastSequence(newer.end))
		}
		_, err := p.JS.PublishMsg(ctx, store.NewMsg(store.WithTrace(ctx, r.header), r.Subject, body), options...)
		if errors.Is(err, nats.ErrMaxPayload) {
			// It goes as it came, as it leaves no room for headers.
			_, err = p.JS.Publish(ctx, r.Subject, body)
		}
		if !store.Conflict(err) && !store.DuplicateInFlight(err) {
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
