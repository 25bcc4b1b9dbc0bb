// Package admin is what an operator does to a deployment: see its state, and list
// and replay the messages that it rejected.
package admin

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"github.com/sdtw/sdtw/internal/bus"
	"github.com/sdtw/sdtw/internal/store"
	"github.com/sdtw/sdtw/internal/telemetry"
	"github.com/sdtw/sdtw/messages"
)

// Kind is a kind of worker.
type Kind struct {
	Name  string
	Queue store.Area
	// RPC says that it also answers calls.
	RPC bool
}

// The kinds of worker.
var (
	Extractor = Kind{Name: "extractor", Queue: store.Series}
	Matcher   = Kind{Name: "matcher", Queue: store.Compare, RPC: true}
	Watcher   = Kind{Name: "watcher", Queue: bus.Intake}
	Kinds     = []Kind{Extractor, Matcher, Watcher}
)

// Workers counts those that answer a ping of the services API within wait.
func (k Kind) Workers(ctx context.Context, s *store.Store, wait time.Duration) (count int, err error) {
	ping, err := micro.ControlSubject(micro.PingVerb, s.Name(store.Area(k.Name)), "")
	if err != nil {
		return 0, err
	}
	inbox, err := s.Conn.SubscribeSync(s.Conn.NewInbox())
	if err != nil {
		return 0, err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // fails only on a closed connection
	if err := s.Conn.PublishRequest(ping, inbox.Subject, nil); err != nil {
		return 0, err
	}
	listening, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for ; ; count++ {
		_, err := inbox.NextMsgWithContext(listening)
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, context.DeadlineExceeded) {
			return count, ctx.Err()
		}
		if err != nil {
			return 0, err
		}
	}
}

// Backlog reads the queue itself, which holds a message until it is handled, so
// it is right even before the first worker has run.
func (k Kind) Backlog(ctx context.Context, s *store.Store) (telemetry.Backlog, error) {
	info, err := s.Info(ctx, k.Queue)
	if k == Watcher && errors.Is(err, jetstream.ErrStreamNotFound) {
		return telemetry.Backlog{}, nil // a deployment need not have watchers
	}
	if err != nil || info.State.Msgs == 0 {
		return telemetry.Backlog{}, err
	}
	// Both times are the server's, so our own clock does not matter.
	return telemetry.Backlog{Messages: info.State.Msgs, Age: max(0, info.TimeStamp.Sub(info.State.FirstTime))}, nil
}

// Collections counts the stored series of each collection. It reads every
// series' header, because the stream's own counts include deleted ones.
func Collections(ctx context.Context, s *store.Store) (map[string]int, error) {
	type name struct{ collection, id string }
	live := map[name]bool{}
	_, err := s.Scan(ctx, "*", func(m messages.Summary) { live[name{m.Collection, m.ID}] = !m.Deleted })
	counts := map[string]int{}
	for series, stored := range live {
		if stored {
			counts[series.collection]++
		}
	}
	return counts, err
}
